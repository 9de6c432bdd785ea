"""Reads the keys of one Home Assistant hub or entity, and tracks which of them were used."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from controller.importing.draft import quoted
from controller.importing.homeassistant.includes import variable
from controller.importing.tables.layouts import whole_number
from controller.site.reading.tree import Mapping, Place, Tagged


class Settings:
    """A hub's or entity's keys. Each getter raises `ValueError` for a wrong value, or a missing one with no default."""

    def __init__(self, keys: Mapping, place: Place) -> None:
        self.keys, self.place = keys, place
        self._used: set[str] = set()

    def __contains__(self, key: str) -> bool:
        return self.keys.get(key) is not None

    def take(self, key: str, default: Any = None) -> Any:
        self._used.add(key)
        return self.keys[key] if key in self else default

    def unused(self) -> list[str]:
        return [key for key in self.keys if key not in self._used]

    def text(self, key: str, default: object = None) -> str:
        value = self.take(key, default)
        if value is None:
            raise ValueError(f"it has no `{key}`")
        if isinstance(value, Tagged):
            raise ValueError(f"its `{key}` comes from {quoted(value.tag)}; write the value in its place")
        if isinstance(value, dict | list):
            raise ValueError(f"its `{key}` must be one value")
        return str(value).strip()

    def label(self, default: str = "") -> str:
        value = self.take("name", default)
        value = value.value if isinstance(value, Tagged) else value
        return default if isinstance(value, dict | list) else str(value)

    def whole(self, key: str, default: int | None = None) -> int:
        return whole_number(self.text(key, default), f"`{key}`")

    def number(self, key: str, default: float | None = None) -> float:
        text = self.text(key, default)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"its `{key}` {quoted(text)} is not a number; write one such as 0.1")
        return number

    def switch(self, key: str) -> bool:
        return self.text(key, False).lower() in ("true", "yes", "on", "enable", "1")

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        text = self.text(key, default).lower()
        if text not in choices:
            raise ValueError(f"Stoker has nothing for `{key}` {quoted(text)}, only for {', '.join(choices)}")
        return text

    def maybe_secret(self, key: str, whole: bool = False) -> str | int:
        return variable(self.take(key)) or (self.whole(key) if whole else self.text(key))

    def part(self, key: str) -> Settings:
        """The keys under `key`."""
        value = self.take(key, Mapping())
        if not isinstance(value, Mapping):
            raise ValueError(f"its `{key}` needs keys, such as `address`")
        return Settings(value, self.keys.places.get(key, self.place))

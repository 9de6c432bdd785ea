"""Parses the series names, event kinds and times in an API request or on the command line."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, tzinfo
from typing import get_args

from controller.scan.events import EventKind
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import TIME, to_si

_LATEST = 32_503_680_000  # the year 3000
_MILLISECONDS = 1e11
_LOST_PLUS = re.compile(r"(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$")  # in a URL, a plus sign becomes a space


def listed(texts: Iterable[str] | None) -> list[str]:
    """Split each text at its commas, and return the distinct names in order."""
    return list(dict.fromkeys(name.strip() for text in texts or () for name in text.split(",") if name.strip()))


def event_kinds(texts: Iterable[str] | None, key: str) -> list[str]:
    kinds = listed(texts)
    for kind in kinds:
        if kind not in get_args(EventKind):
            raise ValueError(f"{key}: there is no kind of event '{kind[:60]}'; {suggest(kind, get_args(EventKind))}")
    return kinds


def _unix_time(text: str, now: float, zone: tzinfo) -> float:
    if re.fullmatch(r"\d{4}-\d\d", text):
        text += "-01"
    if not re.fullmatch(r"(19|20)\d{6}", text):
        with suppress(ValueError):
            return float(text) / (1000 if float(text) > _MILLISECONDS else 1)
    with suppress(ValueError):
        moment = datetime.fromisoformat(_LOST_PLUS.sub(r"\1+\2", text).upper())
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    return now if text == "now" else now - abs(to_si(text.removeprefix("now").removesuffix("ago"), TIME))


def moment(text: str, key: str, now: float, zone: tzinfo) -> float:
    """Parse ISO 8601 (in `zone` unless it has an offset), Unix seconds or milliseconds, `now`, or `-2h`."""
    with suppress(ValueError, OverflowError):
        if abs(time := _unix_time(text.strip()[:100], now, zone)) <= _LATEST:
            return time
    raise ValueError(f"{key}: '{text[:60]}' is not a time; write 2027-01-15T06:30, Unix seconds, `now` or -2h")

"""Keeps finished runs on disk, a line of JSON for each, so that a sweep can resume."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

FORMAT = 1
LARGEST = 64 * 2**20


def _line(key: str, result: dict[str, Any]) -> bytes:
    """One entry. The line break comes first, so that a half-written line never spoils the next."""
    return b"\n" + json.dumps({"format": FORMAT, "key": key, "result": result}, separators=(",", ":")).encode()


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


class Journal:
    """Results that several sweeps may append to. If the file fails, `say` gets one warning and the sweep goes on."""

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        self._path, self._say = path, say
        self._warned = False

    def read(self, keys: Collection[str]) -> dict[str, dict[str, Any]]:
        """The saved results for `keys`. If the file has grown too large, all other results are deleted."""
        found = {}
        try:
            with self._path.open("rb") as file:
                for line in file:
                    with suppress(ValueError, LookupError, TypeError, RecursionError):
                        entry = json.loads(line.rstrip(b"\0\n"))
                        if entry["format"] == FORMAT and entry["key"] in keys and dict(entry["result"]["kpi"]):
                            found[entry["key"]] = entry["result"]
            if self._path.stat().st_size > LARGEST:
                draft = self._path.with_suffix(f".{os.getpid()}.part")
                with open(draft, "wb", opener=_private) as shorter:
                    shorter.writelines(_line(key, result) for key, result in found.items())
                draft.replace(self._path)
        except FileNotFoundError:
            pass
        except OSError as error:
            self._warn(error)
        return found

    def add(self, key: str, result: dict[str, Any]) -> None:
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with open(self._path, "ab", buffering=0, opener=_private) as file:
                file.write(_line(key, result))
                os.fsync(file.fileno())
        except OSError as error:
            self._warn(error)

    def _warn(self, error: OSError) -> None:
        if not self._warned:
            self._warned = True
            self._say(f"warning: cannot use {self._path}: {error.strerror}; this sweep will not be able to resume")

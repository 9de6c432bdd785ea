"""Stores the saved state in a file and a mirror, so that damage to one of them loses nothing.

Each save goes to the file and then to the mirror, with a seal: a generation number and a checksum of all records. The
generation advances once both are written. So a kill can leave the mirror one generation behind, and any other
difference between the two is damage.
"""

from __future__ import annotations

import json
import zlib
from pathlib import Path
from typing import NamedTuple

from controller.runtime.state.database import DatabaseFile
from controller.runtime.state.statefile import Records, StateFile
from controller.scan.scan import LOST, State

_SEAL = "seal"


class _Copy(NamedTuple):
    """The content of one file. Generation 0 means that it was written with no mirror, and has no seal."""

    generation: int
    records: Records


class Store(DatabaseFile):
    """The saved state, for one thread at a time. `damage` describes any faulty file; the next save replaces it."""

    loss = "the saved state could not be used ({why}); it is kept as {kept}, and control began afresh"

    def __init__(self, path: Path, mirrored: bool = True) -> None:
        super().__init__(path)
        self.mirrored = mirrored
        self._main = StateFile(path, self._note)
        self._mirror = StateFile(path.with_stem(f"{path.stem}-mirror"), self._note)
        self._generation: int | None = None  # None until it is loaded
        self._is_mirror_stale = False
        self._encoded: dict[str, tuple[object, str]] = {}

    def close(self) -> None:
        self._generation = None
        self._main.close()
        self._mirror.close()

    def load(self) -> State:
        """The saved state. If neither copy is usable, it is the single record `LOST`, which says why."""
        self._generation, self.damage = 0, None
        copy = _read(self._main)
        # Ignore the mirror if the main file was deleted on purpose, or was last written with no mirror.
        self._is_mirror_stale = copy.generation == 0 if copy else not self._main.is_faulty
        if self.mirrored and not self._is_mirror_stale:
            copy = self._choose(copy, _read(self._mirror))
        if copy is None:
            return {LOST: {"why": self.damage}} if self.damage else {}
        return {key: json.loads(text) for key, text in copy.records.items()}

    def _choose(self, main: _Copy | None, mirror: _Copy | None) -> _Copy | None:
        mirrored = self._generation = mirror.generation if mirror else 0
        if main is None or main == mirror:
            return mirror
        if main.generation <= mirrored:
            self._main.condemn("it lacks the latest changes")
            return mirror
        if main.generation > mirrored + 1:
            self._mirror.condemn("it lacks the latest changes" if mirror else "it is missing")
            self._generation = main.generation
        return main

    def check(self) -> bool:
        """Whether the files are as this process left them."""
        return self._main.check() & (self._is_mirror_stale or not self.mirrored or self._mirror.check())

    def save(self, state: State) -> None:
        """Write the changes, and return once every copy has them on the disk. Raises `StoreError`."""
        if self._generation is None:
            self.load()
        records = self._encode(state)
        if not self.mirrored:
            self._main.write(records)
            return
        if self._is_mirror_stale:
            self._mirror.delete()
            self._is_mirror_stale = False
        generation = (self._generation or 0) + 1
        records[_SEAL] = json.dumps({"generation": generation, "checksum": _checksum(records)})
        # Checkpoint the first seal. Otherwise a file that lost its log would look like one that never had a mirror.
        self._main.write(records, checkpoint=generation == 1)
        self._mirror.write(records)
        self._generation = generation

    def _encode(self, state: State) -> Records:
        known = self._encoded
        self._encoded = {
            key: known[key] if key in known and known[key][0] == value else (value, json.dumps(value))
            for key, value in state.items()
        }
        return {key: text for key, (_, text) in self._encoded.items()}

    def _note(self, damage: str) -> None:
        self.damage = f"{self.damage}; {damage}" if self.damage else damage


def _checksum(records: Records) -> int:
    return zlib.crc32("".join(key + records[key] for key in sorted(records)).encode())


def _read(file: StateFile) -> _Copy | None:
    if (found := file.read()) is None:
        return None
    records = {key: text for key, text in found.items() if key != _SEAL}
    if _SEAL not in found:
        return _Copy(0, records)
    seal = json.loads(found[_SEAL])
    if seal["checksum"] != _checksum(records):
        file.condemn("some of its records are missing or out of date")
        return None
    return _Copy(seal["generation"], records)

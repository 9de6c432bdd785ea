"""Stores the saved state in a file and a mirror, so that damage to one of them loses nothing.

Each save goes to the file and then to the mirror, with a seal: a generation number and a checksum of all records. The
generation advances once both are written. So a kill can leave the mirror one generation behind, and any other
difference between the two is damage.
"""

from __future__ import annotations

import json
import os
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from controller.runtime.state.database import (
    DatabaseFile,
    Stamp,
    StoreError,
    cause_of,
    check_pages,
    is_damage,
    is_log_damaged,
    stamp_of,
)
from controller.scan.scan import LOST, State

_SEAL = "seal"
FORMAT_VERSION = 1
Records = dict[str, str]

_FAILURES = (sqlite3.Error, OSError, ValueError)
_TABLE = "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT, checksum INTEGER) WITHOUT ROWID"
_CHECKPOINT = "PRAGMA wal_checkpoint(TRUNCATE)"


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


class StateFile(DatabaseFile):
    """One copy of the state: a SQLite table of checksummed records, changed in one transaction at a time.

    A faulty file is reported once, and stays in place until `write` replaces it.
    """

    def __init__(self, path: Path, report: Callable[[str], None]) -> None:
        super().__init__(path)
        self.is_faulty = False
        self._report = report
        self._on_disk: Records = {}
        self._stamps: list[Stamp | None] = [None, None]
        self._is_log_own = False

    def condemn(self, why: str) -> None:
        if not self.is_faulty:
            self.is_faulty = True
            kept = f" and is kept as {self._name_aside()}" if os.path.lexists(self.path) else ""
            self._report(f"{self.path.name} could not be used ({why}){kept}")

    def read(self) -> Records | None:
        """The records, or None if the file is missing or cannot be trusted."""
        self.close()
        self.is_faulty, self._stamps = False, [None, None]
        try:
            self._finish_making()
            if not self._is_there():
                return None
            if is_log_damaged(self._log):
                raise ValueError("its write-ahead log is damaged")
            if not self._is_writable():
                records = self._read_a_copy()
                self.condemn("it is read-only")
                return records
            self._database, self._is_log_own = _connect(self.path), False
            self._on_disk = _records_in(self._database)
            self._stamps = self._read_stamps()
        except _FAILURES as error:
            self.condemn(cause_of(error))
            return None
        return self._on_disk

    def _read_a_copy(self) -> Records:
        """Read a temporary copy. SQLite needs write access to read a database with a write-ahead log."""
        with tempfile.TemporaryDirectory() as folder:
            for file in filter(stamp_of, (self.path, self._log)):
                shutil.copyfile(file, Path(folder, file.name))
            with closing(_connect(Path(folder, self.path.name))) as database:
                return _records_in(database)

    def check(self) -> bool:
        """Whether the file is as this process left it. SQLite would keep writing to a deleted file."""
        try:
            if (stamps := self._read_stamps()) != self._stamps:
                self.condemn(f"it was {'changed' if stamps[0] else 'deleted'} while Stoker ran")
        except OSError as error:
            self.condemn(cause_of(error))
        return not self.is_faulty

    def write(self, records: Records, checkpoint: bool = False) -> None:
        """Write the records, and return once they are on the disk. `checkpoint` also moves them out of the log."""
        try:
            if self.check() and self._database:
                self._update(self._database, records, checkpoint)
            else:
                self._rebuild(records)
        except _FAILURES as error:
            if is_damage(error):
                self.condemn(cause_of(error))
            raise StoreError(f"cannot write {self.path}: {cause_of(error)}") from None
        if not self.check():
            raise StoreError(f"{self.path} was taken away while it was written")

    def delete(self) -> None:
        self.close()
        try:
            for file in (self._log, self.path, self._successor):
                file.unlink(missing_ok=True)
        except OSError as error:
            raise StoreError(f"cannot delete {self.path}: {error.strerror}") from None
        self.is_faulty, self._stamps = False, [None, None]

    def _update(self, database: sqlite3.Connection, records: Records, checkpoint: bool) -> None:
        try:
            if not self._is_log_own:  # clear any commit torn by a kill, which would later look like damage
                database.execute(_CHECKPOINT)
                self._is_log_own = True
            with database:
                _change(database, self._on_disk, records)
            self._on_disk = records
            if checkpoint:
                database.execute(_CHECKPOINT)
        finally:  # this write explains new sizes, but not a new inode
            pairs = zip(self._stamps, self._read_stamps(), strict=True)
            self._stamps = [new if old and new and old.inode == new.inode else old for old, new in pairs]

    def _rebuild(self, records: Records) -> None:
        def fill(database: sqlite3.Connection) -> None:
            database.executescript(f"{_TABLE}; PRAGMA user_version = {FORMAT_VERSION};")
            _change(database, {}, records)

        self._make(fill, keep_old=self.is_faulty)
        self.is_faulty, self._on_disk, self._is_log_own = False, records, True
        try:
            self._database = _connect(self.path)
        finally:
            self._stamps = self._read_stamps()

    def _read_stamps(self) -> list[Stamp | None]:
        return [stamp_of(self.path), stamp_of(self._log)]


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # needs no shared-memory file, so opens on a full disk
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version != FORMAT_VERSION:
            raise ValueError(f"it is in format {version}, from a later Stoker" if version > 0 else "it is empty")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA wal_autocheckpoint = 100")
    except _FAILURES:
        database.close()
        raise
    return database


def _record_checksum(key: str, text: str) -> int:
    return zlib.crc32(f"{key}{text}".encode())


def _records_in(database: sqlite3.Connection) -> Records:
    check_pages(database)
    rows = database.execute("SELECT key, value, checksum FROM state").fetchall()
    if any(checksum != _record_checksum(key, text) for key, text, checksum in rows):
        raise ValueError("a record fails its checksum")
    return {key: text for key, text, _ in rows}


def _change(database: sqlite3.Connection, before: Records, after: Records) -> None:
    changed = [(key, text, _record_checksum(key, text)) for key, text in after.items() if text != before.get(key)]
    database.executemany("REPLACE INTO state VALUES (?, ?, ?)", changed)
    database.executemany("DELETE FROM state WHERE key = ?", [(key,) for key in before.keys() - after.keys()])

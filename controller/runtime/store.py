"""Saved state on disk: one SQLite table of checksummed JSON, changed in one transaction at a time."""

from __future__ import annotations

import json
import sqlite3
import zlib
from itertools import count
from pathlib import Path
from typing import ClassVar

from controller.scan.scan import State

FORMAT_VERSION = 1
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class StoreError(Exception):
    """The disk will not take or give a file just now."""


def is_damage(error: Exception) -> bool:
    """Whether the file is at fault, rather than the disk."""
    return not isinstance(error, sqlite3.Error) or getattr(error, "sqlite_errorcode", 1) & 0xFF in _DAMAGE


class DatabaseFile:
    """Used by one thread at a time. A file that cannot be understood is set aside, and `damage` says so."""

    loss: ClassVar[str]  # the message, with places for `why` and `kept`

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: str | None = None
        self._database: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _fail(self, error: Exception) -> None:
        """Raise `StoreError` for a disk that fails, and return once a damaged file is out of the way."""
        try:
            if not is_damage(error):
                raise StoreError(f"cannot use {self.path}: {error}")
            self.set_aside(str(error))
        finally:
            self.close()

    def set_aside(self, why: str) -> None:
        names = (self.path.with_name(f"{self.path.name}.damaged-{number}") for number in count(1))
        kept = next(name for name in names if not name.exists())
        try:
            for suffix in ("", "-wal", "-shm"):
                if (file := Path(f"{self.path}{suffix}")).exists():
                    file.rename(f"{kept}{suffix}")
        except OSError as error:
            raise StoreError(f"{self.path} is damaged and cannot be moved: {error.strerror}") from None
        self.close()
        self.damage = self.loss.format(why=why, kept=kept)


class Store(DatabaseFile):
    loss = "the saved state could not be used ({why}); it is kept as {kept}, and control began afresh"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._on_disk: State | None = None

    def close(self) -> None:
        self._on_disk = None
        super().close()

    def load(self) -> State:
        try:
            self._on_disk = {}
            for key, text, checksum in self._open().execute("SELECT key, value, checksum FROM state"):
                if checksum != zlib.crc32(f"{key}{text}".encode()):
                    raise ValueError("a record fails its checksum")
                self._on_disk[key] = json.loads(text)
        except (sqlite3.Error, ValueError) as error:
            self._fail(error)
        return dict(self._on_disk or {})

    def save(self, state: State) -> None:
        """Write what has changed, and return only when it is on the disk."""
        try:
            with self._open() as database:
                before = self._on_disk or {}
                if self._on_disk is None:
                    database.execute("DELETE FROM state")
                changed = [(key, json.dumps(value)) for key, value in state.items() if value != before.get(key)]
                rows = [(key, text, zlib.crc32(f"{key}{text}".encode())) for key, text in changed]
                database.executemany("REPLACE INTO state VALUES (?, ?, ?)", rows)
                database.executemany(
                    "DELETE FROM state WHERE key = ?", [(key,) for key in before.keys() - state.keys()]
                )
            self._on_disk = state
        except (sqlite3.Error, ValueError) as error:
            self._fail(error)
            raise StoreError(f"{self.path} was damaged") from None

    def _open(self) -> sqlite3.Connection:
        if self._database is None:
            database = self._database = sqlite3.connect(self.path, check_same_thread=False)
            database.execute("PRAGMA locking_mode = EXCLUSIVE")  # needs no shared-memory file, so opens on a full disk
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise ValueError(f"it is in format {version}, from a later Stoker")
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA wal_autocheckpoint = 100")
            if version == 0:
                database.executescript(
                    "BEGIN; CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT, checksum INTEGER) WITHOUT ROWID;"
                    f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
                )
        return self._database

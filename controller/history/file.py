"""Opens the history's file and the ledger's: for the supervisor to write, and for any process to read."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

from controller.history.schema import FAULTS, PrunedError, later_format
from controller.runtime.state.database import DatabaseFile, StoreError, cause_of, is_damage, is_log_damaged, stamp_of

_PAGE = 4096


class RecordFile(DatabaseFile):
    """A file of records, open for writing. Each call is one transaction, and raises `StoreError` if it fails."""

    noun: ClassVar[str]
    tables: ClassVar[str]
    version: ClassVar[int]

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.files_set_aside = 0
        self._inode: int | None = None  # of the file in use

    @property
    def longest_log(self) -> int:
        """The bytes at which the write-ahead log is copied into the file."""
        return 100 * _PAGE

    def set_aside(self, why: str) -> None:
        is_gone = not os.path.lexists(self.path)
        super().set_aside(why)
        if is_gone:
            self.damage = f"{self.noun} could not be used ({why}); a new one has begun"
        self._inode = None
        self.files_set_aside += 1

    def give_up(self, files_set_aside: int, why: str) -> None:
        """Set the file aside because a reader found damage, unless it was replaced after that reader began."""
        if files_set_aside == self.files_set_aside:
            self.set_aside(why)

    def check(self) -> None:
        """Set the file aside if it has been deleted, replaced or emptied."""
        with suppress(StoreError), self._transaction():  # the next write reports a failing disk
            pass

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            database, log = self._open(), self.longest_log
            database.execute(f"PRAGMA wal_autocheckpoint = {log // _PAGE}")
            database.execute(f"PRAGMA journal_size_limit = {2 * log}")
            with database:
                yield database
        except (*FAULTS, PrunedError, OSError, UnicodeDecodeError) as error:
            if is_damage(error):
                self.set_aside(str(error))
            self.close()
            raise StoreError(f"cannot use {self.path}: {cause_of(error)}") from None

    def _open(self) -> sqlite3.Connection:
        is_there, stamp = self._is_there(), stamp_of(self.path)
        if self._inode not in (None, stamp and stamp.inode):  # SQLite would keep writing to the old file
            raise sqlite3.DatabaseError(f"it was {'replaced' if stamp else 'deleted'} while Stoker ran")
        if not stamp_of(self._log):
            self.close()  # closing copies the deleted log's content into the file
        if self._database is None:
            if not is_there:
                script = f"BEGIN; {self.tables} PRAGMA user_version = {self.version}; COMMIT;"
                self._make(lambda new: new.executescript(f"PRAGMA auto_vacuum = INCREMENTAL; {script}"), keep_old=False)
            return self._connect()
        return self._database

    def _connect(self) -> sqlite3.Connection:
        if not self._is_writable():
            raise sqlite3.DatabaseError("Stoker may not read and write it")
        if is_cut_short := is_log_damaged(self._log):
            kept = shutil.copyfile(self._log, f"{self._name_aside()}-wal")
            self.damage = (
                f"{self.noun} has lost its latest part: its write-ahead log was damaged, and is kept as {kept}"
            )
        database = self._database = sqlite3.connect(self.path, timeout=2, check_same_thread=False)
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > self.version:
            self.close()
            raise StoreError(later_format(self.path, version))
        if version < self.version:
            raise sqlite3.DatabaseError("it is empty")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute("PRAGMA secure_delete = OFF")  # some builds would overwrite all pruned data, wearing the disk
        if is_cut_short:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._inode = self.path.stat().st_ino
        return database


def open_to_read(path: Path, version: int, tables: str, how: str = "mode=ro") -> sqlite3.Connection:
    """A connection that never writes. If the file is missing or not yet made, its `tables` are empty."""
    if path.is_file():
        try:
            database, found = _connect_to_read(path, how)
        except sqlite3.OperationalError:  # in a folder that is read-only or full, SQLite cannot make its lock file
            if (log := Path(f"{path}-wal")).exists() and log.stat().st_size:
                raise
            database, found = _connect_to_read(path, "immutable=1")
        if found == version:
            return database
        database.close()
        if found > version:
            raise StoreError(later_format(path, found))
    empty = sqlite3.connect(":memory:")
    empty.executescript(tables)
    return empty


def _connect_to_read(path: Path, how: str) -> tuple[sqlite3.Connection, int]:
    database = sqlite3.connect(f"{path.absolute().as_uri()}?{how}", uri=True)
    try:
        return database, database.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.Error:
        database.close()
        raise

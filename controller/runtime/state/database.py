"""Creates the state folder's SQLite files, detects damage in them, and sets damaged ones aside."""

from __future__ import annotations

import os
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import ClassVar, NamedTuple

from controller.runtime.state.folder import reclaim, sync

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_SUFFIXES = ("", "-wal", "-shm")
_HEADER = struct.Struct(">I4xI4x8s2I")  # magic number, page size, salt, checksum
_FRAME = struct.Struct(">4xI8s2I")  # page count (non-zero in a commit), salt, checksum; a page follows
_BYTE_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}


class StoreError(Exception):
    """A file cannot be read or written at present."""


class Stamp(NamedTuple):
    inode: int
    size: int


def stamp_of(path: Path) -> Stamp | None:
    """The file's inode and size. None only if the file certainly does not exist."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return Stamp(status.st_ino, status.st_size)


def is_damage(error: Exception) -> bool:
    """Whether the file is at fault, rather than the disk."""
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF in _DAMAGE
    return not isinstance(error, OSError)


def cause_of(error: Exception) -> str:
    """The error's message, without the bytes of a garbled record that SQLite quotes."""
    return (isinstance(error, OSError) and error.strerror) or str(error).partition(" with text ")[0]


def check_pages(database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise sqlite3.DatabaseError("a page is damaged")


class DatabaseFile:
    """A SQLite file, for one thread at a time. An unusable file is renamed ("set aside"), never overwritten."""

    loss: ClassVar[str] = "a file could not be used ({why}); it is kept as {kept}"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: str | None = None
        self._log = Path(f"{path}-wal")
        self._successor = Path(f"{path}.new")
        self._database: sqlite3.Connection | None = None

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def set_aside(self, why: str) -> None:
        """Rename the file to NAME.damaged-N, and set `damage` to a message made from `loss`."""
        try:
            reclaim(self.path.parent)
            kept = self._name_aside()
            self._move_aside()
        except OSError as error:
            self.close()
            raise StoreError(f"{self.path} cannot be used ({why}) or moved: {error.strerror}") from None
        self.damage = self.loss.format(why=why, kept=kept)

    def _is_there(self) -> bool:
        """Whether the file exists. Raises `sqlite3.DatabaseError` for remains that SQLite would take as new."""
        stamp = stamp_of(self.path)
        if stamp is None and stamp_of(self._log):
            raise sqlite3.DatabaseError("only its write-ahead log is left")
        if stamp and not stamp.size:
            raise sqlite3.DatabaseError("it is empty")
        return stamp is not None

    def _is_writable(self) -> bool:
        files = [file for file in (self.path, self._log) if stamp_of(file)]
        return all(os.access(file, os.R_OK | os.W_OK, effective_ids=True) for file in files)

    def _name_aside(self) -> Path:
        names = (Path(f"{self.path}.damaged-{number}") for number in count(1))
        return next(name for name in names if not any(os.path.lexists(f"{name}{suffix}") for suffix in _SUFFIXES))

    def _move_aside(self) -> None:
        kept = self._name_aside()
        for suffix in _SUFFIXES:
            with suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").rename(f"{kept}{suffix}")
        self.close()  # after the rename, or SQLite would write its log into the damaged file

    def _make(self, fill: Callable[[sqlite3.Connection], object], keep_old: bool) -> None:
        """Create a new file. It is complete before the old one is moved, so a kill always leaves one of them."""
        reclaim(self.path.parent)
        draft = Path(f"{self.path}.part")
        draft.unlink(missing_ok=True)
        try:
            with closing(sqlite3.connect(draft)) as database:
                database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF"
                )
                with database:
                    fill(database)
                database.execute("PRAGMA journal_mode = WAL")
            sync(draft)
            draft.replace(self._successor)
        finally:
            draft.unlink(missing_ok=True)
        if keep_old:
            sync(self.path.parent)
            self._move_aside()
        self._successor.replace(self.path)
        sync(self.path.parent)

    def _finish_making(self) -> None:
        """Recover from a kill during `_make`, between moving the old file away and the new one in."""
        if stamp_of(self._successor) and stamp_of(self.path):
            self._successor.unlink()
        elif stamp_of(self._successor):
            self._move_aside()
            self._successor.replace(self.path)


def is_log_damaged(path: Path) -> bool:
    """Whether a commit follows a bad frame in a write-ahead log. A kill can tear only the last frame.

    SQLite would take the bad frame for the end of the log, and drop the later commits without an error.
    The format is at https://www.sqlite.org/fileformat.html#the_write_ahead_log.
    """
    try:
        log = path.read_bytes()
    except FileNotFoundError:
        return False
    if len(log) <= _HEADER.size:
        return False
    magic, page_size, salt, *checksum = _HEADER.unpack_from(log)
    order = _BYTE_ORDERS.get(magic)
    if order is None or checksum != _add_up(log[: _HEADER.size - 8], order, [0, 0]):
        return True
    size, has_ended = _FRAME.size + page_size, False
    for start in range(_HEADER.size, len(log) - size + 1, size):
        commits, frame_salt, *stored = _FRAME.unpack_from(log, start)
        is_current = frame_salt == salt  # SQLite reuses the file, so older frames lie beyond the end
        if not has_ended:
            checksum = _add_up(log[start : start + 8] + log[start + _FRAME.size : start + size], order, checksum)
            has_ended = not is_current or checksum != stored
        elif is_current and commits:
            return True
    return False


def _add_up(data: bytes, order: str, checksum: list[int]) -> list[int]:
    first, second = checksum
    for even, odd in struct.iter_unpack(f"{order}2I", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return [first, second]

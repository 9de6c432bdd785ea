"""Writes the history's file."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from controller.runtime.history import upkeep
from controller.runtime.history.records import Batch, Entry, Stretch
from controller.runtime.history.schema import (
    FAULTS,
    FORMAT_VERSION,
    TABLES,
    PrunedError,
    add_chunk,
    later_format,
    packed_parts,
)
from controller.runtime.store import DatabaseFile, StoreError

_PAGE = 4096
_LONGEST_LOG = 4_000_000
_FILLED = 0.85  # of `max_size`; the rest is for the write-ahead log, and for what comes in until the next pruning


class Archive(DatabaseFile):
    """Each call is one transaction, and raises `StoreError` if it did not reach the disk."""

    loss = "the history could not be used ({why}); it is kept as {kept}, and a new one has begun"

    def __init__(self, path: Path, max_size: int) -> None:
        super().__init__(path)
        self.max_size = max_size
        self.is_overfull = False
        self.files_set_aside = 0

    def set_aside(self, why: str) -> None:
        super().set_aside(why)
        self.files_set_aside += 1

    def give_up(self, files_set_aside: int, why: str) -> None:
        """Set aside the file in which a reader has found damage, unless that has been done since it began."""
        if files_set_aside == self.files_set_aside:
            self.set_aside(why)

    def last_event(self) -> int:
        with self._transaction() as database:
            return int(database.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0])

    def write(self, batches: Sequence[Batch], entries: Sequence[Entry]) -> None:
        with self._transaction() as database:
            for stretch, times, values, marks in batches:
                add_chunk(database, _register(database, stretch), 0, times, times[-1, 0], packed_parts(values), marks)
            for number, era, event in entries:
                texts = (event.kind, event.subject, event.text, event.severity, event.who, event.note)
                database.execute(
                    "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (number, era.key, event.utc, *texts)
                )
            eras = [batch.stretch.era for batch in batches] + [entry.era for entry in entries]
            database.executemany("REPLACE INTO eras VALUES (?, ?)", {(e.key, e.shift) for e in eras if e.shift})
            self.is_overfull = upkeep.used(database) > (_FILLED + 0.03) * self.max_size

    def tend(self) -> bool:
        """Do one short piece of thinning or pruning. Returns whether there may be more."""
        with self._transaction() as database:
            if upkeep.thin(database) or upkeep.prune(database, _FILLED * self.max_size):
                return True
            self.is_overfull = False
            return upkeep.shrink(database, (_FILLED + 0.05) * self.max_size)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            database, log = self._open(), min(_LONGEST_LOG, self.max_size // 40)
            database.execute(f"PRAGMA wal_autocheckpoint = {log // _PAGE}")
            database.execute(f"PRAGMA journal_size_limit = {2 * log}")
            with database:
                yield database
        except (*FAULTS, PrunedError) as error:
            self._fail(error)
            raise StoreError(f"{self.path} was damaged") from None

    def _open(self) -> sqlite3.Connection:
        if self._database is None:
            database = self._database = sqlite3.connect(self.path, timeout=2, check_same_thread=False)
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                self.close()
                raise StoreError(later_format(self.path, version))
            if version == 0:
                database.execute("PRAGMA auto_vacuum = INCREMENTAL")
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA secure_delete = OFF")  # some builds would write all that is pruned once more
            if version == 0:
                database.executescript(f"BEGIN; {TABLES} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
        return self._database


def _register(database: sqlite3.Connection, stretch: Stretch) -> int:
    layout, words = stretch.layout, json.dumps(stretch.words)
    database.execute("INSERT OR IGNORE INTO layouts VALUES (?, ?)", (layout.key, layout.packed))
    database.execute(
        "INSERT INTO stretches VALUES (NULL, ?, ?, ?, ?, ?, ?)"
        " ON CONFLICT (key) DO UPDATE SET words = excluded.words WHERE words != excluded.words",
        (stretch.key, layout.key, stretch.era.key, stretch.follows, stretch.rewinds, words),
    )
    return int(database.execute("SELECT id FROM stretches WHERE key = ?", (stretch.key,)).fetchone()[0])

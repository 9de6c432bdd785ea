"""Writes the history's SQLite file, thins old data, and prunes the file to its size.

Age goes by the order of writing, so a wrong clock deletes nothing.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from controller.history.file import RecordFile
from controller.history.layout import Layout, name_columns
from controller.history.records import Batch, Entry, Stretch
from controller.history.schema import (
    EVENT_SHARE,
    FORMAT_VERSION,
    LEVELS,
    PARTS,
    TABLES,
    add_chunk,
    as_rows,
    packed_parts,
    read_part,
    read_sightings,
    series_per_part,
)
from controller.history.sightings import once_each, sightings

_LONGEST_LOG = 4_000_000
_FILLED = 0.85  # share of `max_size`; the rest is for the write-ahead log and for writes until the next pruning
_MOST_ROWS, _MOST_CELLS = 4000, 10_000_000  # thinned in one go
_EVENT_BYTES = "length(subject) + length(text) + length(who) + length(note) + 50"
_PAGES_GIVEN_BACK = 500


class Archive(RecordFile):
    """The history's file, open for writing. Each call is one transaction, and raises `StoreError` if it fails."""

    loss = "the history could not be used ({why}); it is kept as {kept}, and a new one has begun"
    noun, tables, version = "the history", TABLES, FORMAT_VERSION

    def __init__(self, path: Path, max_size: int) -> None:
        super().__init__(path)
        self.max_size = max_size
        self.is_overfull = False

    @property
    def longest_log(self) -> int:
        return min(_LONGEST_LOG, self.max_size // 40)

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
            self.is_overfull = used(database) > (_FILLED + 0.03) * self.max_size

    def tend(self) -> bool:
        """Do one short step of thinning or pruning. Return whether there may be more to do."""
        with self._transaction() as database:
            if thin(database) or prune(database, _FILLED * self.max_size):
                return True
            self.is_overfull = False
            return shrink(database, (_FILLED + 0.05) * self.max_size)


def _register(database: sqlite3.Connection, stretch: Stretch) -> int:
    layout, words = stretch.layout, json.dumps(stretch.words)
    database.execute("INSERT OR IGNORE INTO layouts VALUES (?, ?)", (layout.key, layout.packed))
    database.execute(
        "INSERT INTO stretches VALUES (NULL, ?, ?, ?, ?, ?, ?)"
        " ON CONFLICT (key) DO UPDATE SET words = excluded.words WHERE words != excluded.words",
        (stretch.key, layout.key, stretch.era.key, stretch.follows, stretch.rewinds, words),
    )
    return int(database.execute("SELECT id FROM stretches WHERE key = ?", (stretch.key,)).fetchone()[0])


def _number(database: sqlite3.Connection, query: str) -> int:
    return int(database.execute(query).fetchone()[0] or 0)


def _file_size(database: sqlite3.Connection) -> int:
    return _number(database, "PRAGMA page_count") * _number(database, "PRAGMA page_size")


def used(database: sqlite3.Connection) -> int:
    return _file_size(database) - _number(database, "PRAGMA freelist_count") * _number(database, "PRAGMA page_size")


def thin(database: sqlite3.Connection) -> bool:
    """Average chunks into one of the next level, once they fill its span or their stretch ends. False if none do."""
    newest = _number(database, "SELECT max(id) FROM stretches")
    waiting = "SELECT stretch, level, max(last) - min(first), sum(rows) FROM chunks WHERE NOT thinned GROUP BY 1, 2"
    for stretch, level, span, rows in database.execute(waiting).fetchall():
        if stretch != newest or span >= LEVELS[level + 1].span or rows >= _MOST_ROWS:
            _thin(database, stretch, level)
            return True
    return False


def _thin(database: sqlite3.Connection, stretch: int, level: int) -> None:
    query = "SELECT packed FROM layouts JOIN stretches ON layout = layouts.key WHERE id = ?"
    columns = Layout.unpack(database.execute(query, (stretch,)).fetchone()[0]).columns
    query = "SELECT id, rows, first, last FROM chunks WHERE stretch = ? AND level = ? AND NOT thinned ORDER BY id"
    waiting = database.execute(query, (stretch, level)).fetchall()
    room, chunks = min(_MOST_ROWS, _MOST_CELLS // len(columns)), []
    for chunk, rows, first, end in waiting:
        if room <= 0 or first - waiting[0][2] > LEVELS[level + 1].span:
            break
        chunks.append(chunk)
        room, last = room - rows, end
    time = np.concatenate([read_part(database, chunk, 0)[:, 0] for chunk in chunks])
    parts, width, period = [], series_per_part(level), LEVELS[level + 1].period
    seen = [read_sightings(database, chunk) for chunk in chunks]
    for number, left in enumerate(range(0, len(columns), width), 1):
        table = np.concatenate([read_part(database, chunk, number) for chunk in chunks])
        many, names = as_rows(level, time, table), name_columns(columns[left : left + width])
        few = many.thinned(period, names)
        parts += packed_parts(few.table())
        seen.append(once_each([sightings(many, names, left)], period))
    add_chunk(database, stretch, level + 1, few.time[:, None], last, parts, seen=once_each(seen, period))
    database.executemany("UPDATE chunks SET thinned = 1 WHERE id = ?", [(chunk,) for chunk in chunks])


def prune(database: sqlite3.Connection, size: float) -> bool:
    """If the file is over `size`, drop the oldest of the level furthest over its share. Return whether it did."""
    excess = used(database) - size
    if excess <= 0:
        return False
    wanted = min(excess, size / 50) + size / 200
    sizes = dict(database.execute("SELECT level, sum(bytes) FROM chunks GROUP BY level"))
    level = max(sizes, key=lambda level: sizes[level] / LEVELS[level].share, default=None)
    events = _number(database, f"SELECT sum({_EVENT_BYTES}) FROM events")
    if level is None or events > max(sizes[level] / LEVELS[level].share, size) * EVENT_SHARE:
        return _drop_events(database, wanted / max(events, 1))
    oldest = database.execute("SELECT id, stretch, bytes, thinned FROM chunks WHERE level = ? ORDER BY id", (level,))
    for place, (chunk, stretch, length, thinned) in enumerate(oldest.fetchmany(200)):
        if wanted <= 0 or (place and not thinned):
            break
        if not thinned:
            _thin(database, stretch, level)
        database.execute("DELETE FROM parts WHERE key >= ? AND key < ?", (chunk * PARTS, (chunk + 1) * PARTS))
        database.execute("DELETE FROM chunks WHERE id = ?", (chunk,))
        wanted -= length
    oldest.close()
    database.execute("DELETE FROM stretches WHERE NOT EXISTS (SELECT 1 FROM chunks WHERE stretch = stretches.id)")
    database.execute("DELETE FROM layouts WHERE key NOT IN (SELECT layout FROM stretches)")
    return True


def _drop_events(database: sqlite3.Connection, share: float) -> bool:
    """Drop the oldest events. People's actions and records go last, so a cycling output cannot push them out."""
    count = 1 + int(share * _number(database, "SELECT count(*) FROM events"))
    valued = "(who != '' OR kind = 'record')"
    mostly_valued = _number(database, f"SELECT avg({valued}) > 0.5 FROM events")
    oldest = f"SELECT id FROM events WHERE {valued} = ? AND id < (SELECT max(id) FROM events) ORDER BY id LIMIT ?"
    return database.execute(f"DELETE FROM events WHERE id IN ({oldest})", (mostly_valued, count)).rowcount > 0


def shrink(database: sqlite3.Connection, size: float) -> bool:
    """Return free pages to the disk if the file is over `size`. Otherwise SQLite reuses them."""
    before = _file_size(database)
    if before > size:
        database.executescript(f"PRAGMA incremental_vacuum({_PAGES_GIVEN_BACK})")
    return _file_size(database) < before

"""Thins the history and prunes it to its size. Age goes by order of writing, so a wrong clock deletes nothing."""

from __future__ import annotations

from sqlite3 import Connection

import numpy as np

from controller.history.layout import Layout, name_columns
from controller.history.schema import (
    EVENT_SHARE,
    LEVELS,
    PARTS,
    add_chunk,
    as_rows,
    packed_parts,
    read_part,
    series_per_part,
)

_MOST_ROWS, _MOST_CELLS = 4000, 10_000_000  # thinned in one go
_EVENT_BYTES = "length(subject) + length(text) + length(who) + length(note) + 50"
_PAGES_GIVEN_BACK = 500


def _number(database: Connection, query: str) -> int:
    return int(database.execute(query).fetchone()[0] or 0)


def _file_size(database: Connection) -> int:
    return _number(database, "PRAGMA page_count") * _number(database, "PRAGMA page_size")


def used(database: Connection) -> int:
    return _file_size(database) - _number(database, "PRAGMA freelist_count") * _number(database, "PRAGMA page_size")


def thin(database: Connection) -> bool:
    """Average chunks into one of the next level, once they fill its span or their stretch ends. False if none do."""
    newest = _number(database, "SELECT max(id) FROM stretches")
    waiting = "SELECT stretch, level, max(last) - min(first), sum(rows) FROM chunks WHERE NOT thinned GROUP BY 1, 2"
    for stretch, level, span, rows in database.execute(waiting).fetchall():
        if stretch != newest or span >= LEVELS[level + 1].span or rows >= _MOST_ROWS:
            _thin(database, stretch, level)
            return True
    return False


def _thin(database: Connection, stretch: int, level: int) -> None:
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
    parts, width = [], series_per_part(level)
    for number, left in enumerate(range(0, len(columns), width), 1):
        table = np.concatenate([read_part(database, chunk, number) for chunk in chunks])
        few = as_rows(level, time, table).thinned(LEVELS[level + 1].period, name_columns(columns[left : left + width]))
        parts += packed_parts(few.table())
    add_chunk(database, stretch, level + 1, few.time[:, None], last, parts)
    database.executemany("UPDATE chunks SET thinned = 1 WHERE id = ?", [(chunk,) for chunk in chunks])


def prune(database: Connection, size: float) -> bool:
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


def _drop_events(database: Connection, share: float) -> bool:
    """Drop the oldest events. Operators' actions go last, so that a cycling output cannot push them out."""
    count = 1 + int(share * _number(database, "SELECT count(*) FROM events"))
    by_people = _number(database, "SELECT avg(who != '') > 0.5 FROM events")
    oldest = "SELECT id FROM events WHERE (who != '') = ? AND id < (SELECT max(id) FROM events) ORDER BY id LIMIT ?"
    return database.execute(f"DELETE FROM events WHERE id IN ({oldest})", (by_people, count)).rowcount > 0


def shrink(database: Connection, size: float) -> bool:
    """Return free pages to the disk if the file is over `size`. Otherwise SQLite reuses them."""
    before = _file_size(database)
    if before > size:
        database.executescript(f"PRAGMA incremental_vacuum({_PAGES_GIVEN_BACK})")
    return _file_size(database) < before

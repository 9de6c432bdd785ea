"""The format of the history's file.

A chunk holds a piece of a stretch at one of the `LEVELS` of detail. Its first part holds its times. Each further part
holds `PART_WIDTH` columns, so that one series can be read without the others. A thinned series takes four columns. A
chunk of single scans may also have the part `MARKS`, for a replay, and a thinned chunk the part `SIGHTINGS`.
"""

from __future__ import annotations

import json
import sqlite3
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from controller.history.records import Mark
from controller.history.samples import Rows
from controller.history.sightings import NONE
from plant_models.foundation.arrays import Array

T = TypeVar("T")

FORMAT_VERSION = 1
PART_WIDTH = 64
PARTS = 2**16  # a part's key = chunk id * PARTS + part number
MARKS, SIGHTINGS = PARTS - 1, PARTS - 2
FAULTS = (sqlite3.Error, zlib.error)
_HEAD = struct.Struct("<III")  # of a packed table: rows, columns, distinct values


class Level(NamedTuple):
    """A level of detail: a row per `period` and a chunk per `span`, in seconds. It gets `share` of a full file."""

    period: float
    span: float
    share: float


LEVELS = (Level(0, 0, 0.5), Level(60, 3600, 0.2), Level(900, 86400, 0.15), Level(14400, 16 * 86400, 0.05))
EVENT_SHARE = 0.1

TABLES = """
CREATE TABLE layouts (key TEXT PRIMARY KEY, packed BLOB);
CREATE TABLE eras (key TEXT PRIMARY KEY, shift REAL) WITHOUT ROWID;
CREATE TABLE stretches (
    id INTEGER PRIMARY KEY, key TEXT UNIQUE, layout TEXT, era TEXT, follows TEXT, rewinds INTEGER, words TEXT);
CREATE TABLE chunks (
    id INTEGER PRIMARY KEY, stretch INTEGER, level INTEGER, first REAL, last REAL,
    rows INTEGER, bytes INTEGER, thinned INTEGER);
CREATE INDEX chunks_by_time ON chunks (stretch, level, last);
CREATE INDEX chunks_to_thin ON chunks (stretch, level) WHERE NOT thinned;
CREATE TABLE parts (key INTEGER PRIMARY KEY, packed BLOB);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, era TEXT, utc REAL, kind TEXT, subject TEXT, text TEXT, severity TEXT, who TEXT, note TEXT);
"""


class PrunedError(LookupError):
    """A chunk has been dropped since it was listed."""


def history_path(folder: Path, mode: str) -> Path:
    return folder / f"history-{mode}.db"


def later_format(path: Path, version: int) -> str:
    return f"{path} is in format {version}, from a later Stoker; upgrade Stoker, or move the file away"


def series_per_part(level: int) -> int:
    return PART_WIDTH // 4 if level else PART_WIDTH


def checked(value: object, kind: type[T]) -> T:
    """Return `value` if it has this type. SQLite has no checksums, so damage can show as a wrong type."""
    if not isinstance(value, kind):
        raise sqlite3.DatabaseError("a record is not as it was written")
    return value


def _packed_part(database: sqlite3.Connection, chunk: int, number: int) -> bytes | None:
    found = database.execute("SELECT packed FROM parts WHERE key = ?", (chunk * PARTS + number,)).fetchone()
    return checked(found[0], bytes) if found else None


def read_part(database: sqlite3.Connection, chunk: int, number: int) -> Array:
    if (packed := _packed_part(database, chunk, number)) is None:
        raise PrunedError(chunk)
    return unpack(packed)


def pack_marks(marks: Sequence[Mark]) -> bytes:
    return zlib.compress(json.dumps(marks, default=lambda other: None).encode())


def unpack_marks(packed: bytes) -> list[Mark]:
    return [Mark(*mark) for mark in json.loads(zlib.decompress(packed))]


def read_marks(database: sqlite3.Connection, chunk: int) -> list[Mark]:
    packed = _packed_part(database, chunk, MARKS)
    return unpack_marks(packed) if packed else []


def read_sightings(database: sqlite3.Connection, chunk: int) -> Array:
    packed = _packed_part(database, chunk, SIGHTINGS)
    return unpack(packed) if packed else NONE


def as_rows(level: int, time: Array, table: Array) -> Rows:
    return Rows.of_table(time, table) if level else Rows.of_scans(time, table)


def packed_parts(table: Array) -> list[bytes]:
    return [pack(table[:, left : left + PART_WIDTH]) for left in range(0, table.shape[1], PART_WIDTH)]


def add_chunk(
    database: sqlite3.Connection,
    stretch: int,
    level: int,
    times: Array,
    last: float,
    parts: list[bytes],
    marks: Sequence[Mark] = (),
    seen: Array = NONE,
) -> None:
    numbered = dict(enumerate([pack(times), *parts])) | ({MARKS: pack_marks(marks)} if marks else {})
    numbered |= {SIGHTINGS: pack(seen)} if len(seen) else {}
    head = (stretch, level, times[0, 0], last, len(times), sum(map(len, numbered.values())), level == len(LEVELS) - 1)
    chunk = database.execute("INSERT INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", head).lastrowid or 0
    database.executemany("INSERT INTO parts VALUES (?, ?)", [(chunk * PARTS + n, part) for n, part in numbered.items()])


def _planes(numbers: NDArray[Any]) -> bytes:
    return numbers.view(np.uint8).reshape(-1, numbers.itemsize).T.tobytes()


def _from_planes(data: bytes, kind: str) -> NDArray[Any]:
    return np.frombuffer(data, np.uint8).reshape(np.dtype(kind).itemsize, -1).T.copy().view(kind).ravel()


def _step_type(distinct: int) -> str:
    return "<i2" if distinct < 2**14 else "<i4"


def pack(table: Array) -> bytes:
    """Compress a table of floats without loss.

    A plant's values repeat and change in small steps. So the distinct values are sorted into one list, and each column
    is stored as differences between indices into it. The bytes are then grouped by significance, which suits zlib.
    """
    distinct, places = np.unique(table.T.ravel().view(np.uint64), return_inverse=True)
    gaps = np.diff(distinct, prepend=np.uint64(0)).astype("<u8")
    steps = np.diff(places, prepend=0)
    folded = ((steps << 1) ^ (steps >> 63)).astype(_step_type(len(distinct)))  # 0, -1, 1, -2 become 0, 1, 2, 3
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    head = _HEAD.pack(*table.shape, len(distinct))
    return compressor.compress(head + _planes(gaps) + _planes(folded)) + compressor.flush()


def unpack(packed: bytes) -> Array:
    """Reverse `pack`. Raises `zlib.error` if the bytes fail their checksum."""
    data = zlib.decompress(packed)
    rows, columns, count = _HEAD.unpack_from(data)
    middle = _HEAD.size + 8 * count
    distinct = _from_planes(data[_HEAD.size : middle], "<u8").cumsum(dtype=np.uint64).view(np.float64)
    folded = _from_planes(data[middle:], _step_type(count))
    table: Array = distinct[((folded >> 1) ^ -(folded & 1)).cumsum()]
    return table.reshape(columns, rows).T

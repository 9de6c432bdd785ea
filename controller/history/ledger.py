"""The ledger: sums for each hour of the site's clock, in a file of their own that is never thinned or pruned.

A *thing* is a meter, a total, a room or the like, with a key `SORT/ID`. Each of its sums is a column `SORT/ID/SUM`, in
SI. The file has a sheet of hours for each day in UTC, and one index with the things' names and the site's settings.
"""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from controller.history.file import RecordFile, open_to_read
from controller.history.schema import FAULTS, checked, pack, unpack
from controller.runtime.state.database import StoreError
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY

FORMAT_VERSION = 1
TABLES = "CREATE TABLE sheets (day INTEGER PRIMARY KEY, packed BLOB);"
_INDEX = -1  # in place of a day


def ledger_path(history: Path) -> Path:
    """The ledger that belongs to a history's file."""
    return history.with_name(f"figures-{history.name.removeprefix('history-')}")


@dataclass
class Sheet:
    """The hours that begin on one day, with a row of sums for each. `is_real` if a real clock wrote any of them."""

    hours: list[float] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    table: Array = field(default_factory=lambda: np.zeros((0, 0)))
    is_real: bool = False

    def add(self, hours: Sequence[float], columns: Sequence[str], sums: Array) -> None:
        self.hours += [hour for hour in hours if hour not in self.hours]
        places = [self.columns.setdefault(column, len(self.columns)) for column in columns]
        if self.table.shape != (shape := (len(self.hours), len(self.columns))):
            self.table = np.pad(self.table, [(0, new - old) for new, old in zip(shape, self.table.shape, strict=True)])
        self.table[np.ix_([self.hours.index(hour) for hour in hours], places)] += sums

    def column(self, name: str) -> Array:
        return self.table[:, self.columns[name]] if name in self.columns else np.zeros(len(self.hours))

    def packed(self) -> bytes:
        return _packed([self.hours, list(self.columns), self.is_real]) + pack(self.table)

    @classmethod
    def unpack(cls, packed: bytes) -> Sheet:
        (hours, columns, is_real), rest = _unpacked(packed)
        return cls(hours, {column: place for place, column in enumerate(columns)}, unpack(rest).copy(), is_real)


def _packed(data: object) -> bytes:
    return zlib.compress(json.dumps(data).encode())


def _unpacked(packed: bytes) -> tuple[Any, bytes]:
    stream = zlib.decompressobj()
    text = stream.decompress(checked(packed, bytes))
    if not stream.eof:
        raise zlib.error("a record is cut short")
    return json.loads(text), stream.unused_data


@dataclass
class Index:
    """The ledger runs from `since` to `until`. `marks` tell how far each meter has been booked."""

    since: float | None = None
    until: float = 0.0
    settings: dict[str, Any] = field(default_factory=dict)
    things: dict[str, dict[str, Any]] = field(default_factory=dict)
    marks: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def zone(self) -> tzinfo:
        return ZoneInfo(self.settings["zone"]) if self.settings else UTC


class Ledger:
    """Reads a ledger. The `unsaved` sheets, by day, take the place of those in the file."""

    def __init__(self, database: sqlite3.Connection, index: Index | None, unsaved: dict[int, Sheet]) -> None:
        self._database, self._unsaved = database, unsaved
        if index is None:
            found = database.execute("SELECT packed FROM sheets WHERE day = ?", (_INDEX,)).fetchone()
            index = Index(**_unpacked(found[0])[0]) if found else Index()
        self.index = index

    def sheets(self, start: float, end: float) -> dict[int, Sheet]:
        """The sheets that may have hours between these times, by day."""
        first, last = max(int(start // DAY), 0), int(end // DAY)
        found = self._database.execute("SELECT day, packed FROM sheets WHERE day BETWEEN ? AND ?", (first, last))
        saved = {day: Sheet.unpack(packed) for day, packed in found.fetchall() if day not in self._unsaved}
        return saved | {day: sheet for day, sheet in self._unsaved.items() if first <= day <= last}


@contextmanager
def open_ledger(history: Path) -> Iterator[Ledger]:
    """Read the ledger beside a history's file, from any process. With none, it is empty. Raises `StoreError`."""
    path = ledger_path(history)
    try:
        with closing(open_to_read(path, FORMAT_VERSION, TABLES)) as database:
            yield Ledger(database, None, {})
    except FAULTS as error:
        raise StoreError(f"cannot read {path}: {error}") from None


class LedgerFile(RecordFile):
    """The ledger, open for writing. Changes to `index` and `unsaved` stay in memory until `save` succeeds."""

    loss = "the ledger of figures was damaged ({why}); it is kept as {kept}"
    noun, tables, version = "the ledger of figures", TABLES, FORMAT_VERSION

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.index: Index | None = None
        self.unsaved: dict[int, Sheet] = {}
        self._damaged: Path | None = None  # a file whose sound sheets are still to be copied

    def set_aside(self, why: str) -> None:
        kept = self._name_aside()
        super().set_aside(why)
        self._damaged = self._damaged or kept

    @contextmanager
    def opened(self) -> Iterator[Ledger]:
        if self._damaged:
            self._rescue(self._damaged)
        with self._transaction() as database:
            ledger = Ledger(database, self.index, self.unsaved)
            self.index = ledger.index
            yield ledger

    def save(self) -> None:
        with self.opened() as ledger:
            rows = [(day, sheet.packed()) for day, sheet in self.unsaved.items() if sheet.hours]
            rows.append((_INDEX, _packed(vars(ledger.index))))
            self._open().executemany("DELETE FROM sheets WHERE day = ?", [(day,) for day in self.unsaved])
            self._open().executemany("REPLACE INTO sheets VALUES (?, ?)", rows)
        self.unsaved.clear()

    def check_sheets(self) -> None:
        """Read every record, so that damage is found before it has spread or a backup has been overwritten."""
        with self._transaction() as database:
            for day, packed in database.execute("SELECT day, packed FROM sheets"):
                _unpacked(packed) if day == _INDEX else Sheet.unpack(packed)

    def _rescue(self, damaged: Path) -> None:
        with self._transaction() as database:
            database.executemany("INSERT OR IGNORE INTO sheets VALUES (?, ?)", _sound_records(damaged))
            (days,) = database.execute("SELECT count(*) FROM sheets WHERE day != ?", (_INDEX,)).fetchone()
        if damaged.exists():
            found = self.damage or f"the ledger of figures was damaged, and is kept as {damaged}"
            self.damage = f"{found}; the {days:,} days that could be read have been copied to a new one"
        self._damaged = None


def _sound_records(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each record that passes its checksum. They are asked for one by one, so that a bad page hides only its own."""
    with suppress(*FAULTS), closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # or SQLite refuses all of a file that is cut short
        for day in range(_INDEX, 150 * 366):
            with suppress(*FAULTS):
                if found := database.execute("SELECT packed FROM sheets WHERE day = ?", (day,)).fetchone():
                    _unpacked(found[0]) if day == _INDEX else Sheet.unpack(found[0])
                    yield day, found[0]


def hourly(sheets: Iterable[Sheet], edges: Array) -> dict[str, Array]:
    """Each column's sums in the hours between the `edges`. Hours of another time zone go by where they begin."""
    sheets = list(sheets)
    places = {column: place for place, column in enumerate({c: None for sheet in sheets for c in sheet.columns})}
    table = np.zeros((len(edges) + 1, len(places)))  # with a row for what is before the edges, and one for after them
    for sheet in sheets:
        rows = np.searchsorted(edges, sheet.hours, "right")
        np.add.at(table, np.ix_(rows, np.array([places[column] for column in sheet.columns], int)), sheet.table)
    return dict(zip(places, table[1:-1].T, strict=True))

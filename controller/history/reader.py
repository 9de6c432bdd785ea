"""Reads a history, from any process, while the supervisor runs or after it has stopped."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from controller.history.file import open_to_read
from controller.history.layout import Column, Layout
from controller.history.records import Batch, Entry, Era, Mark, Stretch
from controller.history.samples import qualities
from controller.history.schema import (
    FAULTS,
    FORMAT_VERSION,
    LEVELS,
    PART_WIDTH,
    TABLES,
    PrunedError,
    checked,
    read_marks,
    read_part,
)
from controller.runtime.clocks import CLOCK_WAS_SET
from controller.runtime.state.database import StoreError, is_damage
from controller.scan.events import Event
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import suggest

_PAGE_OF_EVENTS = 1000
_ENDS = f"""
WITH levels (number) AS (VALUES {", ".join(f"({number})" for number in range(len(LEVELS)))})
SELECT id, number,
    (SELECT first FROM chunks WHERE stretch = stretches.id AND level = number ORDER BY last LIMIT 1),
    (SELECT max(last) FROM chunks WHERE stretch = stretches.id AND level = number)
FROM stretches, levels
"""


class UnknownSeriesError(ValueError):
    """Neither the site nor its history has a series of this name."""


class DamageError(StoreError):
    """The history's file is corrupt."""


def corrected(utc: float, era: Era) -> float:
    return utc + era.shift if utc < CLOCK_WAS_SET else utc


@dataclass(frozen=True)
class Scans:
    """Consecutive scans, exactly as recorded. `values` are in SI, and NaN where they were bad or stale.

    A new `stretch` begins after a restart, a reload, a stall or a jump of the clock.
    """

    stretch: Stretch
    utc: Array
    now: Array
    dt: Array
    values: Array
    marks: Sequence[Mark] = ()

    def _place(self, name: str) -> tuple[Column, int]:
        layout = self.stretch.layout
        if (column := layout.named(name)) is None:
            raise KeyError(name)
        return column, layout.place(column) or 0

    def __getitem__(self, name: str) -> list[Any]:
        """One series as the scan saw it: floats, booleans or text, and None where it was bad or stale."""
        column, place = self._place(name)
        read: Any = {"flag": bool, "text": lambda code: self.stretch.words[int(code)]}.get(column.form, float)
        return [None if math.isnan(value) else read(value) for value in self.values[:, place].tolist()]

    def quality(self, name: str) -> NDArray[Any]:
        return qualities(self.values[:, self._place(name)[1]])


@dataclass
class Held:
    """A stretch as it is stored: its first and last time at each level, and its unwritten batches."""

    stretch: Stretch
    id: int | None
    levels: dict[int, tuple[float, float]]
    batches: list[Batch]

    @property
    def extent(self) -> tuple[float, float]:
        ends = [*self.levels.values(), *((batch.times[0, 0], batch.times[-1, 0]) for batch in self.batches)]
        return min(first for first, _ in ends), max(last for _, last in ends)

    @property
    def shift(self) -> float:
        return self.stretch.era.shift if self.extent[0] < CLOCK_WAS_SET else 0.0


class Reader:
    """Reads one history. Use it in a `with` block, which turns any fault of the file into a `StoreError`.

    It never writes, and holds no lock between chunks, so a slow reader does not delay the supervisor. The supervisor
    passes its own readers the batches and events that are not yet written, and its current `layout`.
    """

    def __init__(
        self, path: Path, batches: Sequence[Batch] = (), entries: Sequence[Entry] = (), layout: Layout | None = None
    ) -> None:
        self.path = path
        self._batches, self._entries, self._layout = batches, entries, layout
        self._held: list[Held] | None = None
        self._eras = {era.key: era for era in [e.era for e in entries] + [batch.stretch.era for batch in batches]}

    def __enter__(self) -> Self:
        try:
            self.database = open_to_read(self.path, FORMAT_VERSION, TABLES, self._access())
        except sqlite3.Error as error:
            raise self._explained(error) from None
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.database.close()
        if isinstance(error, FAULTS):
            raise self._explained(error) from None

    def _access(self) -> str:
        """The query of the file's SQLite URI."""
        return "mode=ro"

    def _explained(self, error: Exception) -> StoreError:
        return (DamageError if is_damage(error) else StoreError)(f"cannot read {self.path}: {error}")

    def _era(self, key: str, shift: float | None) -> Era:
        return self._eras.get(key) or Era(key, shift or 0.0)

    def stretches(self) -> list[Held]:
        """All stretches, in the order in which they were recorded."""
        if self._held is None:
            self.database.execute("BEGIN")
            try:
                found = self._written_stretches()
            except (TypeError, ValueError, KeyError):
                raise sqlite3.DatabaseError("its tables do not fit together") from None
            self.database.rollback()
            for batch in self._batches:
                held = found.setdefault(batch.stretch.key, Held(batch.stretch, None, {}, []))
                held.stretch = batch.stretch
                held.batches.append(batch)
            self._held = [held for held in found.values() if held.levels or held.batches]
        return self._held

    def _written_stretches(self) -> dict[str, Held]:
        execute, found = self.database.execute, {}
        layouts = {self._layout.key: self._layout} if self._layout else {}
        listed = "SELECT stretches.*, shift FROM stretches LEFT JOIN eras ON era = eras.key ORDER BY id"
        for number, key, layout, era, follows, rewinds, words, shift in execute(listed).fetchall():
            if layout not in layouts:
                (packed,) = execute("SELECT packed FROM layouts WHERE key = ?", (layout,)).fetchone()
                layouts[layout] = Layout.unpack(packed)
            stretch = Stretch(layouts[layout], self._era(era, shift), follows, bool(rewinds), json.loads(words), key)
            found[number] = Held(stretch, number, {}, [])
        for number, level, *ends in execute(_ENDS):
            if ends[0] is not None:
                found[number].levels[level] = float(ends[0]), float(ends[1])
        return {held.stretch.key: held for held in found.values()}

    def layouts(self) -> list[Layout]:
        """All layouts, the newest first."""
        past = [held.stretch.layout for held in reversed(self.stretches())]
        return list(dict.fromkeys([self._layout, *past] if self._layout else past))

    def columns(self, names: Sequence[str] = ()) -> list[Column]:
        """The named columns as they were last recorded. With no names, all columns."""
        known: dict[str, Column] = {}
        for layout in self.layouts():
            for column in map(layout.named, names) if names else layout.columns:
                if column:
                    known.setdefault(column.name, column)
        if unknown := [name for name in names if name not in known]:
            mend = suggest(unknown[0], [column.name for column in self.columns()])
            raise UnknownSeriesError(f"the history has no series '{unknown[0][:80]}'; {mend}")
        return [known[name] for name in names or known]

    def chunks(self, held: Held, level: int, start: float, end: float) -> list[int]:
        query = "SELECT id, first FROM chunks WHERE stretch = ? AND level = ? AND last >= ? ORDER BY last, id"
        with closing(self.database.execute(query, (held.id, level, start))) as found:
            return [checked(chunk, int) for chunk, _ in takewhile(lambda row: checked(row[1], float) <= end, found)]

    def scans(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Scans]:
        """Every written scan that has not been thinned, batch by batch, in the order in which they ran."""
        for held in self.stretches():
            first, last = start - held.shift, end - held.shift
            numbers = range(1, 1 + math.ceil(len(held.stretch.layout.columns) / PART_WIDTH))
            for chunk in self.chunks(held, 0, first, min(last, held.extent[1])):
                with suppress(PrunedError):
                    times = read_part(self.database, chunk, 0)
                    values = np.hstack([read_part(self.database, chunk, number) for number in numbers])
                    if (wanted := (times[:, 0] >= first) & (times[:, 0] <= last)).any():
                        utc, now, dt = times[wanted].T
                        skipped, marks = int(wanted.argmax()), read_marks(self.database, chunk)
                        marks = [mark._replace(row=mark.row - skipped) for mark in marks if wanted[mark.row]]
                        yield Scans(held.stretch, utc, now, dt, values[wanted], marks)

    def latest_events(self, limit: int, before: int | None = None, kinds: Collection[str] = ()) -> list[Entry]:
        """Up to `limit` events with ids below `before`, the newest first."""
        below = math.inf if before is None else before
        found = {entry.id: entry for entry in self._events("id < ?", below, kinds, "DESC", limit)}
        for entry in self._entries:
            if entry.id < below and (not kinds or entry.event.kind in kinds):
                found[entry.id] = entry._replace(event=replace(entry.event, utc=corrected(entry.event.utc, entry.era)))
        return [found[number] for number in sorted(found, reverse=True)[:limit]]

    def events(self, start: float = -math.inf, end: float = math.inf, kinds: Collection[str] = ()) -> Iterator[Entry]:
        """The events in the file between two times, the oldest first."""
        after = 0
        while page := self._events("id > ?", after, kinds, "ASC", _PAGE_OF_EVENTS):
            yield from (entry for entry in page if start <= entry.event.utc <= end)
            after = page[-1].id

    def _events(self, bound: str, edge: float, kinds: Collection[str], order: str, limit: int) -> list[Entry]:
        of_kinds = f"AND kind IN ({', '.join('?' * len(kinds))})" if kinds else ""
        rows = self.database.execute(
            "SELECT id, era, shift, utc, kind, subject, text, severity, who, note FROM events"
            f" LEFT JOIN eras ON era = eras.key WHERE {bound} {of_kinds} ORDER BY id {order} LIMIT ?",
            (edge, *kinds, limit),
        )
        entries = []
        for number, key, shift, utc, *texts in rows:
            era = self._era(key, shift)
            fields: list[Any] = [*(checked(text, str) for text in texts), corrected(checked(utc, float), era)]
            entries.append(Entry(number, era, Event(*fields)))
        return entries

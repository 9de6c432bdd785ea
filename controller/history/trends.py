"""Series over time, pieced together from stretches and from levels of detail."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from controller.history.layout import Column, name_columns
from controller.history.periods import Periods
from controller.history.reader import Held, Reader
from controller.history.samples import MISSING, Rows, qualities
from controller.history.schema import LEVELS, PrunedError, as_rows, read_part, read_sightings, series_per_part
from controller.history.sightings import NO_VALUE, NONE, extremes, once_each, rows_of, sightings
from plant_models.foundation.arrays import Array
from plant_models.series.zones import QUARTER

Span = tuple[float, float]

_UNWRITTEN = -1
_CELLS_GATHERED = 50_000


def _claim(free: list[Span], first: float, last: float) -> list[Span]:
    """Remove `first` to `last` from the sorted spans in `free`, and return the spans that were removed."""
    met = slice(bisect_left(free, first, key=itemgetter(1)), bisect_right(free, last, key=itemgetter(0)))
    taken = [(max(start, first), min(end, last)) for start, end in free[met]]
    before, after = math.nextafter(first, -math.inf), math.nextafter(last, math.inf)
    left = [span for start, end in free[met] for span in ((start, min(end, before)), (max(start, after), end))]
    free[met] = [(start, end) for start, end in left if start <= end]
    return taken


def shown_spans(reader: Reader, start: float = -math.inf, end: float = math.inf) -> list[tuple[Span, Held]]:
    """The stretch to show for each span of time, in order. If a time was recorded twice, the later record wins."""
    free, spans = [(start, end)], []
    for held in reversed(reader.stretches()):
        first, last = (time + held.shift for time in held.extent)
        spans += [(span, held) for span in _claim(free, first, last)]
        if held.stretch.rewinds:
            _claim(free, first, math.inf)
    return sorted(spans, key=itemgetter(0))


class Trend:
    """Reads the series in `columns` between two times.

    With `detail`, a `document` also tells what its means hide, and begins with the summary that `start` falls in.
    """

    def __init__(
        self, reader: Reader, columns: Sequence[Column], start: float, end: float, detail: bool = False
    ) -> None:
        self.columns = list(columns)
        self._reader, self._start, self._detail = reader, start, detail
        self._spans = shown_spans(reader, start, end)
        self._names = name_columns(self.columns)
        self._words = list(dict.fromkeys(word for _, held in self._spans for word in held.stretch.words.copy()))
        self._codes = {word: code for code, word in enumerate(self._words)}

    def at_most(self, count: int) -> Rows:
        """About `count` rows: single scans if they fit, else means of equal periods. An empty row marks each gap."""
        return self._at_most(count, [])

    def _at_most(self, count: int, seen: list[Array]) -> Rows:
        """With `detail`, this adds the sightings within the rows to `seen`."""
        span = self._spans[-1][0][1] - self._spans[0][0][0] if self._spans else 0.0
        width = max(span / (count - 1.001), 1e-3)
        level = max(number for number, level in enumerate(LEVELS) if level.period <= 2 * width)
        pieces, length, is_thinned = [Rows.of_scans(np.empty(0), np.empty((0, len(self.columns))))], 0, False
        for piece, stored in self._pieces(level):
            if self._detail:
                seen.append(once_each([stored, sightings(piece, self._names)], width))
                if piece.broken[0] and length:
                    just_before = math.nextafter(piece.time[0], -math.inf)
                    seen.append(np.array([(just_before, place, NO_VALUE) for place in range(len(self.columns))]))
            pieces.append(piece)
            length += len(piece)
            if length > 2 * count + _CELLS_GATHERED // len(self.columns):
                pieces, length, is_thinned = [Rows.join(pieces).thinned(width, self._names)], count, True
                seen[:] = [once_each(seen, width)]
        rows = Rows.join(pieces)
        if not is_thinned and len(rows) + rows.broken.sum() <= count:
            return rows.with_gaps(rows.broken, width)
        rows = rows.thinned(width, self._names)
        return rows.with_gaps(rows.broken & (np.diff(rows.time // width, prepend=0) > 1), width)

    def in_full(self) -> Iterator[Rows]:
        """All rows, in the finest detail that is kept."""
        return (rows for rows, _ in self._pieces(0))

    def every(self, interval: float | Periods) -> Iterator[Rows]:
        """A row for each interval that has data, stamped with the interval's start."""
        fits = math.gcd(int(interval.seconds), int(QUARTER)) if isinstance(interval, Periods) else interval
        level = max(number for number, level in enumerate(LEVELS) if not level.period or fits % level.period == 0)
        waiting: list[Rows] = []
        for piece, _ in self._pieces(level):
            starts = interval.starts(piece.time) if isinstance(interval, Periods) else piece.time // interval * interval
            rows = Rows.join([*waiting, replace(piece, time=starts)]).thinned(fits / 2, self._names)
            waiting = [rows[-1:]]
            yield rows[:-1]
        yield from waiting

    def series(self, rows: Rows, place: int, which: str = "mean") -> list[Any]:
        """The `mean`, `low` or `high` of one column in its unit, with None for missing values."""
        column, values = self.columns[place], getattr(rows, which)[:, place]
        if column.form == "text":
            return [self._words[int(code)] if code == code and which == "mean" else None for code in values.tolist()]
        averaged = which == "mean" and rows.low[:, place] != rows.high[:, place]
        return [value if math.isfinite(value) else None for value in column.shown(values, averaged).tolist()]

    def document(self, count: int) -> dict[str, dict[str, Any]]:
        seen: list[Array] = []
        rows = self._at_most(count, seen)
        time = np.round(rows.time, 3).tolist()
        document: dict[str, dict[str, Any]] = {
            column.name: {
                "unit": column.unit or None,
                "time": time,
                "value": self.series(rows, place),
                "min": self.series(rows, place, "low"),
                "max": self.series(rows, place, "high"),
                "quality": qualities(rows.mean[:, place]).tolist(),
            }
            for place, column in enumerate(self.columns)
        }

        if self._detail:
            table = np.concatenate([NONE, *seen])
            for place, column in enumerate(self.columns):
                document[column.name] |= self._details(rows, place, table[table[:, 1] == place])
        return document

    def _details(self, rows: Rows, place: int, seen: Array) -> dict[str, Any]:
        gap = (rows.count[:, place] == 0).tolist()
        modes = [[word] if isinstance(word, str) else [] for word in self.series(rows, place)]
        for row, code in zip(rows_of(seen, rows), seen[:, 2].tolist(), strict=True):
            if code == NO_VALUE:
                gap[row] = True
            elif self._words[int(code)] not in modes[row]:
                modes[row].append(self._words[int(code)])
        details = {"gap": gap, "until": round(self._spans[-1][0][1], 3) if self._spans else None}
        return details | {"modes": modes} if place in self._names else details

    def _pieces(self, level: int) -> Iterator[tuple[Rows, Array]]:
        """Rows from `level` where it has data, and elsewhere from a finer level, or else from a coarser one.

        With `detail`, the sightings that were stored with the rows come beside them.
        """
        preferred = [*range(level, _UNWRITTEN - 1, -1), *range(level + 1, len(LEVELS))]
        before = None
        for (start, end), held in self._spans:
            shift = held.shift
            slack = 1e-6 if shift else 0.0
            free, has = [(start - shift - slack, end - shift + slack)], held.levels.copy()
            if held.batches:
                has[_UNWRITTEN] = held.batches[0].times[0, 0], held.extent[1]
            sources = sorted((span, each) for each in preferred if each in has for span in _claim(free, *has[each]))
            broken = held.stretch.follows != before
            for span, each in sources:
                first, last = span
                if self._detail and each > 0 and first + shift <= self._start:
                    first -= first % LEVELS[each].period
                for rows, stored in self._read(held, each, first, last):
                    rows.broken[0], broken = broken, False
                    times = np.maximum(rows.time + shift, self._start if self._detail else -math.inf)
                    stored[:, 0] = times[rows_of(stored, rows)]
                    yield replace(rows, time=times), stored
            before = held.stretch.key

    def _read(self, held: Held, level: int, start: float, end: float) -> Iterator[tuple[Rows, Array]]:
        database, stats = self._reader.database, 4 if level > 0 else 1
        width = len(held.stretch.layout.columns) if level == _UNWRITTEN else series_per_part(level)
        by_part: dict[int, tuple[list[int], list[int]]] = {}
        target_of = np.full(len(held.stretch.layout.columns), -1)
        for target, column in enumerate(self.columns):
            if (place := held.stretch.layout.place(column)) is not None:
                target_of[place] = target
                targets, places = by_part.setdefault(1 + place // width, ([], []))
                targets += range(stats * target, stats * (target + 1))
                places += range(stats * (place % width), stats * (place % width + 1))
        codes = np.array([self._codes.get(word, math.nan) for word in held.stretch.words.copy()], float)
        chunks: list[tuple[int, Callable[[int], Array]]]
        if level == _UNWRITTEN:
            chunks = [(0, (batch.times, batch.values).__getitem__) for batch in held.batches]
        else:
            chunks = [(key, partial(read_part, database, key)) for key in self._reader.chunks(held, level, start, end)]
        for key, part in chunks:
            try:
                time = part(0)[:, 0]
                table = np.full((len(time), stats * len(self.columns)), MISSING)
                if level > 0:
                    table[:, 3::4] = 0.0
                for number, (targets, places) in by_part.items():
                    table[:, targets] = part(number)[:, places]
            except PrunedError:
                continue
            if (wanted := (time >= start) & (time <= end)).any():
                rows = as_rows(max(level, 0), time[wanted], table[wanted])
                stored = np.empty((0, 3))
                if self._detail and level > 0:
                    stored = read_sightings(database, key)
                    stored = stored[wanted[np.searchsorted(time, stored[:, 0], side="right") - 1]]
                    stored[:, 1] = target_of[stored[:, 1].astype(int)]
                    stored = np.concatenate([stored[stored[:, 1] >= 0], extremes(rows, self._names)])
                    is_mode = stored[:, 2] != NO_VALUE
                    stored[is_mode, 2] = codes[stored[is_mode, 2].astype(int)]
                for name in self._names:
                    known = rows.count[:, name] > 0
                    rows.mean[known, name] = codes[rows.mean[known, name].astype(int)]
                yield rows, stored[np.isfinite(stored[:, 2])]

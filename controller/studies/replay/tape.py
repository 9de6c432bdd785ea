"""Turns a log or a history into a tape: the sequence of scans that a replay runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controller.history.reader import Reader, Scans
from controller.history.records import Mark
from controller.studies.logs.source import LogSource, extent
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import FLAG
from plant_models.series.log import Log

_ROWS_AT_A_TIME = 2000


@dataclass(frozen=True)
class Reel:
    """A piece of a tape. `series(name)` gives a series' values as a scan sees them, or None if it was not logged."""

    now: Array
    utc: Array
    dt: Array
    series: Callable[[str], list[Any] | None]
    marks: Sequence[Mark] = ()


class Arrival(NamedTuple):
    """When the scan learnt the result of a write, how long the write took, and any error."""

    now: float
    delay: float
    error: str | None


@dataclass
class Tape:
    """The scans to replay. The first `lead` scans precede the period asked for, and only warm up the control.

    `arrivals` is keyed by output and time of the write. An `exact` tape holds the original scans, one for one.
    """

    reels: Callable[[], Iterator[Reel]]
    names: set[str]
    scans: int
    lead: int = 0
    exact: bool = False
    arrivals: Mapping[tuple[str, float], Arrival] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def open_tape(source: LogSource) -> Tape:
    """A tape of a history's single scans or, with `--step` or another kind of log, of the log's rows."""
    if source.history and not source.keys.step:
        return _of_history(source, source.history)
    return _of_log(source.log())


def _of_log(log: Log) -> Tape:
    if log.elapsed:
        raise ValueError("this log counts the time from its start, and a replay needs dates")

    def series(rows: slice, name: str) -> list[Any] | None:
        if name not in log:
            return None
        read = (lambda share: share >= 0.5) if log.traces[name].kind == FLAG else float
        return [None if math.isnan(value) else read(value) for value in log[name][rows].tolist()]

    def reels() -> Iterator[Reel]:
        for first in range(0, len(log), _ROWS_AT_A_TIME):
            rows = slice(first, first + _ROWS_AT_A_TIME)
            times = log.times[rows]
            yield Reel(times - log.times[0], times, np.full(len(times), log.step), partial(series, rows))

    return Tape(reels, set(log.traces), len(log), notes=log.notes)


def _of_history(source: LogSource, path: Path) -> Tape:
    """A tape that begins at the last saved state before the period asked for, or else at the first one in it."""
    arrivals, starts, states, count = {}, [], [], 0
    wanted: list[int] = []
    with Reader(path) as reader:
        oldest, newest = extent(reader)
        start, end = source.span(newest)
        names = {column.name for column in reader.columns()}
        for scans in reader.scans():
            starts += [count + mark.row for mark in scans.marks if mark.kind == "start"]
            states += [count + mark.row for mark in scans.marks if mark.kind == "state"]
            for row, _, name, (issued, *rest) in (mark for mark in scans.marks if mark.kind == "landing"):
                arrivals[name, issued] = Arrival(float(scans.now[row]), *rest)
            if len(rows := np.flatnonzero((scans.utc >= start) & (scans.utc <= end))):
                if not wanted:
                    wanted, kept_from = [count + int(rows[0])], float(scans.utc[rows[0]])
                wanted[1:] = [count + int(rows[-1]) + 1]
            count += len(scans.utc)
    if not wanted:
        raise ValueError(f"{path} keeps no single scans of that time; replay its means with --step 1min or longer")
    first, last = wanted
    seconds = {row + 1 for row in states}
    beginnings = sorted([*starts, *(row for row in states if row not in seconds)])
    earlier, later = (
        [row for row in beginnings if low <= row <= high] for low, high in ((0, first), (first, last - 1))
    )
    begin = earlier[-1] if earlier else next(iter(later), first)
    thinned = kept_from > max(start, oldest) + 60
    notes = ["the older part of the history is thinned, and is replayed only with --step"] if thinned else []
    return Tape(partial(_reels, path, begin, last), names, last - begin, max(first - begin, 0), True, arrivals, notes)


def _reels(path: Path, first: int, last: int) -> Iterator[Reel]:
    with Reader(path) as reader:
        for scans in reader.scans():
            rows = slice(max(first, 0), last)
            if len(scans.utc[rows]):
                marks = [mark._replace(row=mark.row - rows.start) for mark in scans.marks]
                yield Reel(scans.now[rows], scans.utc[rows], scans.dt[rows], partial(_series, scans, rows), marks)
            first, last = first - len(scans.utc), last - len(scans.utc)
            if last <= 0:
                return


def _series(scans: Scans, rows: slice, name: str) -> list[Any] | None:
    return scans[name][rows] if scans.stretch.layout.named(name) else None

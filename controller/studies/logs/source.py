"""Opens the logs that a study is given: trend files, or Stoker's own history."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property
from pathlib import Path

import numpy as np

from controller.history.queries import moment
from controller.history.reader import Reader
from controller.history.trends import Trend, shown_spans
from controller.site.log_mapping import MOST_CELLS, find_header, make_log
from controller.site.sections.logs import Known, LogKeys, loggable
from controller.site.site import Site
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import TIME, UnitError, parse_unit, to_si
from plant_models.series.log import Log
from plant_models.series.reader import read_series
from plant_models.series.table import Column, Options, Table
from plant_models.series.text import FileError
from plant_models.series.zones import parse_zone

_SQLITE = b"SQLite format 3\0"
_STEPS = (1.0, 10.0, 60.0, 900.0, 14400.0)
_ROWS_ENOUGH = 20_000  # a history that is longer is read by the minute


def is_history(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(len(_SQLITE)) == _SQLITE
    except OSError:
        return False


def extent(reader: Reader) -> tuple[float, float]:
    if not (spans := shown_spans(reader)):
        raise FileError("it holds no history; name a file such as history-live.db in a state folder", reader.path)
    return spans[0][0][0], spans[-1][0][1]


def history_table(reader: Reader, start: float, end: float, step: float | None) -> Table:
    """The points, commands and blocks between two times, as means over each step."""
    first, last = extent(reader)
    span = min(last, end) - max(first, start)
    columns = [column for column in reader.columns() if column.form != "text"]
    most = MOST_CELLS / 4 / len(columns)
    fitting = (each for each in _STEPS if span / each <= (most if each >= 60 else min(most, _ROWS_ENOUGH)))
    pieces = [
        (rows.time, rows.mean) for rows in Trend(reader, columns, start, end).every(step or next(fitting, _STEPS[-1]))
    ]
    if not pieces:
        raise FileError("nothing was recorded between --from and --to", reader.path)
    times = np.concatenate([time for time, _ in pieces])
    found = {
        column.name: Column(column.unit, column.shown(np.concatenate([mean[:, place] for _, mean in pieces])))
        for place, column in enumerate(columns)
    }
    return Table(times, found, [])


@dataclass
class LogSource:
    """The logs to read. `start` and `end` are as the user wrote them. The `flagged` names from flags must be found."""

    paths: Sequence[Path]
    keys: LogKeys = field(default_factory=LogKeys)
    site: Site | None = None
    start: str | None = None
    end: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    flagged: Sequence[str] = ()

    @cached_property
    def history(self) -> Path | None:
        """Stoker's own history, if that is what was given."""
        found = [path for path in self.paths if is_history(path)]
        if found and len(self.paths) > 1:
            raise ValueError(f"{found[0]} is a history, which is read alone; `stoker export` makes CSV of it")
        return found[0] if found else None

    @cached_property
    def zone(self) -> tzinfo | None:
        if self.keys.timezone:
            return self.keys.timezone
        if self.site:
            return self.site.keys.timezone
        if self.history:
            with Reader(self.history) as reader:
                return next((parse_zone(layout.zone) for layout in reader.layouts()), None)
        return None

    @cached_property
    def known(self) -> Known:
        return loggable(self.site.program()) if self.site else {}

    def span(self, last: float, elapsed: bool = False) -> tuple[float, float]:
        """The times of `start` and `end`. A time such as `-2d` counts back from `last`."""

        def time(text: str, flag: str) -> float:
            if not elapsed:
                return moment(text, flag, last, self.zone or UTC)
            try:
                return last * text.strip().startswith("-") + to_si(text, TIME)
            except UnitError:
                raise ValueError(f"{flag}: this log counts the time from its start; write one such as 10h") from None

        first = time(self.start, "--from") if self.start else -math.inf
        end = time(self.end, "--to") if self.end else math.inf
        if first > end:
            raise ValueError("--from is after --to; swap them")
        return first, end

    def options(self) -> Options:
        return self.keys.options(self.site.log_zone if self.site else None)

    def table(self, options: Options | None = None) -> Table:
        """The table as it was read. For files it has all the rows, whatever `start` and `end` are."""
        if self.history:
            with Reader(self.history) as reader:
                table = history_table(reader, *self.span(extent(reader)[1]), self.keys.step)
        else:
            table = read_series(self.paths, options or self.options())
        for name in self.flagged:
            if self.site and name not in self.known:
                raise ValueError(f"--column {name}: the site has no such point or block; {suggest(name, self.known)}")
            find_header(self.keys.columns[name].column, table.columns)
        for name, unit in self.units.items():
            mapped = self.keys.columns.get(name)
            header = find_header(mapped.column if mapped else name, table.columns)
            table.columns[header] = Column(parse_unit(unit).text, table.columns[header].values)
        return table

    def log(self) -> Log:
        table = self.table()
        span = (-math.inf, math.inf) if self.history else self.span(table.times[-1], table.elapsed)
        log = make_log(table, self.keys, self.known, self.zone, span)
        for name in list(log.traces):
            point = self.site.points.get(name.removesuffix(".command")) if self.site else None
            if point and point.is_text:  # a state such as `off` was read as a number, and codes have no mean
                del log.traces[name]
        return log

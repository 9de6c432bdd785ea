"""Reads Stoker's own history as a table."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from controller.history.reader import Reader
from controller.history.trends import Trend, shown_spans
from controller.site.log_mapping import MOST_CELLS
from plant_models.series.table import Column, Table
from plant_models.series.text import FileError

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

"""A building's history: one row for each half hour of the last three weeks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY

ROW = 1800.0
ROWS_A_DAY = round(DAY / ROW)
MOST_ROWS = 21 * ROWS_A_DAY
END = "end"  # the column with the Unix time at which each row ends
_LONGEST_GAP = 12  # rows; a gap up to this is kept as blank rows, and after a longer one a new stretch begins

Columns = dict[str, list[float | None]]


def column(zone: str, what: str) -> str:
    return f"{zone}.{what}"


@dataclass(frozen=True)
class BuildingHistory:
    """The rows, oldest first, as columns of plain data. `total` counts all rows so far, including discarded ones."""

    columns: Columns = field(default_factory=dict)
    total: int = 0

    def __len__(self) -> int:
        return len(self.columns.get(END, ()))

    def __getitem__(self, name: str) -> Array:
        """One column, with NaN for unknown values."""
        return np.array(self.columns[name], dtype=float) if name in self.columns else np.full(len(self), np.nan)

    def then(self, later: BuildingHistory) -> BuildingHistory:
        if len(self) and len(later):
            last, first = self.columns[END][-1] or 0.0, later.columns[END][0] or 0.0
            if 1 < (rows := round((first - last) / ROW)) <= _LONGEST_GAP:
                blank = BuildingHistory({END: [last + ROW * row for row in range(1, rows)]}, rows - 1)
                return self.then(blank).then(later)
        joined = {
            name: [*self.columns.get(name, [None] * len(self)), *later.columns.get(name, [None] * len(later))]
            for name in self.columns | later.columns
        }
        return BuildingHistory({name: values[-MOST_ROWS:] for name, values in joined.items()}, self.total + later.total)

    def stretches(self) -> list[slice]:
        """The stretches of rows that follow each other without a gap."""
        breaks = [0, *(np.flatnonzero(np.diff(self[END]) != ROW) + 1).tolist(), len(self)]
        return [slice(*pair) for pair in pairwise(breaks)]


class OpenRow:
    """Collects the present half hour. Most columns hold its mean, but zone temperatures hold their value at its end."""

    def __init__(self) -> None:
        self.end = math.nan
        self._sums: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])

    def add(self, seconds: float, means: Mapping[str, float | None]) -> None:
        for name, value in means.items():
            if value is not None:
                sums = self._sums[name]
                sums[0] += value * seconds
                sums[1] += seconds

    def means(self, least_seconds: float = 0.0) -> dict[str, float]:
        return {name: total / seconds for name, (total, seconds) in self._sums.items() if seconds > least_seconds}

    def is_over(self, utc: float) -> bool:
        return not self.end - ROW <= utc < self.end

    def close(self, utc: float, at_end: Mapping[str, float | None]) -> BuildingHistory | None:
        """Start the row that `utc` is in. Return the previous row, if it was recorded to its end."""
        end, means = self.end, self.means(ROW / 3)
        self.end = (utc // ROW + 1) * ROW
        self._sums.clear()
        if not (means and 0 <= utc - end <= 2 * ROW):
            return None
        values = means | {name: value for name, value in at_end.items() if value is not None}
        ends = np.arange(end, self.end, ROW).tolist()  # several, where a step is longer than a row
        return BuildingHistory({END: ends} | {name: [round(v, 4)] * len(ends) for name, v in values.items()}, len(ends))

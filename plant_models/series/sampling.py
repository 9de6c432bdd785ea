"""How a column was logged, at intervals or on each change of value, and its values at even steps."""

from __future__ import annotations

import math

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.series.log import means

_JITTER = 0.3
_BRIDGED = 2.5  # one lost row is no gap


class Samples:
    """The readings of one column. Its `step` is infinite if it was logged on each change of value."""

    def __init__(self, times: Array, values: Array) -> None:
        known = ~np.isnan(values)
        self.times, self.values = (times, values) if known.all() else (times[known], values[known])
        self._intervals = intervals = np.diff(self.times)
        alike = np.abs(np.diff(intervals)) <= _JITTER * intervals[1:]
        is_regular = len(intervals) and (len(intervals) == 1 or alike.mean() >= 0.5)
        self.step = float(np.quantile(intervals, 0.5, method="lower")) if is_regular else math.inf

    def ends(self) -> Array:
        """Until when each reading stands. A log may change its pace, so a gap is judged against its neighbours."""
        if math.isinf(self.step):
            return np.append(self.times[1:], math.inf)[: len(self.times)]
        padded = np.concatenate([[self.step], self._intervals, [self.step]])
        usual = np.maximum(np.minimum(padded[:-2], padded[2:]), self.step)
        lengths = np.where(self._intervals <= _BRIDGED * usual, self._intervals, usual)
        return np.asarray(self.times + np.append(lengths, self.step))

    def gaps(self, first: float, last: float) -> list[tuple[float, float]]:
        """The spans with no reading, in a log whose rows run from `first` to `last`."""
        slack = 1e-3 if math.isinf(self.step) else (_BRIDGED - 1) * self.step
        starts, ends = np.append(first, self.ends()), np.append(self.times, last)
        return [(starts[at], ends[at]) for at in np.flatnonzero(ends - starts > slack).tolist()]

    def at_steps(self, times: Array, step: float) -> Array:
        """Means where it was logged more often, and otherwise the reading that stands at each time."""
        if not len(self.times):
            return np.full(len(times), np.nan)
        if self.step < step / 1.5:
            cells = np.floor((self.times - times[0]) / step + 1e-9).astype(np.intp)
            within = (cells >= 0) & (cells < len(times))
            return means(cells[within], self.values[within], len(times))
        middles = times + step / 2
        rows = np.searchsorted(self.times, middles) - 1
        return np.where((rows >= 0) & (middles <= self.ends()[rows]), self.values[rows], np.nan)

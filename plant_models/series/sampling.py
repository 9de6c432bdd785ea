"""The rules that turn timestamped rows into `Steps`: how long each value holds, and where the gaps are."""

from __future__ import annotations

import math
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY
from plant_models.series.log import means
from plant_models.series.steps import Steps

_JITTER = 0.3
_MOST_STEPS_HELD = 2.5  # one lost row is no gap
_UNEVEN = 1.2  # days and months differ in length
_GRAIN = 300.0
_LONGEST_GAP = 6 * 3600.0


def usual_step(times: Array) -> float:
    """The median time from one row to the next, or NaN for a single row."""
    return float(np.quantile(np.diff(times), 0.5, method="lower")) if len(times) > 1 else math.nan


class Samples:
    """The readings of one logged column. `step` is their interval, or infinity if logged on change of value."""

    def __init__(self, times: Array, values: Array) -> None:
        known = ~np.isnan(values)
        self.times, self.values = (times, values) if known.all() else (times[known], values[known])
        self._intervals = intervals = np.diff(self.times)
        alike = np.abs(np.diff(intervals)) <= _JITTER * intervals[1:]
        is_regular = len(intervals) and (len(intervals) == 1 or alike.mean() >= 0.5)
        self.step = usual_step(self.times) if is_regular else math.inf

    def ends(self) -> Array:
        """The time until which each reading holds. The logging rate may change, so gaps are judged by nearby rows."""
        if math.isinf(self.step):
            return np.append(self.times[1:], math.inf)[: len(self.times)]
        padded = np.concatenate([[self.step], self._intervals, [self.step]])
        usual = np.maximum(np.minimum(padded[:-2], padded[2:]), self.step)
        lengths = np.where(self._intervals <= _MOST_STEPS_HELD * usual, self._intervals, usual)
        return np.asarray(self.times + np.append(lengths, self.step))

    def steps(self) -> Steps:
        return Steps.from_rows(self.times, self.ends(), self.values)

    def gaps(self, first: float, last: float) -> list[tuple[float, float]]:
        """The start and end of each gap, in a log whose rows run from `first` to `last`."""
        slack = 1e-3 if math.isinf(self.step) else (_MOST_STEPS_HELD - 1) * self.step
        return self.steps().between(first, last).gaps(slack)

    def at_steps(self, times: Array, step: float) -> Array:
        """Resample to even steps: the mean in each if logged more often, or else the value at each step's middle."""
        if self.step < step / 1.5:
            cells = np.floor((self.times - times[0]) / step + 1e-9).astype(np.intp)
            within = (cells >= 0) & (cells < len(times))
            return means(cells[within], self.values[within], len(times))
        return self.steps().at(np.nextafter(times + step / 2, -np.inf))  # just before, so a reading there is excluded


def as_steps(times: Array, values: Array, interval: float | None, label: str, zone: tzinfo) -> Steps:
    """Published values, such as prices. Each holds until the next, unless their spacing jumps: that is a gap."""
    if label == "end":
        mirrored = as_steps(-times[::-1], values[::-1], interval, "mirrored", zone)
        return Steps(-mirrored.edges[::-1], mirrored.values[::-1])
    if interval:
        ends = np.minimum(times + interval, np.append(times[1:], np.inf))
    else:
        apart = np.diff(times)
        around = np.pad(apart, 2, constant_values=np.nan)
        neighbours = np.fmin.reduce(sliding_window_view(around, 2), axis=1)
        usual = np.fmax(neighbours[:-3], neighbours[3:])
        lengths = np.where(apart > _UNEVEN * usual, np.fmin(neighbours[:-3], neighbours[3:]), apart)
        last = _interval_end(times[-1], lengths[-1], zone) if label == "start" else times[-1] + lengths[-1]
        ends = np.append(np.where(lengths == apart, times[1:], times[:-1] + lengths), last)
    return Steps.from_rows(times, ends, values)


def _interval_end(utc: float, length: float, zone: tzinfo) -> float:
    """The time one interval after `utc`. Intervals of whole days or a month follow the local calendar."""
    local, days = datetime.fromtimestamp(utc, zone), round(length / DAY)
    if local.day == 1 and 28 <= days <= 31:
        return (local + timedelta(32)).replace(day=1).timestamp()
    return (local + timedelta(days)).timestamp() if days and abs(length - days * DAY) <= 3600 else utc + length


def interpolated(times: Array, values: Array) -> Steps:
    """Instantaneous values, interpolated linearly in 5 min steps. Rows more than 6 h apart leave a gap."""
    edges = np.union1d(times, np.arange(times[0], times[-1], _GRAIN))
    middles = (edges[:-1] + edges[1:]) / 2
    in_gap = np.diff(times)[np.searchsorted(times, middles) - 1] > _LONGEST_GAP
    return Steps(edges, np.where(in_gap, np.nan, np.interp(middles, times, values)))

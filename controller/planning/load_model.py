"""A load forecast that is learnt from measurements: a line in the outdoor temperature, and a daily profile."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_HOURS_KEPT = 21 * 24
_MEMORY = 7 * 24 * HOUR  # an hour that is this old counts for 1/e
_PROFILE_DOUBT = 1.0  # as many hours that show no profile are added to each hour of the day
_SLOPE_DOUBT = 4.0  # the same for the slope, in K² h
_TRUST_IN_EXPECTED = 6.0

# An hour: its middle in Unix time, and its means of the load, the expected load and the outdoor temperature.
Sample = list[float]


class LoadRecord:
    """`samples` is replaced, never changed, so that a planner's thread can hold on to it."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._hour = -1.0
        self._seconds = self._load = self._expected = self._outdoor = 0.0

    def add(self, utc: float, dt: float, load: float, expected: float, outdoor: float) -> None:
        """The values are taken to have held for the `dt` before `utc`."""
        if (hour := (utc - dt / 2) // HOUR) != self._hour:
            if self._seconds > 0.75 * HOUR:
                means = (total / self._seconds for total in (self._load, self._expected, self._outdoor))
                self.samples = [*self.samples[1 - _HOURS_KEPT :], [(self._hour + 0.5) * HOUR, *means]]
            self._hour = hour
            self._seconds = self._load = self._expected = self._outdoor = 0.0
        self._seconds += dt
        self._load += load * dt
        self._expected += expected * dt
        self._outdoor += outdoor * dt


def predict_load(samples: Sequence[Sample], times: Array, outdoor: Array, expected: Array, zone: tzinfo) -> Array:
    """`expected`, corrected by how the measured load has differed from it. No load is negative."""
    if not samples:
        return np.maximum(expected, 0.0)
    past, load, was_expected, was_outdoor = np.array(samples).T
    weights = np.exp((np.arange(len(past)) - len(past) + 1) * HOUR / _MEMORY)
    usual = float(np.average(was_outdoor, weights=weights))
    known, ahead = _features(past, was_outdoor - usual, zone), _features(times, outdoor - usual, zone)
    doubts = np.full(known.shape[1], _PROFILE_DOUBT)
    doubts[:2] = _TRUST_IN_EXPECTED if was_expected.any() else 1e-9, _SLOPE_DOUBT
    # An hour with no load says only that the line is at or under zero there.
    idle, counted = load <= 0.01 * load.max(), np.ones(len(past), dtype=bool)
    for _ in range(4):
        weighted = known.T * (weights * counted)
        fit = np.linalg.solve(weighted @ known + np.diag(doubts), weighted @ (load - was_expected))
        counted = ~idle | (was_expected + known @ fit > 0)
    return np.asarray(np.maximum(expected + ahead @ fit, 0.0))


def _features(times: Array, warmth: Array, zone: tzinfo) -> Array:
    """A constant, the temperature, and the hour of the day: on all days, and apart from that at weekends."""
    local = [datetime.fromtimestamp(utc, zone) for utc in times.tolist()]
    hours = np.eye(24)[[moment.hour for moment in local]]
    weekend = np.array([moment.weekday() >= 5 for moment in local])[:, None]
    return np.column_stack([np.ones(len(times)), warmth, hours, 0.5 * hours * weekend])

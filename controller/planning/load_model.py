"""A load forecast, fitted to hourly measurements by ridge regression in which older hours count less.

load = expected + a + b * (outdoor - mean outdoor) + profile[hour] + weekend_profile[hour]
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_HOURS_KEPT = 21 * 24
_MEMORY = 7 * 24 * HOUR  # an hour of this age has the weight 1/e
_PROFILE_DOUBT = 1.0  # ridge penalty on the profile, in hours of data
_SLOPE_DOUBT = 4.0  # ridge penalty on the slope b, in K² h
_TRUST_IN_EXPECTED = 6.0

# One hour: its middle in Unix time, and the means of the load, the expected load and the outdoor temperature.
Sample = list[float]


class LoadRecord:
    """Hourly means of the load. `samples` is replaced, never changed, so a planner's thread can safely keep it."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._hour = -1.0
        self._seconds = self._load = self._expected = self._outdoor = 0.0

    def add(self, utc: float, dt: float, load: float, expected: float, outdoor: float) -> None:
        """Add values that have held for the `dt` seconds before `utc`."""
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
    """Forecast the load: `expected`, plus the fitted difference of past measurements from it. Never negative."""
    if not samples:
        return np.maximum(expected, 0.0)
    past, load, was_expected, was_outdoor = np.array(samples).T
    weights = np.exp((np.arange(len(past)) - len(past) + 1) * HOUR / _MEMORY)
    usual = float(np.average(was_outdoor, weights=weights))
    known, ahead = _features(past, was_outdoor - usual, zone), _features(times, outdoor - usual, zone)
    doubts = np.full(known.shape[1], _PROFILE_DOUBT)
    doubts[:2] = _TRUST_IN_EXPECTED if was_expected.any() else 1e-9, _SLOPE_DOUBT
    # An hour with no load shows only that the fit is zero or less there, so it counts only where the fit is above.
    idle, counted = load <= 0.01 * load.max(), np.ones(len(past), dtype=bool)
    for _ in range(4):
        weighted = known.T * (weights * counted)
        fit = np.linalg.solve(weighted @ known + np.diag(doubts), weighted @ (load - was_expected))
        counted = ~idle | (was_expected + known @ fit > 0)
    return np.asarray(np.maximum(expected + ahead @ fit, 0.0))


def _features(times: Array, warmth: Array, zone: tzinfo) -> Array:
    """The regressors: a constant, the temperature, the hour of the day, and the hour of the day at weekends."""
    local = [datetime.fromtimestamp(utc, zone) for utc in times.tolist()]
    hours = np.eye(24)[[moment.hour for moment in local]]
    weekend = np.array([moment.weekday() >= 5 for moment in local])[:, None]
    return np.column_stack([np.ones(len(times)), warmth, hours, 0.5 * hours * weekend])

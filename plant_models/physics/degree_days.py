"""Degree days, and the fit of energy use to them.

    use = base_load + slope × max(balance - temp, 0)

For cooling, the degree days are max(temp - balance, 0).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from plant_models.foundation.arrays import Array

BALANCE_POINTS = tuple(half / 2 for half in range(10, 51))  # 5 °C to 25 °C


def degree_days(temps: Array, balance: float, cooling: bool = False) -> Array:
    """The degree days in K·d of days with these mean temperatures. A NaN stays a NaN."""
    return np.maximum(temps - balance if cooling else balance - temps, 0.0)


@dataclass(frozen=True)
class DegreeDayFit:
    """`base_load` is the use in a day, and `slope` the use for each K·d. With no slope, `balance` is None."""

    base_load: float
    slope: float
    balance: float | None
    r_squared: float
    cooling: bool = False

    def use(self, temps: Array) -> Array:
        """The use on days with these mean temperatures."""
        return self.base_load + self.slope * degree_days(temps, self.balance or 0.0, self.cooling)


def fit_line(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    """The intercept and slope by weighted least squares, with neither below zero."""
    mean_x, mean_y = float(np.average(x, weights=weights)), float(np.average(y, weights=weights))
    spread = float(weights @ (x - mean_x) ** 2)
    slope = float(weights @ ((x - mean_x) * (y - mean_y))) / spread if np.ptp(x) > 1e-9 and spread else 0.0
    if slope <= 0:
        return max(mean_y, 0.0), 0.0
    if mean_y < slope * mean_x:
        return 0.0, max(float(weights @ (x * y) / (weights @ x**2)), 0.0)
    return mean_y - slope * mean_x, slope


def fit_degree_days(
    temps: Array,
    use: Array,
    weights: Array | None = None,
    balances: Iterable[float] = BALANCE_POINTS,
    cooling: bool = False,
) -> DegreeDayFit:
    """Fit the mean daily `use` of one or more periods, with the one of the `balances` that leaves the least error.

    `temps` has each day's mean temperature. For periods of several days, such as bills, it has a row for each period,
    filled up with NaN. Of balance points that fit equally well, the first is taken.
    """
    weights = np.ones(len(use)) if weights is None else weights
    mean = float(np.average(use, weights=weights))
    least = variation = float(weights @ (use - mean) ** 2)
    best = DegreeDayFit(mean, 0.0, None, 0.0, cooling)
    for balance in balances:
        days = np.nanmean(degree_days(temps, balance, cooling).reshape(len(use), -1), axis=1)
        base_load, slope = fit_line(days, use, weights)
        error = float(weights @ (use - base_load - slope * days) ** 2)
        if slope and error < least - 1e-9 * variation:
            best, least = DegreeDayFit(base_load, slope, float(balance), 1 - error / variation, cooling), error
    return best

"""Estimates what the plans would have saved, had they been followed.

In shadow mode, plans are made for a simulated twin of each zone, which gets the planned heat instead of the real heat.
The twin therefore pays for the heat that it stores, and cannot use the same stored heat twice.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.building.fitting import Model, Past
from controller.planning.building.heating import surcharged
from controller.planning.building.history import ROW, ROWS_A_DAY
from plant_models.foundation.arrays import Array

_LEAST_DAYS = 3


@dataclass(frozen=True)
class Twin:
    """A zone's twin. `planned` is its heat in each row, in the model's units, or NaN where there was no plan."""

    model: Model
    past: Past
    planned: Array

    @property
    def given(self) -> Array:
        return self.past.series(self.model.actuator)[1][:, 1]

    def offsets(self) -> Array:
        """The twin's modes minus the zone's, at the end of each row."""
        return self.model.dynamics.modes(np.outer(np.nan_to_num(self.planned - self.given), self.model.by_heat))


@dataclass(frozen=True)
class Saving:
    """The saving as a share of the heating cost, ± `doubt` at 95 %. The twins were `warmer` K above the zones."""

    share: float
    doubt: float
    days: int
    warmer: float

    def __str__(self) -> str:
        return (
            f"over {self.days} days its plans would have saved {self.share:.0%} ± {self.doubt:.0%}, "
            f"with the zones {abs(self.warmer):.1f} K {'warmer' if self.warmer > 0 else 'cooler'}"
        )


def estimate_saving(twins: Sequence[tuple[Twin, float, float]], weights: Array) -> Saving | None:
    """Estimate the saving. Each twin comes with the watts per unit of its heat, and its model's error in K."""
    from scipy.stats import t

    costs, counted = np.zeros((2, len(weights))), np.zeros(len(weights), dtype=bool)
    stored, misjudged, guessed, warmer = np.zeros(len(weights)), 0.0, 0.0, []
    for twin, watts, error in twins:
        if not (rows := np.isfinite(twin.planned + weights) & twin.past.is_known).any():
            continue
        model, offsets, usual = twin.model, twin.offsets(), watts * float(np.median(weights[rows]))
        most = model.actuator.most(twin.past.outdoor[rows])
        heats, prices = np.array([twin.given[rows], twin.planned[rows]]), weights[rows] * watts
        costs[:, rows] += surcharged(heats, most) * prices
        guessed += np.diff((surcharged(heats, most) - heats) @ prices)[0]  # the surcharges are uncertain by 100 %
        counted |= rows
        stored += usual * (offsets / model.dynamics.rates).sum(axis=1) / model.gains[0] / ROW
        misjudged += abs(usual) * error / model.gains[0] * rows.sum()
        warmer.append(offsets[rows].sum(axis=1).mean())
    costs = costs[:, counted]
    costs[1] -= np.diff(stored[counted], prepend=0.0)  # heat is paid for on the day that it is used
    days, total = costs.shape[1] // ROWS_A_DAY, float(costs[0].sum())
    if days < _LEAST_DAYS or total <= 0:
        return None
    share = 1 - float(costs[1].sum()) / total
    daily = [np.sum(day[0] * (1 - share) - day[1]) for day in np.array_split(costs, days, axis=1)]
    chance = float(t.ppf(0.975, days - 1) * np.std(daily, ddof=1)) * math.sqrt(days)
    return Saving(share, math.hypot(chance, 2 * misjudged, guessed) / total, days, float(np.mean(warmer)))

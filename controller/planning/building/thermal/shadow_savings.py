"""Estimates what the plans would have saved, had they been followed.

In shadow mode, plans are made for a simulated twin of each zone, which gets the planned heat instead of the real heat.
The twin therefore pays for the heat that it stores, and cannot use the same stored heat twice. Each pays for its heat
at the efficiency that its own water temperature gives.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.planning.building.thermal.fitting import Model
from controller.planning.building.thermal.history import ROW, ROWS_A_DAY
from controller.planning.building.thermal.past import Past
from plant_models.foundation.arrays import Array

_LEAST_DAYS = 3
# The twin runs as the zone never has. These are the standard deviations, as shares, of what it gains or loses by
# another amount of heat, and by other water if no sensor shows the water.
_GUESSED_HEAT, _GUESSED_WATER = 0.4, 0.5
_GUESSED_TIMING = 0.2  # the same for the whole saving, if a set-point is all that shows when heat was given


@dataclass(frozen=True)
class Twin:
    """A zone's twin. `planned` is its heat in each row, in the model's units, or NaN where there was no plan."""

    model: Model
    past: Past
    planned: Array

    @cached_property
    def given(self) -> Array:
        return self.model.series(self.past)[1][:, 1]

    @property
    def heat(self) -> Array:
        return np.where(np.isnan(self.planned), self.given, self.planned)

    def offsets(self) -> Array:
        """The twin's modes minus the zone's, at the end of each row."""
        return self.model.dynamics.modes(np.outer(self.heat - self.given, self.model.by_heat))

    def emitter_temps(self) -> tuple[Array, Array]:
        return self.model.likely_emitter.temps(self.heat, self.past.mean_temp + self.offsets().sum(axis=1), ROW)

    def waters(self) -> Array:
        """The water of the zone and that of its twin, as two rows."""
        emitter, past = self.model.likely_emitter, self.past
        needed = emitter.water(self.given, emitter.temps(self.given, past.mean_temp, ROW)[0])
        return np.array(
            [needed if past.water is None else past.into_emitter[1], emitter.water(self.heat, self.emitter_temps()[0])]
        )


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


@dataclass(frozen=True)
class Heating:
    """The source's `efficiency` at each row's water, and the `doubt` of its share for each kelvin.

    If the zones share their water, `lowest` is the coldest that it may be. `is_measured` if a sensor shows it.
    """

    efficiency: Callable[[Array], Array] = np.ones_like
    doubt: float = 0.0
    lowest: float | None = None
    is_measured: bool = False


def _waters(twins: Sequence[Twin], lowest: float | None) -> list[Array]:
    waters = [twin.waters() for twin in twins]
    if lowest is None:
        return waters
    heated = [np.where([twin.given > 0, twin.heat > 0], each, lowest) for twin, each in zip(twins, waters, strict=True)]
    return [np.max(heated, axis=0).clip(lowest)] * len(twins)


def estimate_saving(
    twins: Sequence[tuple[Twin, float, float]],
    weights: Array,
    heating: Heating = Heating(),
) -> Saving | None:
    """Estimate the saving. Each twin comes with the watts per unit of its heat, and its model's error in K."""
    from scipy.stats import t

    costs, counted = np.zeros((2, len(weights))), np.zeros(len(weights), dtype=bool)
    stored, warmer = np.zeros(len(weights)), []
    misjudged = by_slope = by_water = by_heat = 0.0
    waters = _waters([twin for twin, *_ in twins], heating.lowest) if twins else []
    for (twin, watts, error), water in zip(twins, waters, strict=True):
        prices = np.array([weights * watts / heating.efficiency(each) for each in water])
        if not (rows := np.isfinite(twin.planned + prices.sum(axis=0)) & twin.past.is_known).any():
            continue
        model, offsets, usual = twin.model, twin.offsets(), float(np.median(prices[1, rows]))
        paid = (np.array([twin.given, twin.heat]) * prices)[:, rows]
        costs[:, rows] += paid
        mean_water = (paid * water[:, rows]).sum(axis=1) / np.where(paid.sum(axis=1), paid.sum(axis=1), 1.0)
        by_slope += heating.doubt * float(np.diff(mean_water)[0] * paid[1].sum())
        at_same_water = twin.heat * weights * watts / heating.efficiency(np.full(len(weights), mean_water[0]))
        by_water += _GUESSED_WATER * (not heating.is_measured) * float(paid[1].sum() - at_same_water[rows].sum())
        by_heat += _GUESSED_HEAT * usual * float((twin.heat - twin.given)[rows].sum())
        counted |= rows
        stored += usual * (offsets / model.dynamics.rates).sum(axis=1) / model.gains[0] / ROW
        misjudged += abs(usual) * error / model.gains[0] * rows.sum()
        warmer.append(twin.past.sign * offsets[rows].sum(axis=1).mean())
    costs = costs[:, counted]
    costs[1] -= np.diff(stored[counted], prepend=0.0)  # heat is paid for on the day that it is used
    days, total = costs.shape[1] // ROWS_A_DAY, float(costs[0].sum())
    if days < _LEAST_DAYS or total <= 0:
        return None
    share = 1 - float(costs[1].sum()) / total
    daily = [np.sum(day[0] * (1 - share) - day[1]) for day in np.array_split(costs, days, axis=1)]
    chance = float(t.ppf(0.975, days - 1) * np.std(daily, ddof=1)) * math.sqrt(days)
    pasts = [twin.past for twin, *_ in twins]
    is_guessed = not heating.is_measured and any(past.water is not None and past.heat is None for past in pasts)
    by_timing = _GUESSED_TIMING * is_guessed * share * total
    doubt = math.hypot(chance, 2 * math.hypot(misjudged, by_slope, by_water, by_heat, by_timing))
    return Saving(share, doubt / total, days, float(np.mean(warmer)))

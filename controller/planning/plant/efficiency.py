"""A heat source's efficiency or COP at a water and an outdoor temperature, and its fit to meters.

    efficiency = usual(water, outdoor) * exp(level + by_water * (water - water0) + by_outdoor * (outdoor - outdoor0))

A heat pump's usual COP is a share of Carnot's, and a boiler's usual efficiency falls as it stops condensing. With no
meters the three corrections are zero. With meters they are fitted by ridge regression, so a short record moves them
only a little.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plant_models.foundation.arrays import Array
from plant_models.foundation.units import ZERO_CELSIUS

USUAL_WATER = 35.0
_LEAST_LIFT = 20.0  # K: an expansion valve needs some pressure across it
# The priors' standard deviations: of the level, and of the change for each kelvin of water and outdoors.
_SPREADS = np.array([0.3, 0.008, 0.012])
_SCATTER = 0.15  # of a half hour's COP; it is set high, since the errors of neighbouring rows are alike
_LEAST_LOAD = 0.1  # of the highest heat; below this, a meter's resolution and the pumps spoil the ratio

Curve = Callable[[ArrayLike, ArrayLike], Array]


def _lift(kelvin: Array) -> Array:
    return np.asarray((kelvin.clip(0) ** 4 + _LEAST_LIFT**4) ** 0.25)


def heat_pump(water: ArrayLike, outdoor: ArrayLike) -> Array:
    """Half of Carnot's COP, with 8 K lost in the heat exchangers."""
    return np.asarray(0.5 * np.add(water, ZERO_CELSIUS) / _lift(np.subtract(water, outdoor) + 8.0))


def chiller(water: ArrayLike, outdoor: ArrayLike) -> Array:
    """The same machine while it cools the water."""
    return np.asarray(0.4 * np.add(water, ZERO_CELSIUS) / _lift(np.subtract(outdoor, water) + 12.0))


def boiler(water: ArrayLike, outdoor: ArrayLike) -> Array:
    """A condensing boiler, on the fuel's upper heating value."""
    return np.asarray(np.interp(np.asarray(water, dtype=float), (30.0, 62.0, 90.0), (0.97, 0.87, 0.85)))


def rod(water: ArrayLike, outdoor: ArrayLike) -> Array:
    return np.ones_like(water, dtype=float)


_DOUBTS: dict[Curve, float] = {boiler: 0.002, rod: 0.0}  # where the water matters less than to a heat pump


@dataclass(frozen=True)
class Efficiency:
    """`unknown` is the share of the prior's doubt that the meters have left."""

    usual: Curve
    corrections: tuple[float, ...] = (0.0, 0.0, 0.0)
    centre: tuple[float, float] = (0.0, 0.0)
    unknown: float = 1.0

    @property
    def doubt(self) -> float:
        """The standard deviation of the share by which a kelvin of water changes the efficiency."""
        return self.unknown * _DOUBTS.get(self.usual, float(_SPREADS[1]))

    def at(self, water: ArrayLike, outdoor: ArrayLike) -> Array:
        level, by_water, by_outdoor = self.corrections
        moves = by_water * np.subtract(water, self.centre[0]) + by_outdoor * np.subtract(outdoor, self.centre[1])
        return np.asarray(self.usual(water, outdoor) * np.exp(level + moves))


def fit_efficiency(usual: Curve, water: Array, outdoor: Array, heat: Array, power: Array) -> Efficiency:
    """Fit the corrections to the rows in which the source ran. Rows far from the fit, as at a defrost, count less."""
    rows = np.isfinite(water + outdoor + heat + power)
    rows[rows] = (heat[rows] > _LEAST_LOAD * heat[rows].max(initial=0.0)) & (heat[rows] > 0) & (power[rows] > 0)
    if not rows.any():
        return Efficiency(usual)
    water, outdoor, power = water[rows], outdoor[rows], power[rows]
    gaps = np.log(heat[rows] / power / usual(water, outdoor))
    centre = float(water.mean()), float(outdoor.mean())
    slopes = np.column_stack([np.ones(len(gaps)), water - centre[0], outdoor - centre[1]]) * _SPREADS
    found = np.array([np.median(gaps) / _SPREADS[0], 0.0, 0.0])
    for _ in range(3):
        weighted = slopes.T * power / power.mean() / (_SCATTER**2 + (gaps - slopes @ found) ** 2)
        spread = np.linalg.inv(weighted @ slopes + np.eye(3))
        found = spread @ weighted @ gaps
    return Efficiency(usual, tuple((found * _SPREADS).tolist()), centre, float(np.sqrt(spread[1, 1])))

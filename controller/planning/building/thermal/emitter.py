"""Radiators or a floor, between the water and the room.

    heat = conductance * intake * share(opening) * max(water - offset - Te, 0)
    lag * dTe/dt = heat / conductance - (Te - room)
    share(opening) = opening / (opening + (1 - opening) * exp(bend))

Te is the emitter's temperature. `conductance` leads from it to the room, and `intake` times as much leads to it from
the water. `offset` takes up a sensor's error, and the poor output of a radiator that is barely warm.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.planning.building.thermal.history import ROW
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

# The priors of log(intake), bend and offset: their means, and their standard deviations.
USUAL, SPREADS = np.array([math.log(2.5), 0.0, 1.0]), np.array([0.7, 1.0, 1.5])
_USUAL_LAG, _LAG_SPREAD = 1.5 * HOUR, 1.3


class Emitter(NamedTuple):
    conductance: float
    lag: float
    intake: float = math.exp(USUAL[0])
    bend: float = 0.0
    offset: float = 0.0

    @classmethod
    def giving(cls, per_kelvin: float, lag: float, values: Sequence[float]) -> Emitter:
        """The emitter with this steady heat for each kelvin of water above the room. `values` are as in `USUAL`."""
        intake = math.exp(values[0])
        return cls(per_kelvin * (1 + 1 / intake), lag, intake, *values[1:])

    @property
    def values(self) -> list[float]:
        return [math.log(self.intake), self.bend, self.offset]

    @property
    def per_kelvin(self) -> float:
        return self.conductance / (1 + 1 / self.intake)

    def heat(
        self, opening: Array, water: Array, room: Array, start: float | None = None, seconds: float = ROW
    ) -> Array:
        """The mean heat in each row of a history. By default the start is steady."""
        intake = self.intake * opening / (opening + (1 - opening) * math.exp(self.bend))
        water, lags = water - self.offset, max(seconds, 1e-3) / self.lag
        settled = (room + intake * water) / (1 + intake)
        keeps, keeps_shut = np.exp(-(1 + intake) * lags), math.exp(-lags)
        temp, starts = float(max(settled[0], room[0])) if start is None else start, []
        for hot, air, target, keep in zip(water.tolist(), room.tolist(), settled.tolist(), keeps.tolist(), strict=True):
            starts.append(temp)
            temp = target + (temp - target) * keep if hot > temp else air + (temp - air) * keeps_shut
        means = settled + (starts - settled) * (1 - keeps) / ((1 + intake) * lags)
        return np.asarray(self.conductance * intake * (water - means).clip(0) * (water > starts))

    def temps(
        self, heat: Array, room: Array, seconds: Array | float, start: float | None = None
    ) -> tuple[Array, Array]:
        """The emitter's mean temperature in each slot, and that at each slot's end. By default the start is steady."""
        settled = room + heat / self.conductance
        lags = np.broadcast_to(np.maximum(seconds, 1e-3) / self.lag, len(heat))
        ends = [float(settled[0]) if start is None else start]
        for target, keep in zip(settled.tolist(), np.exp(-lags).tolist(), strict=True):
            ends.append(target + (ends[-1] - target) * keep)
        return settled - np.diff(ends) / lags, np.array(ends[1:])

    def water(self, heat: Array, temps: Array) -> Array:
        """The water temperature that gives this heat through an open valve, with the emitter at `temps`."""
        return np.asarray(temps + self.offset + heat / (self.conductance * self.intake))

    def opening(self, heat: Array, temps: Array, water: Array) -> Array:
        """The valve's position that gives this heat from this water."""
        share = (heat / (self.conductance * self.intake) / np.maximum(water - self.offset - temps, 1e-6)).clip(0, 1)
        return np.asarray(share / (share + (1 - share) * math.exp(-self.bend)))


def fit_emitter(opening: Array, water: Array, room: Array, heat: Array, before: Emitter | None) -> Emitter:
    """Fit an emitter to measured heat. Only `heat` may have gaps."""
    from scipy.optimize import least_squares

    rows = np.isfinite(heat)
    usual = max(float(heat[rows].mean()), 1e-9)
    guess = usual / max(float(np.mean((opening * (water - room).clip(0))[rows])), 1e-3)
    middles = np.array([math.log(guess), math.log(_USUAL_LAG), *USUAL])
    spreads = np.array([2.0, _LAG_SPREAD, *SPREADS])

    def emitter(place: Array) -> Emitter:
        per_kelvin, lag, *values = (middles + place * spreads).tolist()
        return Emitter.giving(math.exp(per_kelvin), math.exp(lag), values)

    def gaps(place: Array) -> Array:
        return np.append((emitter(place).heat(opening, water, room) - heat)[rows] / (0.25 * usual), place)

    start = [math.log(before.per_kelvin), math.log(before.lag), *before.values] if before else middles
    place = ((start - middles) / spreads).clip(-3.9, 3.9)
    return emitter(least_squares(gaps, place, loss="soft_l1", bounds=(-4, 4), ftol=1e-3, max_nfev=20).x)

"""A zone as three heat stores (its air, its mass and its emitter), with a filter that follows what they miss.

All is divided by the zone's loss coefficient, which no temperature can tell. So heat is in kelvin (the rise over the
outdoor air that it would hold for good), and a heat capacity is a time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from controller.planning.building.history import ROW
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

AIR, MASS, EMITTER = range(3)
# The logarithms of a shape's values are taken to be normal, with these middles and spreads.
SHAPE = {
    "air": (6 * HOUR, 1.2),
    "mass": (70 * HOUR, 1.0),
    "emitter_lag": (1.5 * HOUR, 1.3),
    "to_mass": (12.0, 1.0),
    "to_emitter": (2.5, 0.7),
    "loss_through_mass": (0.5, 1.0),  # over the loss from the air
}
# What its gains multiply, the store that each warms, and how large a gain may be expected to be.
_SUN, _DAILY = 0.03, 1.5
SOURCES = (
    ("heat", EMITTER, math.nan),
    ("sun", AIR, _SUN),
    ("sun", MASS, 2 * _SUN),
    ("sun_by_sine", MASS, _SUN),
    ("sun_by_cosine", MASS, _SUN),
    *((f"daily_{wave}", AIR, _DAILY) for wave in range(4)),
)
# In a row: chance heat into each store, the drift of the unmeasured gains, and the sensor's noise.
_CHANCE_HEAT, _DRIFT, _SENSOR = (2.0, 4.0, 2.0), 0.3, 0.06


def inputs(middles: Array, outdoor: Array, sun: Array, heat: Array) -> Array:
    """A column for the outdoor temperature, and one for each of the `SOURCES`.

    The waves over the day stand for the way that the windows face, and for the habits of those inside.
    """
    angle = middles * (2 * math.pi / DAY)
    sine, cosine = np.sin(angle), np.cos(angle)
    waves = sine, cosine, 2 * sine * cosine, cosine * cosine - sine * sine
    return np.column_stack([outdoor, heat, sun, sun, sun * sine, sun * cosine, *waves])


class Dynamics:
    """The air's temperature is the sum of a state: three modes that each decay alone, and a level that stays."""

    def __init__(self, shape: Sequence[float]) -> None:
        air, mass, lag, to_mass, to_emitter, through_mass = shape
        from_air = 1 / (1 + through_mass)
        conductances = np.diag([from_air + to_mass + to_emitter, 1 - from_air + to_mass, to_emitter])
        conductances[AIR, 1:] = conductances[1:, AIR] = -to_mass, -to_emitter
        roots = np.sqrt([air, mass, lag * to_emitter])
        self.rates, vectors = np.linalg.eigh(conductances / np.outer(roots, roots))
        # Where each mode settles under one kelvin of heat into each store, and then for each column of `inputs`.
        self._by_store = vectors / roots[:, None] * (vectors[AIR] / roots[AIR] / self.rates)
        outdoor = from_air * self._by_store[AIR] + (1 - from_air) * self._by_store[MASS]
        self.settled: Array = np.vstack([outdoor, self._by_store[[store for _, store, _ in SOURCES]]])
        self.keeps: Array = np.append(np.exp(-self.rates * ROW), 1.0)

    @cached_property
    def correction(self) -> Array:
        """The steady Kalman gain: what a surprise of one kelvin adds to the state."""
        from scipy.linalg import solve_discrete_are

        pushes = np.zeros((4, 4))
        pushes[:3, :3] = self._by_store * (1 - self.keeps[:3]) * np.array(_CHANCE_HEAT)[:, None]
        pushes[3] = _DRIFT * np.append(-self._by_store[AIR] * self.keeps[:3], self._by_store[AIR].sum())
        spread = solve_discrete_are(np.diag(self.keeps), np.ones((4, 1)), pushes.T @ pushes, [[_SENSOR**2]])
        return np.asarray(spread.sum(axis=1) / (spread.sum() + _SENSOR**2))

    def modes(self, towards: Array) -> Array:
        """At the end of each row, from zero. Along its last axis, `towards` has where each mode is heading."""
        from scipy.signal import lfilter

        return np.stack([lfilter([1 - k], [1, -k], towards[..., i], axis=0) for i, k in enumerate(self.keeps[:3])], -1)

    def surprises(self, gaps: Array) -> Array:
        """What the filter had not expected in each row, of `gaps` between a temperature and the modes' sum."""
        from scipy.signal import lfilter

        return np.asarray(lfilter(*self._whitening, gaps, axis=0))

    @cached_property
    def _whitening(self) -> tuple[Any, Any]:
        return np.poly(self.keeps), np.poly(np.diag(self.keeps) - (self.keeps * self.correction)[:, None]).real

    def errors_ahead(self, surprises: Array, rows: int) -> Array:
        """In each row, of the prediction that was made so many `rows` before."""
        from scipy.signal import lfilter

        carried = self.keeps ** np.arange(1, rows)[:, None] @ self.correction
        return np.asarray(lfilter(np.append(1.0, carried), np.ones(1), surprises, axis=0))

    def state(self, temps: Array, towards: Array) -> Array:
        """At the end of some rows, which are taken to begin as steady as their first day's mean."""
        start = towards[: round(DAY / ROW)].mean(axis=0)
        modes = self.modes(towards - start)
        surprises = self.surprises(temps - temps[0] - modes.sum(axis=1))
        learnt = self.correction * (surprises[::-1] @ self.keeps ** np.arange(len(temps))[:, None])
        return np.asarray(np.append(start + modes[-1], temps[0] - start.sum()) + learnt)

    def run(self, state: Array, towards: Array, seconds: Array) -> Array:
        """The state at the end of each slot."""
        keeps, states = np.exp(-np.outer(seconds, self.rates)), np.tile(state, (len(seconds), 1))
        modes = state[:3]
        for slot, (keep, gained) in enumerate(zip(keeps, (1 - keeps) * towards, strict=True)):
            modes = states[slot, :3] = keep * modes + gained
        return states

"""A zone as a network of three heat capacities (air, mass and emitter), with a Kalman filter for unmeasured gains.

    air * dTa/dt = f * (To - Ta) + to_mass * (Tm - Ta) + to_emitter * (Te - Ta) + sun + use + neighbours
    mass * dTm/dt = (1 - f) * (To - Tm) + to_mass * (Ta - Tm) + sun + use
    emitter_lag * to_emitter * dTe/dt = to_emitter * (Ta - Te) + heat

To is the outdoor temperature, and f = 1 / (1 + loss_through_mass). Everything is divided by the zone's heat loss
coefficient, which temperatures alone cannot reveal. So a heat capacity is a time, and a heat flow is in kelvin: about
the steady rise above the outdoor temperature that it would cause. The other heat flows are each a sum of fitted gains
times the inputs in `SOURCES`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from controller.planning.building.thermal.history import ROW
from controller.planning.building.thermal.sun import Location, beams
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

AIR, MASS, EMITTER, OUTDOORS = range(4)
# The prior of each value is log-normal: its median, and the standard deviation of its logarithm.
SHAPE = {
    "air": (6 * HOUR, 1.2),
    "mass": (70 * HOUR, 1.0),
    "emitter_lag": (1.5 * HOUR, 1.3),
    "to_mass": (12.0, 1.0),
    "to_emitter": (2.5, 0.7),
    "loss_through_mass": (0.5, 1.0),  # as a multiple of the loss from the air
}
# For each fitted gain: its input, the capacity that it heats, and the standard deviation of its prior.
# Stored models have their gains in this order, so a new one goes at the end.
_SUN, _DAILY, _AWAY = 0.03, 1.5, 4.0
_DAY_KNOTS, _REST_DAY_KNOTS = 12, 8
SOURCES = (
    ("heat", EMITTER, math.nan),
    ("sun", AIR, _SUN),
    ("sun", MASS, 2 * _SUN),
    ("sun_by_sine", MASS, _SUN),
    ("sun_by_cosine", MASS, _SUN),
    *((f"daily_{wave}", AIR, _DAILY) for wave in range(4)),
    *((f"sun_{wall}", store, _SUN) for store in (AIR, MASS) for wall in ("east", "equator", "west")),
    *((f"day_{knot}", AIR, _DAILY) for knot in range(_DAY_KNOTS)),
    *((f"rest_day_{knot}", AIR, _DAILY) for knot in range(_REST_DAY_KNOTS)),
    ("away", AIR, _AWAY),
    ("away", MASS, _AWAY),
    ("away_by_cold", AIR, 0.15),  # ventilation that stops
    ("outdoor", AIR, 0.15),  # negative where part of the loss goes to the ground, which does not follow the weather
    ("outdoor", MASS, 0.25),
    ("neighbours", AIR, 1.0),
)
STORES = np.array([OUTDOORS, *(store for _, store, _ in SOURCES)])  # of each column of `inputs`
HEAT, NEIGHBOURS = 0, len(SOURCES) - 1  # among the gains
# The filter's noise per row, in K: random heat into each capacity, drift of unmeasured gains, and sensor noise.
_CHANCE_HEAT, _DRIFT, _SENSOR = (2.0, 4.0, 2.0), 0.3, 0.06


class Use(NamedTuple):
    """How a zone is used in each row. `away` is 1 in a set-back, and `gap` is how much warmer its neighbours are."""

    clock: Array  # the local time of day, in seconds
    rest_day: Array
    away: Array
    bound: Array  # the end of the comfort band that takes energy to keep
    gap: Array


def _knots(clock: Array, count: int) -> Array:
    """Triangles round `count` times of the day. Any sum of them is a daily profile of straight lines."""
    apart = (clock[:, None] * (count / DAY) - np.arange(count) + count / 2) % count - count / 2
    return np.asarray((1 - np.abs(apart)).clip(0))


def inputs(
    middles: Array, outdoor: Array, sun: Array, heat: Array, use: Use | None = None, location: Location | None = None
) -> Array:
    """The model's inputs: a column for the outdoor temperature, and one for each of the `SOURCES`.

    The sun on three walls lets the fit find which way the windows face, and the sun times a daily wave finds shade.
    """
    angle = middles * (2 * math.pi / DAY)
    sine, cosine = np.sin(angle), np.cos(angle)
    waves = sine, cosine, 2 * sine * cosine, cosine * cosine - sine * sine
    walls = beams(middles, sun, location) if location else np.zeros((len(middles), 3))
    clock, rest_day, away, bound, gap = use or Use(middles % DAY, *np.zeros((4, len(middles))))
    days = _knots(clock, _DAY_KNOTS), _knots(clock, _REST_DAY_KNOTS) * rest_day[:, None]
    weather = outdoor, heat, sun, sun, sun * sine, sun * cosine
    absence = away, away, away * (bound - outdoor)
    return np.column_stack([*weather, *waves, walls, walls, *days, *absence, outdoor, outdoor, gap])


class Dynamics:
    """The network in modal form. The state is three modes, which decay independently, and a constant offset.

        mode[t] = keep * mode[t-1] + (1 - keep) * towards[t],  keep = exp(-rate * seconds)
        air temperature = sum(modes) + offset

    `towards` is a mode's steady state under the inputs. A "surprise" is the Kalman filter's innovation.
    """

    def __init__(self, shape: Sequence[float]) -> None:
        air, mass, lag, to_mass, to_emitter, through_mass = shape
        from_air = 1 / (1 + through_mass)
        conductances = np.diag([from_air + to_mass + to_emitter, 1 - from_air + to_mass, to_emitter])
        conductances[AIR, 1:] = conductances[1:, AIR] = -to_mass, -to_emitter
        roots = np.sqrt([air, mass, lag * to_emitter])
        self.rates, vectors = np.linalg.eigh(conductances / np.outer(roots, roots))
        # Each mode's steady state under one kelvin of heat into each capacity, and then for each column of `inputs`.
        self._by_store = vectors / roots[:, None] * (vectors[AIR] / roots[AIR] / self.rates)
        outdoor = from_air * self._by_store[AIR] + (1 - from_air) * self._by_store[MASS]
        self._by_entry = np.vstack([self._by_store, outdoor])
        self.settled: Array = self._by_entry[STORES]
        self.keeps: Array = np.append(np.exp(-self.rates * ROW), 1.0)

    @cached_property
    def correction(self) -> Array:
        """The steady-state Kalman gain: what an innovation of one kelvin adds to the state."""
        from scipy.linalg import solve_discrete_are

        pushes = np.zeros((4, 4))
        pushes[:3, :3] = self._by_store * (1 - self.keeps[:3]) * np.array(_CHANCE_HEAT)[:, None]
        pushes[3] = _DRIFT * np.append(-self._by_store[AIR] * self.keeps[:3], self._by_store[AIR].sum())
        spread = solve_discrete_are(np.diag(self.keeps), np.ones((4, 1)), pushes.T @ pushes, [[_SENSOR**2]])
        return np.asarray(spread.sum(axis=1) / (spread.sum() + _SENSOR**2))

    def modes(self, towards: Array) -> Array:
        """The modes at the end of each row, starting from zero. The last axis of `towards` is the mode."""
        from scipy.signal import lfilter

        return np.stack([lfilter([1 - k], [1, -k], towards[..., i], axis=0) for i, k in enumerate(self.keeps[:3])], -1)

    def surprises(self, gaps: Array) -> Array:
        """The filter's innovation in each row, given `gaps` = measured temperature - sum(modes)."""
        from scipy.signal import lfilter

        return np.asarray(lfilter(*self._whitening, gaps, axis=0))

    @cached_property
    def _whitening(self) -> tuple[Any, Any]:
        return np.poly(self.keeps), np.poly(np.diag(self.keeps) - (self.keeps * self.correction)[:, None]).real

    def surprises_from(self, moves: Array, store: int) -> Array:
        """The same as `surprises` of the air's response to inputs that heat one capacity, in a single filter."""
        from scipy.signal import lfilter

        a, b, c = self.keeps[:3].tolist()
        others = np.array([[1, -x - y - 1, x * y + x + y, -x * y] for x, y in ((b, c), (a, c), (a, b))])
        numerator = self._by_entry[store] * (1 - self.keeps[:3]) @ others
        return np.asarray(lfilter(numerator, self._whitening[1], moves, axis=0))

    def errors_ahead(self, surprises: Array, rows: int) -> Array:
        """The error in each row of the prediction that was made `rows` rows earlier."""
        from scipy.signal import lfilter

        carried = self.keeps ** np.arange(1, rows)[:, None] @ self.correction
        return np.asarray(lfilter(np.append(1.0, carried), np.ones(1), surprises, axis=0))

    def state(self, temps: Array, towards: Array) -> Array:
        """The filtered state after these rows, assuming a steady start at the first day's mean inputs."""
        start = towards[: round(DAY / ROW)].mean(axis=0)
        modes = self.modes(towards - start)
        surprises = self.surprises(temps - temps[0] - modes.sum(axis=1))
        learnt = self.correction * (surprises[::-1] @ self.keeps ** np.arange(len(temps))[:, None])
        return np.asarray(np.append(start + modes[-1], temps[0] - start.sum()) + learnt)

    def corrected(self, state: Array, temp: float, notable: float) -> Array:
        """Correct a state by a reading. What exceeds a `notable` surprise is taken as a draught on the air."""
        surprise, draught = temp - state.sum(), np.append(self._by_store[AIR] * self.rates, 0.0)
        usual = min(max(surprise, -notable), notable)
        return np.asarray(state + self.correction * usual + draught / draught.sum() * (surprise - usual))

    def run(self, state: Array, towards: Array, seconds: Array) -> Array:
        """Simulate from `state`, and return the state at the end of each slot."""
        keeps, states = np.exp(-np.outer(seconds, self.rates)), np.tile(state, (len(seconds), 1))
        modes = state[:3]
        for slot, (keep, gained) in enumerate(zip(keeps, (1 - keeps) * towards, strict=True)):
            modes = states[slot, :3] = keep * modes + gained
        return states

"""Finds the supply temperatures that keep the zones warm for the least bought energy, cost or CO₂."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from plant_models.components.buildings.zone import Zone
from plant_models.engine.component import Component
from plant_models.engine.plant import SteadyModel
from plant_models.foundation.arrays import Array

_NUDGE = 1e-4
_LEAST_COMMAND = 1e-3  # at exactly zero a branch leaves the network, and the model has a kink
_REPEATS, _REPEATS_AFTER_NUDGE = 7, 3
_PRICE_OF_SHORTFALL = 2.0  # per kelvin, as a share of what is bought: far more than a cooler zone saves
_KELVIN = 10.0  # brings temperatures to the scale of the commands
_TOLERANCE = 0.1
_MOST_ITERATIONS = 15


@dataclass(frozen=True)
class Supply:
    """A temperature that a loop holds at its set-point by moving `actuators`."""

    measure: Callable[[], float]
    actuators: Sequence[Component]
    low: float
    high: float


@dataclass(frozen=True)
class Load:
    zone: Zone
    actuators: Sequence[Component]
    max_opening: float


@dataclass(frozen=True)
class Conditions:
    """The inputs from one scan. `held` has the temperatures to hold, and `commands` those of all other actuators."""

    outdoor: float
    held: Sequence[tuple[Component, float]]
    commands: Sequence[tuple[Component, float]]
    weights: Mapping[str, float]  # the cost, CO₂ or energy of a joule of each carrier


@dataclass(frozen=True)
class Optimum:
    """The solution. `shortfall` is how far the coldest zone would still be below its set-point, in K."""

    setpoints: list[float]
    bought: float
    shortfall: float


class _Attempt(NamedTuple):
    commands: Array
    shortfall: float
    fits: bool


class NoOptimum(Exception):  # noqa: N818
    """The solver found no set-points that fit."""


class SetpointProblem:
    """A nonlinear program over the plant's steady state. The set-points are the supply temperatures at its optimum.

        minimise    bought(commands) / scale + _PRICE_OF_SHORTFALL * shortfall
        subject to  low <= supply temperature <= high,  zone surplus + shortfall >= 0

    Only one thread may use it at a time. Each solution is the next one's starting point.
    """

    def __init__(self, model: SteadyModel, supplies: Sequence[Supply], loads: Sequence[Load]) -> None:
        self._model = model
        self._supplies = supplies
        self._loads = loads
        self._weights: Mapping[str, float] = {}
        self._actuators = [supply.actuators for supply in supplies] + [load.actuators for load in loads]
        self._most = np.array([1.0] * len(supplies) + [load.max_opening for load in loads])
        self._last: Array | None = None

    def solve(self, conditions: Conditions) -> Optimum:
        self._weights = conditions.weights
        self._model.set_weather(conditions.outdoor)
        for part, temp in conditions.held:
            part.hold(temp)
        for part, command in conditions.commands:
            part.command = command
        middle = self._most / 2
        scale = max(abs(self._evaluate(middle, _REPEATS)[0]), 1e-12)
        last, self._last = self._last, None
        attempt = None if last is None else self._minimise(last, scale)
        if attempt is None or not attempt.fits or attempt.shortfall > _TOLERANCE:
            attempt = self._minimise(middle, scale)
        if not attempt.fits:  # it ran out of iterations on the way
            attempt = self._minimise(attempt.commands, scale)
        if not attempt.fits:
            raise NoOptimum("no set-points within their ranges fit the model; are its pumps running?")
        commands = self._last = attempt.commands
        bought, *rest = self._evaluate(commands, _REPEATS).tolist()
        temps, surpluses = rest[: len(self._supplies)], rest[len(self._supplies) :]
        # A source that is planned at full output gets its highest set-point, so that its loop keeps it there.
        setpoints = [
            supply.high if command > 0.999 else min(max(temp, supply.low), supply.high)
            for supply, temp, command in zip(self._supplies, temps, commands, strict=False)
        ]
        return Optimum(setpoints, bought, max(0.0, -min(surpluses)))

    def _evaluate(self, commands: Array, repeats: int) -> Array:
        """Settle the model, and return the bought energy, each supply's temperature and each zone's surplus."""
        for parts, command in zip(self._actuators, commands.tolist(), strict=True):
            for part in parts:
                part.command = command
        self._model.settle(repeats)
        temps = [supply.measure() for supply in self._supplies]
        return np.array([self._model.bought(self._weights), *temps, *(load.zone.surplus() for load in self._loads)])

    def _minimise(self, start: Array, scale: float) -> _Attempt:
        """Run SLSQP. The optimum is flat, so any answer within the limits is taken, even before convergence."""
        from scipy.optimize import minimize

        count, supplies = len(start), len(self._supplies)
        values, slopes = _cached(lambda x: self._evaluate(x, _REPEATS)), _cached(self._slopes)
        # The constraints, as rows over the results of `_evaluate`: each supply's two limits, then each zone's surplus.
        rows = np.eye(count + 1)[[*range(1, supplies + 1), *range(1, count + 1)]] / _KELVIN
        rows[:supplies] *= -1
        ends = np.array([s.high for s in self._supplies] + [-s.low for s in self._supplies] + [0.0] * len(self._loads))
        eased = np.array([0.0] * 2 * supplies + [1.0] * len(self._loads))

        def limits(x: Array) -> Array:
            return np.asarray(rows @ values(x[:-1]) + (ends + eased * x[-1]) / _KELVIN)

        def limit_slopes(x: Array) -> Array:
            return np.column_stack([rows @ slopes(x[:-1]), eased / _KELVIN])

        def objective(x: Array) -> float:
            return float(values(x[:-1])[0] / scale + _PRICE_OF_SHORTFALL * x[-1])

        def gradient(x: Array) -> Array:
            return np.append(slopes(x[:-1])[0] / scale, _PRICE_OF_SHORTFALL)

        bounds = [*((_LEAST_COMMAND, float(most)) for most in self._most), (0.0, np.inf)]
        constraints: Any = {"type": "ineq", "fun": limits, "jac": limit_slopes}
        options: Any = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-5}
        first = np.append(start, 0.0)
        found = minimize(
            objective, first, method="SLSQP", jac=gradient, bounds=bounds, constraints=constraints, options=options
        )
        return _Attempt(np.array(found.x[:-1]), float(found.x[-1]), bool(limits(found.x).min() > -_TOLERANCE / _KELVIN))

    def _slopes(self, commands: Array) -> Array:
        base = self._evaluate(commands, _REPEATS)
        nudges = np.eye(len(commands)) * -_NUDGE
        return np.column_stack([(base - self._evaluate(commands + n, _REPEATS_AFTER_NUDGE)) / _NUDGE for n in nudges])


def _cached(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Cache the last result, since the solver asks for the objective and the constraints at the same point."""
    by_bytes = lru_cache(maxsize=1)(lambda key: function(np.frombuffer(key)))
    return lambda x: by_bytes(x.tobytes())

"""Estimates how far a week's readings shift a model's values from the baseline, allowing for errors in both."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from plant_models.foundation.arrays import Array

FREE = 1.0  # the prior spread of a value that a fault may have changed
SENSOR_ERROR, ROOM_ERROR = 0.4, 1.5  # K: between two sensors, and of a room's assumed temperature
UNEXPLAINED = "no values of its keys make the model follow {points}: {scatter:.1f} K is left; check those sensors"
_ALIKE = 6  # this many neighbouring residuals count as one independent residual
_LEAST_SCATTER = 0.15  # K
_LONGEST_STEP, _FURTHEST, _ROUNDS = 0.5, 3.0, 8

# A model takes the logarithms of some factors. It returns residuals, and columns whose multiples may be added to it.
Model = Callable[..., tuple[Array, Array]]


@dataclass(frozen=True)
class Shift:
    """The logarithm of a factor on a baseline's value, and its standard error."""

    log: float
    error: float

    @property
    def factor(self) -> float:
        return math.exp(self.log)

    def below(self, factor: float) -> bool:
        return self.log + 2 * self.error < math.log(factor)

    def above(self, factor: float) -> bool:
        return self.log - 2 * self.error > math.log(factor)


@dataclass(frozen=True)
class Shifted:
    """One explanation of the readings. A lower `cost` is likelier, and `scatter` is the RMS residual in K."""

    shifts: list[Shift]
    scatter: float
    cost: float
    place: Array


def shifted(model: Model, steps: Sequence[float], spreads: Sequence[float], of_columns: Sequence[float]) -> Shifted:
    """Fit the shifts by Gauss-Newton, with normal priors: `spreads` on the logarithms, `of_columns` on the columns.

    The model is run only at multiples of `steps`, so that the matrices cached for one week serve the next.
    """
    grid, priors, count = np.array(steps), np.array([*spreads, *of_columns]), len(steps)
    run = cache(lambda *place: model(*(np.array(place) * grid).tolist()))
    place, scatter = np.zeros(count), 1.0
    for _ in range(_ROUNDS):
        gaps, columns = run(*place)
        slopes = np.column_stack(
            [*((gaps - run(*(place + one))[0]) / step for one, step in zip(np.eye(count), grid, strict=True)), columns]
        )
        from_baseline = gaps + slopes[:, :count] @ (place * grid)
        for _ in range(3):
            weight = 1 / (_ALIKE * scatter**2)
            spread = np.linalg.inv(weight * slopes.T @ slopes + np.diag(priors**-2.0))
            found = weight * spread @ slopes.T @ from_baseline
            scatter = max(float(np.sqrt(np.mean((from_baseline - slopes @ found) ** 2))), _LEAST_SCATTER)
        move = found[:count] - place * grid
        if np.all(np.abs(move) <= 2 * grid):
            break
        move *= min(1.0, _LONGEST_STEP / np.abs(move).max())
        place = np.rint((place * grid + move).clip(-_FURTHEST, _FURTHEST) / grid)
    errors = np.sqrt(np.diag(spread))
    shifts = [
        Shift(*pair) for pair in zip(found[:count].clip(-_FURTHEST, _FURTHEST).tolist(), errors.tolist(), strict=False)
    ]
    cost = 2 * len(gaps) / _ALIKE * math.log(scatter) + float(np.sum((found / priors) ** 2))
    cost += float(2 * np.log(priors).sum() - np.linalg.slogdet(spread)[1])  # the penalty for each free value
    return Shifted(shifts, scatter, cost, place * grid)

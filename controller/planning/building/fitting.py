"""Fits a zone's actuator and model to its history. The model minimises the errors from 30 min to 12 h ahead."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from controller.planning.building.history import ROW, ROWS_A_DAY
from controller.planning.building.model import SHAPE, SOURCES, Dynamics, inputs
from plant_models.foundation.arrays import Array, Mask, bridged

BEND_SPREAD, SLOPE_SPREAD = 0.6, 0.02
_LEAST_EFFORT = 0.02
_MILDEST, _COLDEST = 18.0, -30.0
N = TypeVar("N", float, Array)
_AHEAD = (1, 4, 10, 24)  # rows
_RUN_IN = 12  # rows that the Kalman filter needs to settle after a gap
_ALIKE = 3.0  # a row's errors at the different lead times are correlated, so each counts this much less
_LEAST_SCATTER = 0.03  # K
_USUAL_GAINS = 3.0  # K
_HEAT_SPREAD, _DRIFT_SPREAD = 0.35, 0.5


class Actuator(NamedTuple):
    """The heat output of a valve, compressor or set-point, for an actuator position (`effort`) from 0 to 1.

        heat = top * exp(slope * outdoor) * effort / (effort + (1 - effort) * exp(bend))

    `top` is the full output at 0 °C outdoors. `bend` is 0 for a straight line, and negative for quick opening.
    """

    top: float = 1.0
    bend: float = 0.0
    slope: float = 0.0

    def most(self, outdoor: Array) -> Array:
        return np.asarray(self.top * np.exp(self.slope * outdoor.clip(_COLDEST, _MILDEST)))

    def share(self, effort: N) -> N:
        """The share of the full output that this position gives."""
        return effort / (effort + (1 - effort) * math.exp(self.bend))

    def effort(self, share: float) -> float:
        return Actuator(bend=-self.bend).share(share)

    def heat(self, effort: Array, outdoor: Array) -> Array:
        return self.most(outdoor) * self.share(effort)


def fit_actuator(effort: Array, outdoor: Array, heat: Array) -> Actuator:
    """Fit the characteristic to measured heat. With no known positions, the full output is the highest heat seen."""
    from scipy.optimize import least_squares

    rows = (effort > _LEAST_EFFORT) & (heat > 0) & np.isfinite(outdoor)
    if not rows.any():
        return Actuator(float(np.nanmax(heat)))
    effort, outdoor, heat = effort[rows], outdoor[rows], heat[rows]
    guess = float(heat.sum() / effort.sum())

    def actuator(values: Sequence[float]) -> Actuator:
        return Actuator(guess * math.exp(values[0]), values[1] * BEND_SPREAD, values[2] * SLOPE_SPREAD)

    def gaps(values: Array) -> Array:
        return np.append((actuator(values.tolist()).heat(effort, outdoor) - heat) / (0.1 * guess), values[1:])

    return actuator(least_squares(gaps, np.zeros(3), loss="soft_l1", bounds=(-4, 4), ftol=1e-4).x.tolist())


@dataclass(frozen=True)
class Past:
    """One zone's history by half hours, with NaN for unknown values. `heat` is None if it is not measured."""

    ends: Array
    temp: Array
    outdoor: Array
    sun: Array
    effort: Array
    heat: Array | None
    stretches: list[slice]

    def without_last(self, rows: int) -> Past:
        return replace(self, temp=np.where(np.arange(len(self.temp)) < len(self.temp) - rows, self.temp, np.nan))

    @property
    def given(self) -> Array:
        return self.effort if self.heat is None else self.heat

    @cached_property
    def is_known(self) -> Mask:
        return np.asarray(np.isfinite(self.temp + self.outdoor + self.given))

    def can_predict(self, ahead: int) -> Mask:
        """Mark the rows that can be predicted from `ahead` rows earlier without crossing an unknown row."""
        able = np.zeros(len(self.temp), dtype=bool)
        for rows in self.stretches:
            unknown = np.convolve(~self.is_known[rows], np.ones(ahead + 2))[: rows.stop - rows.start]
            able[rows] = (unknown == 0) & (np.arange(len(unknown)) >= _RUN_IN + ahead)
        return able

    @cached_property
    def _bridged(self) -> tuple[Array, Array]:
        sun = self.sun
        if (lacking := np.isnan(sun)).any():  # use the mean irradiance at that time of day
            times = (self.ends // ROW % ROWS_A_DAY).astype(int)
            sums, counts = (np.bincount(times[~lacking], each, ROWS_A_DAY) for each in (sun[~lacking], None))
            sun = np.where(lacking, (sums / counts.clip(1))[times], sun)
        return bridged(self.temp), inputs(self.ends - ROW / 2, bridged(self.outdoor), sun, bridged(self.given))

    def series(self, actuator: Actuator) -> tuple[Array, Array]:
        """The temperature and the model's inputs, with their gaps filled."""
        temp, columns = self._bridged
        if self.heat is None:
            columns = columns.copy()
            columns[:, 1] = actuator.heat(columns[:, 1], columns[:, 0])
        return temp, columns


@dataclass(frozen=True)
class Model:
    """A zone's fitted model. `shape` has the values of `SHAPE`, and `gains` convert the `SOURCES` to kelvin.

    Heat is in watts if it is measured, and otherwise a share of the actuator's full output at 0 °C outdoors.
    """

    shape: tuple[float, ...]
    gains: tuple[float, ...]
    actuator: Actuator

    @property
    def dynamics(self) -> Dynamics:
        return _dynamics(self.shape)

    def towards(self, columns: Array) -> Array:
        """The steady state of each mode under each row of inputs."""
        return np.asarray(columns * [1.0, *self.gains] @ self.dynamics.settled)

    @property
    def by_heat(self) -> Array:
        return np.asarray(self.gains[0] * self.dynamics.settled[1])

    def errors(self, past: Past, ahead: int, blind: bool = False) -> Array:
        """The errors of predictions `ahead` rows ahead. If `blind`, the heat is replaced by its mean over a day."""
        temp, columns = past.series(self.actuator)
        if blind:
            columns, first = columns.copy(), columns[:ROWS_A_DAY, 1].mean()
            columns[:, 1] = first + np.convolve(columns[:, 1] - first, np.ones(ROWS_A_DAY))[: len(temp)] / ROWS_A_DAY
        surprises = _surprises(self.dynamics, temp, columns, past.stretches) @ [1.0, *np.negative(self.gains)]
        return np.where(past.can_predict(ahead), self.dynamics.errors_ahead(surprises, ahead), np.nan)


_dynamics = lru_cache(maxsize=256)(Dynamics)


def _surprises(dynamics: Dynamics, temp: Array, columns: Array, stretches: list[slice]) -> Array:
    """The Kalman filter's innovations for each input. The model's are column 0 - the other columns @ gains."""
    found = np.zeros(columns.shape)
    for rows in stretches:
        moves = columns[rows] - columns[rows][:ROWS_A_DAY].mean(axis=0)
        responses = dynamics.modes(moves[:, :, None] * dynamics.settled).sum(axis=2)
        responses[:, 0] = temp[rows] - temp[rows][0] - responses[:, 0]
        found[rows] = dynamics.surprises(responses)
    return found


class _Fit:
    """Separable least squares: the solver searches for the shape, and each shape's gains are solved for linearly."""

    def __init__(self, past: Past, before: Model | None) -> None:
        self._past, self._before = past, before
        self._rows = [np.flatnonzero(past.can_predict(ahead)) for ahead in _AHEAD]
        self._weights = [
            np.full(len(rows), 1 / (0.1 * ahead * _ALIKE)) for rows, ahead in zip(self._rows, _AHEAD, strict=True)
        ]
        self._metered = None if past.heat is None else fit_actuator(past.effort, past.outdoor, past.heat)
        middles, spreads = np.array(list(SHAPE.values())).T
        self._middles = np.append(np.log(middles), [0.0, 0.0])[: 6 if self._metered else 8]
        self._spreads = np.append(spreads, [BEND_SPREAD, SLOPE_SPREAD])[: len(self._middles)]
        self.start = np.zeros(len(self._middles))
        if before:
            values = np.append(np.log(before.shape), before.actuator[1:])[: len(self._middles)]
            self.start = ((values - self._middles) / self._spreads).clip(-3.9, 3.9)

    def solve(self, place: Array) -> tuple[Model, list[Array], Array]:
        """For a shape, in standard deviations from the prior: the model, its errors by lead, and prior residuals."""
        values, past = self._middles + place * self._spreads, self._past
        shape, actuator = tuple(np.exp(values[:6]).tolist()), self._metered or Actuator(1.0, *values[6:].tolist())
        dynamics, (temp, columns) = Dynamics(shape), past.series(actuator)
        surprises = _surprises(dynamics, temp, columns, past.stretches)
        errors = [dynamics.errors_ahead(surprises, a)[rows] for a, rows in zip(_AHEAD, self._rows, strict=True)]
        weighted = np.vstack([each * weights[:, None] for each, weights in zip(errors, self._weights, strict=True)])
        usual, spreads = np.zeros(len(SOURCES)), np.array([spread for *_, spread in SOURCES])
        usual[0] = self._heat_gain(temp[past.is_known], columns[past.is_known])
        spreads[0] = _HEAT_SPREAD * usual[0]
        slopes, gaps = weighted[:, 1:] * spreads, weighted[:, 0] - weighted[:, 1:] @ usual
        moves = np.linalg.solve(slopes.T @ slopes + np.eye(len(usual)), slopes.T @ gaps)
        gains = usual + moves * spreads
        drift = (place - self.start) / _DRIFT_SPREAD if self._before else np.zeros(0)
        model = Model(shape, tuple(gains.tolist()), actuator)
        return model, [each @ [1.0, *-gains] for each in errors], np.concatenate([moves, place, drift])

    def _heat_gain(self, temp: Array, columns: Array) -> float:
        """The prior for the heat's gain: the previous model's, or else from the mean heat balance of the history."""
        if self._before and self._before.gains[0] > 0:
            return self._before.gains[0]
        return max(float(np.mean(temp - columns[:, 0])) - _USUAL_GAINS, 1.0) / float(columns[:, 1].mean())

    def reweigh(self, place: Array) -> None:
        """Weight the errors by their scatter at each lead. Outliers, as after an open window, get little weight."""
        found, self._weights = self.solve(place)[1], []
        for ahead, errors in zip(_AHEAD, found, strict=True):
            scatter = max(1.5 * float(np.median(np.abs(errors))), _LEAST_SCATTER) if len(errors) else 1.0
            self._weights.append(1 / (scatter * np.sqrt(_ALIKE * ahead * (1 + (errors / scatter / 2.5) ** 2))))

    def gaps(self, place: Array) -> Array:
        _, errors, unlikely = self.solve(place)
        return np.concatenate([*(each * w for each, w in zip(errors, self._weights, strict=True)), unlikely])


def fit_model(past: Past, before: Model | None) -> Model:
    """Fit a model, with the one `before` as a prior. That keeps the model sound through mild weeks with little heat."""
    from scipy.optimize import least_squares

    fit = _Fit(past, before)
    place = fit.start
    fit.reweigh(place)
    for _ in range(1 if before else 3):
        fit.reweigh(place)
        place = least_squares(fit.gaps, place, bounds=(-4, 4), ftol=3e-3, max_nfev=12).x
    return fit.solve(place)[0]

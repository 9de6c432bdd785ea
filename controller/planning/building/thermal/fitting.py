"""Fits a zone's model to its history. The model minimises the errors from 30 min to 12 h ahead."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from controller.planning.building.thermal import emitter as emitters
from controller.planning.building.thermal.actuator import BEND_SPREAD, SLOPE_SPREAD, Actuator, fit_actuator
from controller.planning.building.thermal.emitter import Emitter, fit_emitter
from controller.planning.building.thermal.history import ROWS_A_DAY
from controller.planning.building.thermal.model import HEAT, NEIGHBOURS, SHAPE, SOURCES, STORES, Dynamics
from controller.planning.building.thermal.past import Past
from controller.planning.building.thermal.sun import Location
from plant_models.foundation.arrays import Array, Rows

_AHEAD = (1, 4, 10, 24)  # rows
_ALIKE = 3.0  # a row's errors at the different lead times are correlated, so each counts this much less
_LEAST_SCATTER = 0.03  # K
_USUAL_GAINS = 3.0  # K
_HEAT_SPREAD, _DRIFT_SPREAD = 0.35, 0.5
_NUDGE = 1e-4  # standard deviations, for the slopes
_LAG, _TO_EMITTER = (list(SHAPE).index(name) for name in ("emitter_lag", "to_emitter"))
_EACH_STORE = np.unique(STORES)


@dataclass(frozen=True)
class Model:
    """A zone's fitted model. `shape` has the values of `SHAPE`, and `gains` convert the `SOURCES` to kelvin.

    Heat is in watts if it is measured, and otherwise a share of the full output. It comes from the `emitter` if the
    water's temperature is known, and otherwise from the `actuator`.
    """

    shape: tuple[float, ...]
    gains: tuple[float, ...]
    actuator: Actuator
    emitter: Emitter | None = None
    location: Location | None = None

    def plain(self) -> dict[str, Any]:
        return {key: list(getattr(self, key)) for key in self.__dataclass_fields__ if getattr(self, key)}

    @classmethod
    def of(cls, plain: dict[str, Any]) -> Model:
        emitter, location = plain.get("emitter"), plain.get("location")
        basics = tuple(plain["shape"]), tuple(plain["gains"]), Actuator(*plain["actuator"])
        return cls(*basics, emitter and Emitter(*emitter), location and Location(*location))

    @property
    def dynamics(self) -> Dynamics:
        return _dynamics(self.shape)

    @cached_property
    def factors(self) -> Array:
        """The gain of each column of the inputs. A model from before an input existed has zero for it."""
        return np.array([1.0, *self.gains, *[0.0] * (len(SOURCES) - len(self.gains))])

    def towards(self, columns: Array) -> Array:
        """The steady state of each mode under each row of inputs."""
        return np.asarray(columns * self.factors @ self.dynamics.settled)

    @property
    def by_heat(self) -> Array:
        return np.asarray(self.gains[HEAT] * self.dynamics.settled[1 + HEAT])

    @property
    def by_neighbours(self) -> Array:
        return np.asarray(self.factors[1 + NEIGHBOURS] * self.dynamics.settled[1 + NEIGHBOURS])

    @property
    def likely_emitter(self) -> Emitter:
        """The fitted emitter, or else the one that the network implies."""
        return self.emitter or Emitter(self.shape[_TO_EMITTER] / self.gains[HEAT], self.shape[_LAG])

    def with_emitter(self, span: float) -> Model:
        """The model with a usual emitter that gives the actuator's `top` with water `span` above the room."""
        usual = Emitter.giving(self.actuator.top / span, self.shape[_LAG], emitters.USUAL.tolist())
        return replace(self, emitter=usual)

    def series(self, past: Past) -> tuple[Array, Array]:
        return past.series(self.emitter or self.actuator, self.location)

    def errors(self, past: Past, ahead: int, blind: bool = False) -> Array:
        """The errors of predictions `ahead` rows ahead. If `blind`, the heat is replaced by its mean over a day."""
        temp, columns = self.series(past)
        if blind:
            first = columns[:ROWS_A_DAY, 1].mean()
            columns[:, 1] = first + np.convolve(columns[:, 1] - first, np.ones(ROWS_A_DAY))[: len(temp)] / ROWS_A_DAY
        surprises = _surprises(self.dynamics, past, _by_store(columns, self.factors), _EACH_STORE).sum(axis=1)
        return np.where(past.can_predict(ahead), self.dynamics.errors_ahead(surprises, ahead), np.nan)


_dynamics = lru_cache(maxsize=256)(Dynamics)


def _by_store(columns: Array, factors: Array) -> Array:
    """The inputs summed into one column for each of `_EACH_STORE`."""
    return np.asarray(columns @ (factors[:, None] * (STORES[:, None] == _EACH_STORE)))


def _surprises(dynamics: Dynamics, past: Past, columns: Array, stores: Rows) -> Array:
    """The Kalman filter's innovations: a column for the temperature, and then one for each input's share in them."""
    found = np.zeros((len(columns), 1 + len(stores)))
    for rows in past.stretches:
        temp, moves = past.filled_temp[rows], columns[rows][:ROWS_A_DAY].mean(axis=0) - columns[rows]
        found[rows, 0] = dynamics.surprises(temp - temp[0])
        for store in _EACH_STORE.tolist():
            found[rows, 1:][:, stores == store] = dynamics.surprises_from(moves[:, stores == store], store)
    return found


class _Solved(NamedTuple):
    """The best gains for one shape. `moves` are their distances from the prior, and `slopes` the errors' by those."""

    model: Model
    errors: Array
    moves: Array
    slopes: Array


class _Fit:
    """Separable least squares: the solver searches for the shape, and each shape's gains are solved for linearly.

    A `place` is a shape, with the actuator's or emitter's values if no meter gives them, in standard deviations from
    the prior.
    """

    def __init__(self, past: Past, before: Model | None) -> None:
        self._past, self._before = past, before
        self._rows = [np.flatnonzero(past.can_predict(ahead)) for ahead in _AHEAD]
        self._aheads = np.repeat(_AHEAD, [len(rows) for rows in self._rows])
        self._weights = 1 / (0.1 * self._aheads * _ALIKE)
        self._columns, self._latest = past.columns(past.location).copy(), dict[bytes, _Solved]()
        self._metered: Actuator | Emitter | None = None
        middles, spreads = np.array(list(SHAPE.values())).T
        more: tuple[Any, Any, Any] = (), (), ()  # the prior's means and spreads, and the values before
        if past.heat is not None and past.water is not None:
            heat = np.where(np.isfinite(past.effort + past.water + past.temp), past.heat, np.nan)
            self._metered = fit_emitter(*past.into_emitter, heat, before.emitter if before else None)
        elif past.heat is not None:
            self._metered = fit_actuator(past.effort, past.outdoor, past.heat)
        elif past.water is not None:
            more = (
                emitters.USUAL,
                emitters.SPREADS,
                before.emitter.values if before and before.emitter else emitters.USUAL,
            )
        else:
            more = (0.0, 0.0), (BEND_SPREAD, SLOPE_SPREAD), before.actuator[1:] if before else ()
        self._middles, self._spreads = np.append(np.log(middles), more[0]), np.append(spreads, more[1])
        values = np.append(np.log(before.shape), more[2]) if before else self._middles
        self.start = ((values - self._middles) / self._spreads).clip(-3.9, 3.9)

    def _model(self, place: Array, moves: Array) -> tuple[Model, Array]:
        """The model at a place, and the spreads of its gains. It also sets the heat among the inputs."""
        past, values = self._past, self._middles + place * self._spreads
        shape, more = tuple(np.exp(values[: len(SHAPE)]).tolist()), values[len(SHAPE) :].tolist()
        giver = self._metered or (
            Actuator(1.0, *more) if past.water is None else Emitter.giving(1 / past.span, shape[_LAG], more)
        )
        self._columns[:, 1] = past.heat_by(giver, past.location)
        usual, spreads = np.zeros(len(SOURCES)), np.array([spread for *_, spread in SOURCES])
        usual[HEAT] = self._heat_gain()
        spreads[HEAT] = _HEAT_SPREAD * usual[HEAT]
        gains = tuple((usual + moves * spreads).tolist())
        if isinstance(giver, Emitter):
            return Model(shape, gains, Actuator(giver.per_kelvin * past.span), giver, past.location), spreads
        return Model(shape, gains, giver, None, past.location), spreads

    def _heat_gain(self) -> float:
        """The prior for the heat's gain: the previous model's, or else from the mean heat balance of the history."""
        if self._before and self._before.gains[HEAT] > 0:
            return self._before.gains[HEAT]
        past = self._past
        outdoor, heat = self._columns[past.is_known, :2].mean(axis=0)
        lift = float(past.temp[past.is_known].mean() - outdoor)
        return max(lift - _USUAL_GAINS * past.sign, 1.0 if past.sign > 0 else _USUAL_GAINS) / max(float(heat), 1e-9)

    def _errors(self, dynamics: Dynamics, surprises: Array) -> Array:
        return np.concatenate([dynamics.errors_ahead(surprises, a)[r] for a, r in zip(_AHEAD, self._rows, strict=True)])

    def solve(self, place: Array) -> _Solved:
        if (key := place.tobytes()) not in self._latest:
            usual, spreads = self._model(place, np.zeros(len(SOURCES)))
            errors = self._errors(usual.dynamics, _surprises(usual.dynamics, self._past, self._columns, STORES))
            gaps, slopes = errors @ np.append(1.0, usual.factors), errors[:, 2:] * spreads
            weighted = slopes * self._weights[:, None]
            moves = -np.linalg.solve(weighted.T @ weighted + np.eye(len(spreads)), weighted.T @ (gaps * self._weights))
            self._latest = {key: _Solved(self._model(place, moves)[0], gaps + slopes @ moves, moves, weighted)}
        return self._latest[key]

    def reweigh(self, place: Array) -> None:
        """Weight the errors by their scatter at each lead. Outliers, as after an open window, get little weight."""
        errors, scatter = self.solve(place).errors, np.ones(len(self._aheads))
        for rows in (self._aheads == ahead for ahead in np.unique(self._aheads)):
            scatter[rows] = max(1.5 * float(np.median(np.abs(errors[rows]))), _LEAST_SCATTER)
        self._weights = 1 / (scatter * np.sqrt(_ALIKE * self._aheads * (1 + (errors / scatter / 2.5) ** 2)))
        self._latest = {}

    def gaps(self, place: Array) -> Array:
        solved, drift = self.solve(place), (place - self.start) / _DRIFT_SPREAD * bool(self._before)
        return np.concatenate([solved.errors * self._weights, solved.moves, place, drift])

    def slopes(self, place: Array) -> Array:
        """The Jacobian of `gaps`: the slopes at fixed gains, less what the gains would then make up for."""
        solved, identity, changes = self.solve(place), np.eye(len(place)), []
        for nudged in place + _NUDGE * identity:
            model = self._model(nudged, solved.moves)[0]
            surprises = _surprises(model.dynamics, self._past, _by_store(self._columns, model.factors), _EACH_STORE)
            changes.append((self._errors(model.dynamics, surprises.sum(axis=1)) - solved.errors) / _NUDGE)
        fixed, by_moves = np.array(changes).T * self._weights[:, None], solved.slopes
        moves = -np.linalg.solve(by_moves.T @ by_moves + np.eye(len(SOURCES)), by_moves.T @ fixed)
        return np.vstack([fixed + by_moves @ moves, moves, identity, identity / _DRIFT_SPREAD * bool(self._before)])


def fit_model(past: Past, before: Model | None) -> Model:
    """Fit a model, with the one `before` as a prior. That keeps the model sound through mild weeks with little heat."""
    from scipy.optimize import least_squares

    fit = _Fit(past, before)
    place = fit.start
    fit.reweigh(place)
    for _ in range(1 if before else 3):
        fit.reweigh(place)
        place = least_squares(fit.gaps, place, fit.slopes, bounds=(-4, 4), ftol=3e-3, max_nfev=12).x
    return fit.solve(place).model

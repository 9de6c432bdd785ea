"""A bounded, robust least-squares fit, with confidence intervals. It holds some data out to test the result."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from controller.studies.calibration.parameters import Parameter
from controller.studies.calibration.results import Comparison, Estimate, Unsuitable
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.units import ANGLE, TEMPERATURE, TEMPERATURE_DIFFERENCE, Unit

# A follower is called with the share of the present fit that is done, or None if unchanged. It may raise to stop it.
Follower = Callable[[float | None], None]

_follower: ContextVar[Follower | None] = ContextVar("follower", default=None)
# A model takes the parameters' values, in SI and in order, and returns an array shaped like the measurements.
Model = Callable[[Array], Array]

_STRETCHES, _HELD_OUT_EVERY, _JACKKNIFE_STRETCHES = 12, 4, 8
_REACH = 100.0  # the factor by which a positive value may differ from its start
_WIDEST = 0.4  # a value is undetermined if half its interval is more than this share of it
_NUDGE = 1e-4  # the step for finite differences
_OUTLIER = 2.0  # standard deviations, beyond which a residual counts less
_USUAL_STEPS, _MOST_STEPS = 10, 40
# The typical sizes of quantities with no natural zero.
_SIZES = {TEMPERATURE: 10.0, TEMPERATURE_DIFFERENCE: 2.0, ANGLE: 0.5}
CONFIDENCE = 0.95
# Slopes come from finite differences, so a direction that is this much weaker than the rest is only their error.
_WEAKEST = 3e-4
_UNBOUNDED = 1e12


@contextmanager
def followed_by(follower: Follower) -> Iterator[None]:
    """Let a command show the progress of the fits within this context, and stop them."""
    token = _follower.set(follower)
    try:
        yield
    finally:
        _follower.reset(token)


def tell(done: float | None = None) -> None:
    if follower := _follower.get():
        follower(done)


@dataclass(frozen=True)
class Fit:
    """The result of a fit. `modelled` uses the values that a scenario would hold: an undetermined key is unchanged."""

    estimates: list[Estimate]
    measured: Array
    modelled: Array
    before: Array
    held_out: Mask

    @property
    def values(self) -> Array:
        return np.array([estimate.value for estimate in self.estimates])

    def comparison(self, name: str, unit: Unit, times: Array, series: int = 0) -> Comparison:
        rows = (np.atleast_2d(each)[series] for each in (self.measured, self.modelled, self.before))
        measured, modelled, before = rows
        return Comparison(name, unit, times, measured, modelled, before, self.held_out)


def stretches(usable: Mask, count: int) -> NDArray[np.intp]:
    """Divide the rows into `count` stretches with equally many usable rows. Return each row's stretch."""
    return np.asarray(np.maximum(np.cumsum(usable) - 1, 0) * count // max(int(usable.sum()), 1))


def hold_out(usable: Mask) -> Mask:
    """The quarter of the rows that is kept for testing: every fourth of twelve stretches, including the last."""
    return np.asarray(stretches(usable, _STRETCHES) % _HELD_OUT_EVERY == _HELD_OUT_EVERY - 1)


class _Scale:
    """Scales a parameter for the search: it starts at 1, and a step of 1 changes it by about its own size."""

    def __init__(self, parameter: Parameter) -> None:
        self.parameter, start, span = parameter, parameter.start, parameter.high - parameter.low
        self._fixed_size = _SIZES.get(parameter.unit.kind) or (span / 4 if math.isfinite(span) else 0.0)
        self.is_log = start > 0 and parameter.low >= 0 and not self._fixed_size
        self._size = self._fixed_size or abs(start) or parameter.unit.gain
        if self.is_log:
            low, high = max(parameter.low, start / _REACH), min(parameter.high, start * _REACH)
            self.low, self.high = 1 + math.log(low / start), 1 + math.log(high / start)
        else:
            self.low, self.high = (1 + (end - start) / self._size for end in (parameter.low, parameter.high))

    def value(self, place: float) -> float:
        if self.is_log:
            return self.parameter.start * math.exp(min(place - 1, 200))
        return self.parameter.start + (place - 1) * self._size

    def widest(self, place: float) -> float:
        """The half-width of the interval beyond which the value counts as undetermined."""
        if self.is_log or self._fixed_size:
            return _WIDEST
        return _WIDEST * abs(self.value(place)) / self._size


def fit(parameters: Sequence[Parameter], model: Model, measured: Array, held_out: Mask | None = None) -> Fit:
    """Fit the parameters so that the model follows `measured`.

    `measured` is one series in order of time, or several as rows, with NaN where it does not count. Each series is
    weighted by its own scatter. The model may raise `ValueError` for impossible values.
    """
    from scipy.optimize import least_squares

    scales, series = [_Scale(parameter) for parameter in parameters], np.atleast_2d(measured)
    lows, highs = np.array([(scale.low, scale.high) for scale in scales]).T
    starts = np.array([parameter.start for parameter in parameters])
    first = np.atleast_2d(model(starts))
    usable = np.isfinite(series) & np.isfinite(first)
    held_out = hold_out(usable.sum(axis=0) > 0) if held_out is None else held_out
    used = usable & ~held_out
    if used.sum() < (fewest := 2 * len(scales) + 4):
        raise Unsuitable(f"only {used.sum()} readings are left to fit, and {fewest} are needed; give a longer log")
    which, when = np.nonzero(used)

    evaluations = itertools.count(1)

    def modelled(values: Array) -> Array:
        tell(min(next(evaluations) / (_USUAL_STEPS * (len(scales) + 1)), 0.95))
        try:
            return first if np.array_equal(values, starts) else np.atleast_2d(model(values))
        except (ValueError, OverflowError):
            return np.full(series.shape, np.nan)

    @lru_cache(maxsize=2 * len(scales) + 8)
    def gaps(*places: float) -> Array:
        values = np.array([scale.value(place) for scale, place in zip(scales, places, strict=True)])
        return np.asarray((modelled(values) - series)[used])

    def slopes(places: Array) -> Array:
        columns = np.zeros((len(which), len(places)))
        for index, nudge in enumerate(np.eye(len(places)) * _NUDGE):
            for way in (1, -1):
                moved = places + way * nudge
                if lows[index] < moved[index] < highs[index] and np.isfinite(gaps(*moved)).all():
                    columns[:, index] = (gaps(*moved) - gaps(*places)) / (way * _NUDGE)
                    break
        return columns

    places = np.clip(np.ones(len(scales)), lows + 1e-3, highs - 1e-3)
    if not np.isfinite(gaps(*places)).all():
        raise Unsuitable("the model fails next to its starting values; start from others, with --set")
    scatter = _scatter(gaps(*places), which, series[used])

    def weighted_gaps(at: Array) -> Array:
        return gaps(*at) / scatter

    def weighted_slopes(at: Array) -> Array:
        return slopes(at) / scatter[:, None]

    for _ in range(4):  # repeated, because outliers show only once the model is close
        found = least_squares(
            weighted_gaps,
            places,
            weighted_slopes,
            bounds=(lows, highs),
            loss="soft_l1",
            f_scale=_OUTLIER,
            ftol=1e-4,
            xtol=1e-3,
            max_nfev=_MOST_STEPS,
        )
        places, last = found.x, scatter
        scatter = _scatter(gaps(*places), which, series[used])
        if np.all(scatter > 0.6 * last):
            break

    residuals = gaps(*places) / scatter
    weights = (1 + (residuals / _OUTLIER) ** 2) ** -0.25
    blocks = stretches(used.sum(axis=0) > 0, _JACKKNIFE_STRETCHES)[when]
    estimates = _judge(scales, places, slopes(places) * (weights / scatter)[:, None], residuals * weights, blocks)
    before = [e.parameter.start if e.parameter.is_key else e.value for e in estimates]
    after = [e.value if e.is_written else old for e, old in zip(estimates, before, strict=True)]
    if not any(parameter.is_key for parameter in parameters):
        before = list(starts)
    shown = [modelled(np.array(values)).reshape(np.shape(measured)) for values in (after, before)]
    return Fit(estimates, measured, shown[0], shown[1], held_out)


def _scatter(gaps: Array, which: NDArray[np.intp], measured: Array) -> Array:
    """For each row, the standard deviation of its series' residuals, from a quantile that outliers do not move."""
    scatter = np.empty(len(gaps))
    for index in np.unique(which):
        own = which == index
        floor = 1e-4 * float(np.std(measured[own]) or np.abs(measured[own]).max() or 1.0)
        scatter[own] = max(float(np.quantile(np.abs(gaps[own]), 0.8)) / 1.2816, floor)
    return scatter


def _judge(
    scales: list[_Scale], places: Array, slopes: Array, residuals: Array, blocks: NDArray[np.intp]
) -> list[Estimate]:
    felt = np.abs(slopes).max(axis=0) > 1e-4
    slopes = slopes * felt
    halves, together = half_widths(slopes, residuals, blocks), spread(slopes)
    sizes = np.sqrt(np.diag(together))
    likeness = np.abs(together) / np.outer(sizes, sizes) * felt - np.eye(len(scales))
    estimates = []
    for index, (scale, place, half) in enumerate(zip(scales, places.tolist(), halves.tolist(), strict=True)):
        parameter, why, other = scale.parameter, "", int(likeness[index].argmax())
        alone = half / max(sizes[index] * float(np.linalg.norm(slopes[:, index])), 1.0)
        if not felt[index]:
            place, why = 1.0, "nothing that was measured responds to it"
        elif half > scale.widest(place) and alone < scale.widest(place) and likeness[index, other] > 0.9:
            why = f"it cannot be told from {scales[other].parameter.name}"
        elif min(place - scale.low, scale.high - place) < 2e-3:
            end = scale.low if place - scale.low < scale.high - place else scale.high
            why = f"the fit ran to the limit of {parameter.written(scale.value(end))}"
        elif half > scale.widest(place):
            why = "its interval is too wide"
        low, high = scale.value(place - half), scale.value(place + half)
        if half > 1e3 or (scale.is_log and half > math.log(_REACH)) or not felt[index]:
            low, high = -math.inf, math.inf
        estimates.append(
            Estimate(parameter, scale.value(place), max(low, parameter.low), min(high, parameter.high), why)
        )
    return estimates


def spread(slopes: Array) -> Array:
    """The inverse of JᵀJ. It is huge along any direction that the data do not constrain."""
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-30)
    strengths, directions = np.linalg.eigh((slopes / sizes).T @ (slopes / sizes))
    inverse = np.where(strengths > _WEAKEST**2, 1 / np.maximum(strengths, _WEAKEST**2), 0.0)
    loose = np.where(np.abs(directions) > 0.02, directions, 0.0)[:, inverse == 0]
    unbound = _UNBOUNDED * (loose @ loose.T) * np.outer(sizes, sizes).clip(1.0)
    return np.asarray(((directions * inverse) @ directions.T + unbound) / np.outer(sizes, sizes))


def half_widths(slopes: Array, residuals: Array, stretches: NDArray[np.intp]) -> Array:
    """The half-widths of the confidence intervals.

    Neighbouring rows have similar errors, so this uses the block jackknife: it leaves out whole stretches, and takes
    each refit as one Gauss-Newton step. That misses errors which outlast a stretch, so no interval is narrower than
    first-order autoregressive errors would make it.
    """
    from scipy.special import stdtrit

    rows, count = slopes.shape
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-30)
    shifts = []
    for stretch in np.unique(stretches):
        kept = stretches != stretch
        shifts.append(np.linalg.lstsq(slopes[kept] / sizes, residuals[kept], rcond=_WEAKEST)[0] / sizes)
    jackknife = (len(shifts) - 1) * np.var(shifts, axis=0)
    freedom, tail = max(rows - count, 1), (1 + CONFIDENCE) / 2
    independent = np.diag(spread(slopes)) * max(float(residuals @ residuals) / freedom, 1e-6)
    by_stretch = stdtrit(max(len(shifts) - 1, 1), tail) * np.sqrt(jackknife)
    correlated, worth = _under_ar1(slopes / sizes, residuals)
    by_ar1 = stdtrit(max(worth, len(shifts) - 1, 1), tail) * np.sqrt(correlated) / sizes
    return np.asarray(np.max([by_stretch, by_ar1, stdtrit(freedom, tail) * np.sqrt(independent)], axis=0))


def _under_ar1(slopes: Array, residuals: Array) -> tuple[Array, float]:
    """The variances under first-order autoregressive errors, and how many independent rows those are worth."""
    from scipy.signal import lfilter

    squares = max(float(residuals @ residuals), 1e-30)
    kept = min(max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0), 1.0)
    pull = np.linalg.pinv(slopes, rcond=_WEAKEST).T  # the influence of each row on each value
    forward, backward = (lfilter([1.0], [1.0, -kept], each, axis=0) for each in (pull, pull[::-1]))
    spreads = forward + backward[::-1] - pull
    # The fit itself takes up a part of slow errors, which the residuals then lack.
    left = max(len(residuals) - float(np.sum(slopes * spreads)), len(residuals) / 2)
    return np.maximum(np.sum(pull * spreads, axis=0), 0.0) * squares / left, left * (1 - kept) / (1 + kept)

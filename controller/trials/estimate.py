"""Compares the two arms of a randomised trial, with the weather, the weekday and slow drift taken out.

If the new control saves the share s, then y(s) = use under the new + (1 - s) × use under the old has nothing to do with
the arm. Let z be the arm, less what the weather, the weekday and the date explain of it. The estimate is the s at which
T(s) = Σ z y(s) is zero, and the interval holds each s at which T(s) is within its own scatter (Fieller's method).

That scatter comes from the draw of the arms: var T ∝ Σ Σ c(i - j) e_i e_j, where e is what the regression leaves of
y(s) and c is the arm's autocorrelation. So it allows for blocks of days, and for errors that last or grow with load.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from plant_models.foundation.arrays import Array, Mask

CONFIDENCE = 0.9
LEAST_SPELLS, MOST_ROWS = 3, 4000
_LEAST_ROWS = 10
_ROWS_PER_TERM = 7
_DRIFT_DAYS, _DRIFT_SPELLS = 30, 8  # drift is followed no faster than either
_REACH = 4  # of the arm's autocorrelation, in spells


@dataclass(frozen=True)
class Periods:
    """The rows of a trial in order of time, each under one arm: days, parts of days, or bills.

    `start` is in days since 1970 in local time, `length` in days, and `outdoor` is the mean temperature.
    """

    start: Array
    length: Array
    outdoor: Array
    new: Mask


@dataclass(frozen=True)
class Estimate:
    """A saving with its interval, or the `reason` why there is none. `expected` is each row's use under the old arm."""

    saving: float | None = None
    low: float | None = None
    high: float | None = None
    reason: str = ""
    expected: Array | None = None


def compare_arms(periods: Periods, amounts: Array, confidence: float = CONFIDENCE, as_share: bool = True) -> Estimate:
    """What the new arm saves of `amounts`: as a share of what the old would have used, or else as an amount per day."""
    from scipy.special import stdtrit

    new, length = periods.new, periods.length
    firsts = new[np.flatnonzero(np.diff(new, prepend=~new[:1]))]
    if (spells := min(firsts.sum(), (~firsts).sum())) < LEAST_SPELLS:
        return Estimate(reason=f"each control must run in {LEAST_SPELLS} separate spells or more, and one has {spells}")
    if not _LEAST_ROWS <= len(new) <= MOST_ROWS:
        return Estimate(reason=f"this needs {_LEAST_ROWS} to {MOST_ROWS:,} days or bills, and there are {len(new):,}")
    if as_share and amounts[~new].sum() <= 0:
        return Estimate(reason="nothing was used under the old control, so there is no share to give")
    terms, usual = _terms(periods, amounts, len(firsts))
    known = _basis(terms)
    arm = new - known @ (known.T @ new)
    if arm @ arm < 0.1 * len(new) * new.var():
        return Estimate(reason="the two controls cannot be told apart from the weather and the date")
    fitted = np.column_stack([known, arm / math.sqrt(arm @ arm)])
    both = np.column_stack([amounts, ~new * (amounts if as_share else length)])  # y(s) = first - s × second
    totals, left = arm @ both, both - fitted @ (fitted.T @ both)
    kernel = _kernel(periods, len(firsts))
    scale, freedom = _small_sample(kernel, fitted, usual)
    spread = float(stdtrit(freedom, 0.5 + confidence / 2)) ** 2 * (arm @ arm) * scale * left.T @ kernel @ left
    (c, b), (_, a) = np.outer(totals, totals) - spread  # the ends solve a s² - 2 b s + c = 0
    if a <= 0:
        return Estimate(reason="the use scatters too much for so few days")
    saving, half = totals[0] / totals[1], math.sqrt(max(b * b - a * c, 0.0)) / a
    as_new = known @ (known.T @ (both @ [1, -saving]))
    expected = as_new + saving * length if not as_share else as_new / (1 - saving) if saving < 1 else None
    return Estimate(float(saving), float(b / a - half), float(b / a + half), expected=expected)


def _hats(values: Array, knots: Array) -> list[Array]:
    """Terms whose sums are all the broken lines with corners at `knots`."""
    knots = np.unique(knots)
    return [np.interp(values, knots, row) for row in np.eye(len(knots))]


def _terms(periods: Periods, amounts: Array, spells: int) -> tuple[Array, Array]:
    """What explains the use apart from the arm, in as much detail as the rows allow, and each row's usual size."""
    start, length, outdoor = periods.start, periods.length, periods.outdoor
    room = min(len(start) // _ROWS_PER_TERM, spells)
    weather = _hats(outdoor, np.quantile(outdoor, np.linspace(0, 1, 2 + min(room // 4, 4))))
    terms = [length * term for term in weather]
    shape = _basis(np.column_stack(terms))
    usual = np.abs(shape @ (shape.T @ amounts))
    usual = usual + 0.1 * usual.mean() if usual.any() else length
    if room >= 3 and length.max() < 2:
        weekday = (np.floor(start) + 3) % 7
        terms += [usual * (weekday == day) for day in range(7)] if room >= 6 else [usual * (weekday >= 5)]
    if room >= 6:  # a heavy building also feels the day before
        terms.append(length * np.interp(start - 1, start, outdoor))
    corners = int(min((start[-1] - start[0]) / _DRIFT_DAYS, spells / _DRIFT_SPELLS))
    if room >= 4:
        terms += [usual * term for term in _hats(start, np.quantile(start, np.linspace(0, 1, 1 + max(corners, 1))))]
    return np.column_stack(terms), usual


def _basis(terms: Array) -> Array:
    sizes = np.linalg.norm(terms, axis=0)
    vectors, weights, _ = np.linalg.svd(terms[:, sizes > 0] / sizes[sizes > 0], full_matrices=False)
    return np.asarray(vectors[:, weights > 1e-8])


def _kernel(periods: Periods, spells: int) -> Array:
    """The arm's autocorrelation between each two rows. It is tapered, since that of far rows is only noise.

    It goes by time: the rows on both sides of a wash-out are neighbours, but their errors are less alike.
    """
    reach = math.ceil(_REACH * len(periods.new) / spells)
    steps = np.diff(periods.start, prepend=periods.start[0]) / np.median(periods.length)
    places = np.cumsum(np.rint(steps).clip(1, reach).astype(int))
    lags, centred = np.abs(places[:, None] - places).clip(0, reach), periods.new - periods.new.mean()
    sums, pairs = (np.bincount(lags.ravel(), each, reach + 1) for each in (np.outer(centred, centred).ravel(), None))
    by_lag = sums / pairs.clip(1) * np.linspace(1, 0, reach + 1)
    spectrum = np.fft.hfft(by_lag, 2 * places[-1] + 2 * reach).clip(0)  # or else a variance could come out negative
    by_lag = np.fft.ihfft(spectrum).real
    return np.asarray(by_lag[np.abs(places[:, None] - places)] / by_lag[0])


def _small_sample(kernel: Array, fitted: Array, usual: Array) -> tuple[float, float]:
    """The factor that makes up for what the fit takes from the errors, and Satterthwaite's degrees of freedom."""
    pulled = kernel @ fitted
    left = kernel - pulled @ fitted.T - fitted @ pulled.T + fitted @ (fitted.T @ pulled) @ fitted.T
    sizes = usual / usual.mean()
    mean = np.diag(left) @ sizes
    return float(1 / mean), float(mean**2 / (sizes @ left**2 @ sizes))

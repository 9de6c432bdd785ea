"""Confidence intervals for fitted values, from the Jacobian and the residuals of a least-squares fit."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array

CONFIDENCE = 0.95
# Slopes come from finite differences, so a direction that is this much weaker than the rest is only their error.
_WEAKEST = 3e-4
_UNBOUNDED = 1e12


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
    fading, worth = _if_fading(slopes / sizes, residuals)
    by_fading = stdtrit(max(worth, len(shifts) - 1, 1), tail) * np.sqrt(fading) / sizes
    return np.asarray(np.max([by_stretch, by_fading, stdtrit(freedom, tail) * np.sqrt(independent)], axis=0))


def _if_fading(slopes: Array, residuals: Array) -> tuple[Array, float]:
    """The variances under first-order autoregressive errors, and how many independent rows those are worth."""
    from scipy.signal import lfilter

    squares = max(float(residuals @ residuals), 1e-30)
    kept = min(max(float(residuals[1:] @ residuals[:-1]) / squares, 0.0), 1.0)
    pull = np.linalg.pinv(slopes, rcond=_WEAKEST).T  # of each row on each value
    forward, backward = (lfilter([1.0], [1.0, -kept], each, axis=0) for each in (pull, pull[::-1]))
    spreads = forward + backward[::-1] - pull
    # The fit itself takes up a part of slow errors, which the residuals then lack.
    left = max(len(residuals) - float(np.sum(slopes * spreads)), len(residuals) / 2)
    return np.maximum(np.sum(pull * spreads, axis=0), 0.0) * squares / left, left * (1 - kept) / (1 + kept)

"""Fits a lag and a dead time to a loop's output and measurement, each averaged over blocks of time.

In a closed loop the output mirrors the disturbances, so a plain regression would find the controller instead of the
plant. This prediction-error fit models the disturbances too: a drifting load, a daily swing, sensor noise, and a few
sudden steps. With rise and moves as the changes of the measurement and the output from block to block,

    rise[t] - rise[t-1] = -decay * rise[t-1] + push * (moves, delayed and lagged)[t] + noise[t]

This is linear in `decay` and `push`. The delay, a second lag and the noise spectrum ("colour") are searched on grids.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from controller.tuning.model import Model
from plant_models.foundation.arrays import Array, Mask, runs
from plant_models.foundation.quantities import DAY

ROWS = 128
TAPS = 24
FEWEST_ROWS = 24

_LONGEST_DELAY = 11.0  # in blocks; a longer delay is left to a track with longer blocks
_LEAST_DECAY, _MOST_DECAY = 1e-3, 0.99
_LEAST_EVIDENCE = 30.0  # twice the log-likelihood gained over "the output does nothing"
_MISMATCH = 2.0  # no plant matches the model exactly, so the log-likelihood is divided by this
_DAILY = 3
# Each colour is the power of a drifting load and of a drifting reading, as multiples of the sensor's noise.
_COLOURS = [(load, drift) for load in (1.0, 0.1, 0.01, 1e-3, 1e-4) for drift in (0.01, 0.5)] + [(30, 0), (0.03, 10)]


@cache
def _whiteners() -> tuple[Array, Array]:
    """For each colour, the causal filter that whitens it, and its log-determinant for each number of rows."""
    load, drift = np.array(_COLOURS).T
    own, next_to = 6 + 2 * drift + load, -4 - drift + load / 4  # the covariance's diagonals; the third is 1
    filters = np.zeros((len(_COLOURS), ROWS, ROWS))
    scales: list[Array] = []
    near = np.zeros(len(_COLOURS))
    for row in range(ROWS):  # a banded Cholesky factor, inverted as it is made
        far = 1 / scales[-2] if row > 1 else 0 * near
        near = (next_to - far * near) / scales[-1] if row else near
        scales.append(np.sqrt(own - near**2 - far**2))
        filters[:, row] = -near[:, None] * filters[:, row - 1] - far[:, None] * filters[:, row - 2]
        filters[:, row, row] = 1
        filters[:, row] /= scales[-1][:, None]
    return filters, 2 * np.cumsum(np.log(scales), axis=0).T


@cache
def _responses(averaged: bool) -> tuple[Array, Array, Array]:
    """The candidate responses to a move of the output, with each one's delay and second lag in blocks."""
    fine = 20
    times = (np.arange(TAPS * fine) + 0.5) / fine
    shapes = [(0.0, 0.0)] + [
        (total * (1 - share), total * share)
        for total in np.geomspace(0.15, 16, 48)
        for share in (0.0, 0.3, 0.55, 0.8, 1.0)
        if total * share < TAPS / 3.5
    ]
    columns = []
    for delay, lag in shapes:
        arrived = np.cumsum(-np.expm1(-np.maximum(times - delay, 0) / max(lag, 1e-6))) / fine
        blocks = arrived.reshape(TAPS, fine)
        columns.append(np.diff(blocks.mean(axis=1) if averaged else blocks[:, -1], n=2, prepend=[0, 0]))
    delays, lags = np.array(shapes).T
    return np.array(columns).T, delays, lags


def fit(outputs: Array, measured: Array, usable: Mask, period: float, scan: float) -> Model | None:
    """Fit a model. Return None unless more output clearly raises the measurement.

    Each array has a value for each block of `period` seconds. `scan` is the time between readings.
    """
    whitened = _whiten(outputs, measured, usable, period)
    if whitened is None:
        return None
    table, penalty = whitened
    rows = table.shape[1]
    averaged = period > 1.5 * scan
    responses, delays, second_lags = _responses(averaged)

    first = _Regression(table, responses, penalty)
    if first.evidence < _LEAST_EVIDENCE / 2:
        return None
    found = _Regression(table * first.weights()[:, None], responses, penalty)
    if found.evidence < _LEAST_EVIDENCE:
        return None

    likely = found.cost < found.cost.min() + 12 * _MISMATCH
    odds = np.exp((found.cost.min() - found.cost[likely]) / (2 * _MISMATCH))
    odds /= odds.sum()
    shape, decay, push = np.nonzero(likely)[1], found.decay[likely], found.push[likely]

    # The half rule (Skogestad 2003) shares the smaller lag between the larger one and the delay.
    main, second = -1 / np.log1p(-decay), second_lags[shape]
    half = np.minimum(main, second) / 2
    lags = (np.maximum(main, second) + half) * period
    delay = np.maximum((delays[shape] + half) * period + (scan if averaged else scan / 2), period / 2)
    slope = np.maximum(push / decay / (lags + delay / 3), 1e-300)

    terms = np.array([np.log(slope), 1 / lags, np.log(delay)])
    means = terms @ odds
    spreads = (terms - means[:, None]) ** 2 @ odds
    rate, mean_delay = float(means[1]), math.exp(means[2])
    if mean_delay > min(_LONGEST_DELAY, rows / 6) * period:
        return None
    blur = 0.2 * period / mean_delay if averaged else 0.0
    doubt = math.sqrt(spreads[0] + spreads[2] + _MISMATCH * found.push_variance + blur**2)
    # A lag near the length of the record is hard to tell from the daily swing.
    rate_variance = spreads[1] + _MISMATCH * (found.decay_variance + 4 / rows**2) / period**2
    return Model(math.exp(means[0]), rate, mean_delay, doubt, math.sqrt(rate_variance + (0.1 * rate) ** 2))


def _whiten(outputs: Array, measured: Array, usable: Mask, period: float) -> tuple[Array, Array] | None:
    """The regression's columns, whitened for each colour of noise, and each colour's log-determinant."""
    rises = np.diff(measured, prepend=measured[0])
    moves = np.concatenate([np.zeros(TAPS), np.diff(outputs)])
    at = np.arange(max(2, len(measured) - ROWS), len(measured))
    angle = 2 * math.pi * period / DAY * at
    columns = np.column_stack(
        [
            np.ones(len(at)),
            np.sin(angle),
            np.cos(angle),
            rises[at] - rises[at - 1],
            -rises[at - 1],
            moves[at[:, None] + TAPS - 1 - np.arange(TAPS)],
        ]
    )
    good = usable[at] & usable[at - 1] & usable[at - 2]
    spans = [(start, end - start) for start, end in zip(*runs(good, least=4), strict=True)]
    if sum(length for _, length in spans) < FEWEST_ROWS:
        return None
    filters, determinants = _whiteners()
    # In narrow slices, because the linear algebra library starts threads for larger products.
    halves = np.array_split(columns, 2, axis=1)
    pieces = [np.concatenate([filters[:, :n, :n] @ half[i : i + n] for half in halves], axis=2) for i, n in spans]
    return np.concatenate(pieces, axis=1), determinants[:, [n - 1 for _, n in spans]].sum(axis=1)


class _Regression:
    """Least squares for every colour (first axis) and every response (second axis) at once."""

    def __init__(self, table: Array, responses: Array, penalty: Array) -> None:
        self._table, self._responses = table, responses
        gram = table.transpose(0, 2, 1) @ table
        daily, mixed = gram[:, :_DAILY, :_DAILY], gram[:, :_DAILY, _DAILY:]
        self._daily = np.linalg.solve(daily + 1e-6 * daily[:, :1, :1] * np.eye(_DAILY), mixed)
        gram = gram[:, _DAILY:, _DAILY:] - mixed.transpose(0, 2, 1) @ self._daily

        # Sums of products of the target (t), the last rise (r) and the delayed moves (m).
        tt, tr, rr = gram[:, 0, :1] + 1e-30, gram[:, 0, 1:2], gram[:, 1, 1:2] + 1e-30
        tm, rm = gram[:, 0, 2:] @ responses, gram[:, 1, 2:] @ responses
        mm = np.maximum(((gram[:, 2:, 2:] @ responses) * responses).sum(axis=1), 0) + 1e-30
        apart = np.maximum(rr * mm - rm**2, 1e-9 * rr * mm)
        self.decay = np.clip((tr * mm - tm * rm) / apart, _LEAST_DECAY, _MOST_DECAY)
        self.push = np.maximum(tm - self.decay * rm, 0) / mm
        left = np.maximum(tt - 2 * self.decay * tr + self.decay**2 * rr - self.push**2 * mm, 1e-6 * tt)

        rows = table.shape[1]
        self.cost = rows * np.log(left) + penalty[:, None]
        self._best = best = divmod(int(self.cost.argmin()), self.cost.shape[1])
        idle = np.clip(tr / rr, 0, _MOST_DECAY)
        without = rows * np.log(np.maximum(tt - 2 * idle * tr + idle**2 * rr, 1e-6 * tt)) + penalty[:, None]
        self.evidence = float(without.min() - self.cost[best]) * (1 - 8 / rows)
        variance = float(left[best] / (rows - 8) / apart[best])
        self.push_variance = variance * float(rr[best[0], 0] / (self.push[best] ** 2 + 1e-60))  # relative
        self.decay_variance = variance * float(mm[best])

    def weights(self) -> Array:
        """Weights for a second pass: small for rows that the best model cannot explain, as when the sun comes out."""
        colour, shape = self._best
        table = self._table[colour]
        terms = np.concatenate([[1, -self.decay[colour, shape]], -self.push[colour, shape] * self._responses[:, shape]])
        misses = np.abs(table[:, _DAILY:] @ terms - table[:, :_DAILY] @ (self._daily[colour] @ terms))
        usual = 1.25 * misses.mean() + 1e-30
        weights: Array = 1 / np.sqrt(1 + (misses / (2.5 * usual)) ** 4)
        return weights

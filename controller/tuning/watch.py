"""Monitors of a loop that need no model: the sensor's noise, and oscillation (hunting) of the error."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from plant_models.foundation.quantities import HOUR

_LONGEST_PERIOD = 18 * HOUR  # a slower swing is taken to be the daily cycle
_SLOW = 2 * HOUR  # sun and open windows make such swings too, but of uneven height
_RESTLESS = 0.18  # the mean error as a share of a swing's height; a sine has 0.32
_VIOLENT = 3.0  # times the tolerance


class Noise:
    """Estimates a sensor's noise. `level` is roughly its standard deviation, from noise or from coarse `resolution`."""

    def __init__(self) -> None:
        self.level = 0.0
        self._last: float | None = None
        self._rise = math.nan
        self._jitter = 0.0
        self.resolution = math.inf
        self._count = 10

    def add(self, measured: float) -> None:
        last, self._last = self._last, measured
        if last is None:
            return
        before, self._rise = self._rise, measured - last
        if math.isnan(before):
            return
        bend = abs(self._rise - before)
        if before * self._rise <= 0 and 1e-9 < abs(self._rise) < self.resolution:
            self.resolution = abs(self._rise)
        if self._count < 200:
            self._count += 1
        if self._count > 30 and bend > 8 * self.level > 1e-9:
            bend = 8 * self.level  # a real step is not noise
        self.level = self._jitter = jitter = self._jitter + (bend / 2 - self._jitter) / self._count
        if 3 * jitter < self.resolution < math.inf:
            self.level = min(self.resolution / 3, 30 * jitter)


class Hunting(NamedTuple):
    """A sustained oscillation. `band` is the ultimate band, at which the loop would just keep oscillating.

    `height` is from trough to peak. `turn` is the shorter half of the period: the one that no limit draws out.
    """

    period: float
    band: float
    height: float = 0.0
    turn: float = 0.0

    def is_like(self, other: Hunting) -> bool:
        return 0.7 < self.period / other.period < 1.3

    def is_forced(self, earlier: Hunting) -> bool:
        """Whether it has another cause than the output, to judge by an `earlier` one at a narrower band.

        A swing that the output makes stays in proportion to the output's move. This one has not shrunk with it.
        """
        higher, wider = self.height / earlier.height, self.band / earlier.band
        return self.is_like(earlier) and higher > 0.7 and wider > max(1.4, higher / 1.2)


class _Swing(NamedTuple):
    """From one turn of the error to the next, with the lowest and highest output and the integral of |error|."""

    length: float
    height: float
    lowest: float
    highest: float
    area: float


class Swings:
    """Detects hunting from the error's swings between peaks and troughs.

    Each of `signs` is a number of swings and a move of the output. The loop is hunting when that many swings of similar
    period have all moved the output that far, without dying away. An output pulses below `least`, which makes swings of
    its own, so only moves above that count.
    """

    def __init__(self, *signs: tuple[int, float], least: float = 0.0) -> None:
        self._signs, self._least = signs, least
        self._past: deque[_Swing] = deque(maxlen=max(signs)[0])
        self._side = self._start = self._peak = self._lowest = self._highest = 0.0
        self._length = self._since_peak = self._area = 0.0

    def forget(self) -> None:
        self._past.clear()
        self._side = 0.0

    def add(self, dt: float, error: float, share: float, tolerance: float, probe: float) -> Hunting | None:
        """Add one scan, and return any hunting that it completes. `share` is the output without the `probe`.

        The error has turned once it is more than `tolerance` back from its peak.
        """
        if not self._side:
            self._side, self._start, self._peak, self._lowest, self._highest = 1.0, error, error, share, share
            self._length = self._since_peak = self._area = 0.0
        self._since_peak += dt
        self._area += abs(error) * dt
        back = (self._peak - error) * self._side
        if back < 0:
            self._peak, self._length, self._since_peak = error, self._length + self._since_peak, 0.0
        if share < self._lowest:
            self._lowest = share
        elif share > self._highest:
            self._highest = share
        if back <= tolerance:
            return None
        if self._length:
            height = abs(self._peak - self._start)
            self._past.append(_Swing(self._length, height, self._lowest, self._highest, self._area))
        self._side, self._start, self._peak, self._lowest, self._highest = -self._side, self._peak, error, share, share
        self._length, self._since_peak, self._area = self._since_peak, 0.0, 0.0
        for count, move in self._signs:
            if len(self._past) >= count and (found := self._judge(count, max(move, 3 * abs(probe)), tolerance, dt)):
                return found
        return None

    def _judge(self, count: int, least_move: float, tolerance: float, dt: float) -> Hunting | None:
        swings, periods, turns, heights, moves = list(self._past)[-count:], [], [], [], []
        for one, next_one in pairwise(swings):
            lowest, highest = min(one.lowest, next_one.lowest), max(one.highest, next_one.highest)
            if highest - max(lowest, self._least) < least_move or one.height + next_one.height < 3 * tolerance:
                return None
            periods.append(one.length + next_one.length)
            turns.append(min(one.length, next_one.length))
            heights.append((one.height + next_one.height) / 2)
            moves.append(highest - lowest)
        # A loop that is thrown against a limit stays there for an uneven number of scans.
        leeway, lasting = (4 * dt, 0.5) if min(heights) > _VIOLENT * tolerance else (dt, 0.7)
        if max(periods) >= min(1.3 * min(periods) + leeway, _LONGEST_PERIOD) or heights[-1] < lasting * max(heights):
            return None
        if min(periods) > _SLOW and min(heights) < 0.6 * max(heights):
            return None
        if sum(swing.area for swing in swings) < _RESTLESS * fmean(heights) * sum(swing.length for swing in swings):
            return None  # it settles between the kicks of a regular load
        return Hunting(fmean(periods), sum(heights) / sum(moves), fmean(heights), fmean(turns))

"""Monitors of a loop that need no model: the sensor's noise, and oscillation (hunting) of the error."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

_LONGEST_PERIOD = 18 * 3600.0  # a slower swing is taken to be the daily cycle


class Noise:
    """Estimates a sensor's noise. `level` is roughly its standard deviation, from noise or from coarse resolution."""

    def __init__(self) -> None:
        self.level = 0.0
        self._last: float | None = None
        self._rise = 0.0
        self._jitter = 0.0
        self._resolution = math.inf
        self._count = 10

    def add(self, measured: float) -> None:
        rise = 0.0 if self._last is None else measured - self._last
        bend = abs(rise - self._rise)
        if self._rise * rise < 0 and 1e-9 < abs(rise) < self._resolution:
            self._resolution = abs(rise)
        self._last, self._rise = measured, rise
        if self._count < 200:
            self._count += 1
        if self._count > 30 and bend > 8 * self.level > 1e-9:
            bend = 8 * self.level  # a real step is not noise
        self.level = self._jitter = jitter = self._jitter + (bend / 2 - self._jitter) / self._count
        if 3 * jitter < self._resolution < math.inf:
            self.level = min(self._resolution / 3, 10 * jitter)


class Hunting(NamedTuple):
    """A sustained oscillation. `band` is the ultimate band, at which the loop would just keep oscillating."""

    period: float
    band: float


class Swings:
    """Detects hunting from the error's half-cycles. `spell` is how long the error has now been out of tolerance.

    Each of `signs` is a number of half-cycles and a swing of the output. The loop is hunting when that many half-cycles
    of similar length have all swung the output that far, without dying away.
    """

    def __init__(self, *signs: tuple[int, float]) -> None:
        self.spell = 0.0
        self._signs = signs
        self._side = self._length = self._peak = self._reach = 0.0
        self._past: deque[tuple[float, float, float]] = deque(maxlen=max(signs)[0])

    def forget(self) -> None:
        self._past.clear()
        self._side = self.spell = 0.0

    def add(self, dt: float, error: float, share: float, tolerance: float, probe: float) -> Hunting | None:
        """Add one scan, and return any hunting that it completes. `share` is the output without the `probe`."""
        self._length += dt
        outward = error * self._side
        if outward >= 0 and self._side:
            if outward > self._peak:
                self._peak = outward
            if (share - self._reach) * self._side > 0:
                self._reach = share
            self.spell = self.spell + dt if outward > tolerance else 0.0
            return None
        self.spell = 0.0
        if abs(error) <= tolerance:
            return None
        if self._side:
            if self._past and self._past[-1][1] + self._peak < 3 * tolerance:
                self._past.clear()
            self._past.append((self._length, self._peak, self._reach))
        self._side, self._length, self._peak, self._reach = math.copysign(1, error), 0.0, abs(error), share
        for count, swing in self._signs:
            if len(self._past) >= count and (found := self._judge(count, max(swing, 3 * abs(probe)), dt)):
                return found
        return None

    def _judge(self, count: int, least_swing: float, dt: float) -> Hunting | None:
        lengths, peaks, reaches = zip(*list(self._past)[-count:], strict=True)
        periods = [a + b for a, b in pairwise(lengths)]
        if not max(periods) < min(1.3 * min(periods) + dt, _LONGEST_PERIOD):
            return None
        heights = [a + b for a, b in pairwise(peaks)]
        swings = [abs(a - b) for a, b in pairwise(reaches)]
        if heights[-1] < 0.7 * max(heights) or min(swings) < least_swing:
            return None
        return Hunting(sum(periods) / len(periods), heights[-1] / swings[-1])

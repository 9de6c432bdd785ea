"""Watches on a loop that need no model: its sensor's noise, and the swings of its error."""

from __future__ import annotations

import math
from itertools import pairwise

_LONGEST_PERIOD = 18 * 3600.0  # anything slower is the day's own rhythm
_WIDE_SWING = 0.4


class Noise:
    """`level` is about the standard deviation of a reading, whether from noise or from coarse resolution."""

    def __init__(self) -> None:
        self.level = 0.0
        self._last: float | None = None
        self._rise = 0.0
        self._jitter = 0.0
        self._resolution = math.inf
        self._count = 0

    def add(self, measured: float) -> None:
        rise = 0.0 if self._last is None else measured - self._last
        bend, size = abs(rise - self._rise), abs(rise)
        if self._rise * rise < 0 and 1e-9 < size < self._resolution:
            self._resolution = size
        self._last, self._rise = measured, rise
        self._count += 1
        floor = self._resolution / 3 if self._resolution < math.inf and self._count > 20 else 0.0
        if self._count > 20:
            bend = min(bend, 8 * (self.level or bend))  # a real step is not noise
        self._jitter += (bend / 2 - self._jitter) / min(self._count + 10, 200)
        self.level = max(self._jitter, min(floor, 10 * self._jitter))


class Swings:
    """Splits the error into half-cycles. `spell` is how long it has been out of tolerance on its present side.

    After hunting, `period` is its period, and `band` is the band with which the loop would just keep it up.
    """

    def __init__(self) -> None:
        self.spell = 0.0
        self.period = self.band = 0.0
        self._side = 0.0
        self._length = self._peak = self._reach = 0.0
        self._past: list[tuple[float, float, float]] = []

    def forget(self) -> None:
        self._past.clear()
        self._side = self.spell = 0.0

    def hunting(self, dt: float, error: float, share: float, tolerance: float, least_swing: float) -> bool:
        """True once seven half-cycles of like length, or five wide ones, have swung the output and not died away."""
        self._length += dt
        outward = error * self._side
        if outward >= 0 and self._side:
            if outward > self._peak:
                self._peak = outward
            if (share - self._reach) * self._side > 0:
                self._reach = share
            self.spell = self.spell + dt if outward > tolerance else 0.0
            return False
        self.spell = 0.0
        if abs(error) <= tolerance:
            return False
        if self._side:
            self._past = [*self._past[-6:], (self._length, self._peak, self._reach)]
        self._side, self._length, self._peak, self._reach = math.copysign(1, error), 0.0, abs(error), share
        return self._steady(7, least_swing, tolerance) or self._steady(5, max(_WIDE_SWING, least_swing), tolerance)

    def _steady(self, count: int, least_swing: float, tolerance: float) -> bool:
        if len(self._past) < count:
            return False
        lengths, peaks, reaches = zip(*self._past[-count:], strict=True)
        periods = [a + b for a, b in pairwise(lengths)]
        heights = [a + b for a, b in pairwise(peaks)]
        swings = [abs(a - b) for a, b in pairwise(reaches)]
        self.period, self.band = sum(periods) / len(periods), heights[-1] / (swings[-1] + 1e-9)
        return (
            max(periods) < 1.4 * min(periods)
            and self.period < _LONGEST_PERIOD
            and heights[-1] > 0.7 * max(heights)
            and min(heights) > 3 * tolerance
            and min(swings) > least_swing
        )

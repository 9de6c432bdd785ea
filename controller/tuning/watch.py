"""Watches on a loop that need no model: its sensor's noise, and the swings of its error."""

from __future__ import annotations

import math

_LONGEST_HALF_CYCLE = 9 * 3600.0  # anything slower is the day's own rhythm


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
    """Splits the error into half-cycles. `spell` is how long it has been out of tolerance on its present side."""

    def __init__(self) -> None:
        self.spell = 0.0
        self.half_period = 0.0
        self._side = 0.0
        self._length = self._peak = self._reach = 0.0
        self._past: list[tuple[float, float, float]] = []

    def forget(self) -> None:
        self._past.clear()
        self._side = self.spell = 0.0

    def hunting(self, dt: float, error: float, share: float, tolerance: float, least_swing: float) -> bool:
        """True once five half-cycles of like length have swung the output and not died away."""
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
            self._past = [*self._past[-4:], (self._length, self._peak, self._reach)]
        self._side, self._length, self._peak, self._reach = math.copysign(1, error), 0.0, abs(error), share
        if len(self._past) < 5:
            return False
        lengths, peaks, reaches = zip(*self._past, strict=True)
        periods = [lengths[i] + lengths[i + 1] for i in range(4)]
        self.half_period = sum(periods) / 8
        return (
            max(periods) < 1.5 * min(periods)
            and self.half_period < _LONGEST_HALF_CYCLE
            and peaks[3] + peaks[4] > 0.65 * (peaks[1] + peaks[2])
            and min(peaks[i] + peaks[i + 1] for i in range(4)) > 3 * tolerance
            and min(abs(reaches[i] - reaches[i + 1]) for i in range(4)) > least_swing
        )

"""The filter that keeps a sensor's noise and steps from moving a loop's output."""

from __future__ import annotations

import math

from controller.tuning.watch import Noise

_LOUDEST = 0.125  # of the unit; more than this is not taken for noise
_REACH, _BACKLASH = 4.0, 0.6  # times the noise


class Smoother:
    """Only a difference that could be noise passes through the `lag`, so the filter hardly delays a real change.

    `left` is the noise that the lag leaves. A backlash takes up most of that, and `value` is the result.
    """

    def __init__(self) -> None:
        self.noise = Noise()
        self.value = self.lag = self.left = self._lagged = 0.0

    def start(self, measured: float) -> None:
        self.value = self._lagged = measured

    def add(self, dt: float, measured: float, unit: float) -> None:
        """Take a reading. `unit` is the size of an error that matters."""
        self.noise.add(measured)
        noise = min(self.noise.level, _LOUDEST * unit)
        behind = min(max(measured - self._lagged, -_REACH * noise), _REACH * noise)
        self._lagged = measured - behind * self.lag / (dt + self.lag)
        self.left = noise * math.sqrt(dt / (dt + 2 * self.lag))
        self.value = min(max(self.value, self._lagged - _BACKLASH * self.left), self._lagged + _BACKLASH * self.left)

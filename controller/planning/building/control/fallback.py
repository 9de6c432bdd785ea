"""The loop that heats a zone while no plan does, its probing, and the smoothing and pulsing of a zone's output.

A probe raises the loop's set-point for a while, so that the model can learn the heating's effect.
"""

from __future__ import annotations

import math
from functools import lru_cache
from random import Random

import numpy as np

from controller.planning.building.thermal.history import ROWS_A_DAY
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

_FADES, _FADED = 900.0, 1e-3  # the time constant of a hand-over's offset, and the size at which it is dropped
_NEXT_TO_NOTHING = 0.02
_PROBE_LASTS, _PROBE_SHARE = 3 * HOUR, 0.4
_PROBE_LINGERS = 12 * HOUR
_WEAK_SUN, _STRONGER = 150.0, 1.25  # W/m², and a multiple of the strongest sun so far
_LATELY = 3 * ROWS_A_DAY
_COLDEST = -100.0


def clipped(share: float) -> float:
    return min(max(share, 0.0), 1.0)


class ResetAndPi:
    """A heating curve with PI control: output = reset + proportional + integral. `integral` is None until it runs."""

    def __init__(self) -> None:
        self.integral: float | None = None

    def step(self, reset: float, proportional: float, growth: float, found: float | None) -> float:
        if self.integral is None:
            self.integral = found - reset - proportional if found and found < 1 else 0.0
            self.integral = min(max(self.integral, -reset), 1 - reset)
        direct, grown = reset + proportional, self.integral + growth
        if growth > 0:
            self.integral = min(grown, max(self.integral, 1 - direct))
        else:
            self.integral = max(grown, min(self.integral, -direct))
        return clipped(direct + self.integral)

    def follow(self, reset: float, share: float, dt: float) -> None:
        """Track the planned output's daily mean in the integral, so that the loop is ready to take over."""
        integral = self.integral or 0.0
        self.integral = integral - (share - reset - integral) * math.expm1(-dt / DAY)


class Handover:
    """Bumpless transfer: a new control law starts from the present output, and the offset then fades away."""

    def __init__(self) -> None:
        self.share: float | None = None
        self._law, self._offset = "", 0.0

    def step(self, law: str, share: float, found: float | None, dt: float) -> float:
        if self.share is None:
            self._offset = 0.0 if found is None else found - share
        elif law != self._law:
            self._offset = self.share - share
        else:
            self._offset *= math.exp(-dt / _FADES) if abs(self._offset) > _FADED else 0.0
        self._law, self.share = law, clipped(share + self._offset)
        return self.share


class Pulses:
    """Pulse-width modulation: an output below `least` becomes pulses of `least`, about one in each `cycle`."""

    def __init__(self, least: float, cycle: float) -> None:
        self._least, self._swing = least, least * cycle / 8
        self._owed, self._is_on = 0.0, False

    def resume(self, found: float | None) -> None:
        self._owed, self._is_on = 0.0, bool(found)

    def step(self, share: float, dt: float) -> float:
        if not _NEXT_TO_NOTHING < share < self._least * (1 - _NEXT_TO_NOTHING):
            self._owed, self._is_on = 0.0, share > _NEXT_TO_NOTHING or not self._least
            return max(share, self._least) * self._is_on
        self._owed += (share - self._least * self._is_on) * dt
        if abs(self._owed) >= self._swing:
            self._is_on = self._owed > 0
        return self._least * self._is_on


def good_times(starts: Array, prices: Array, sun: Array, recorded_sun: Array) -> list[bool]:
    """Mark the slots for a probe: cheap, and not followed by more sun than any so far, which could overheat."""
    if len(recorded_sun) < ROWS_A_DAY:
        return [False] * len(starts)
    is_new = sun > max(_STRONGER * np.nanmax(recorded_sun, initial=0.0), _WEAK_SUN)
    waits = starts[is_new] - starts[:, None]
    is_cheap = prices <= prices.mean() + 1e-3 * abs(prices.mean())
    return list(map(bool, is_cheap & ~((waits >= 0) & (waits < _PROBE_LINGERS)).any(axis=1)))


def warmest(temps: Array) -> float:
    """The zone's highest temperature lately. A probe must fit in the band above it, since the sun may come again."""
    return float(np.nanmax(temps[-_LATELY:], initial=_COLDEST))


def is_probing(name: str, utc: float) -> bool:
    """Whether a probe is on, in a pseudo-random pattern that matches neither the time of day nor other zones."""
    return _draw(name, utc // _PROBE_LASTS) < _PROBE_SHARE


@lru_cache(maxsize=1024)
def _draw(name: str, spell: float) -> float:
    return Random(f"{name} {spell}").random()

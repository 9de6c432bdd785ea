"""The loop that heats a zone while no plan does, and the smoothing and pulsing of a zone's output, from 0 to 1."""

from __future__ import annotations

import math

from plant_models.foundation.quantities import DAY

_FADES, _FADED = 900.0, 1e-3
_NEXT_TO_NOTHING = 0.02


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

"""The probe: a small square wave added to the output while the loop's model is too uncertain."""

from __future__ import annotations

import math

from controller.tuning.model import Model

_FIRST_HOLD = 30.0
_LONGEST_HOLD = 4 * 3600.0
_GROWTH = 1.15
_GOLDEN = (math.sqrt(5) - 1) / 2
_TOO_LOUD = 8.0  # a response this many times the wanted one halves the probe

SWEEP = 70
BURST = 24


class Probe:
    """The test signal. In a sweep, each level is held longer until the loop responds. In a burst, for a few delays.

    `offset` is added to the output as a share of its range, and is at most `limit` either way. The probe makes
    `flips_left` more moves, and then stops. `phase` keeps it out of step with the probes of other loops.
    """

    def __init__(self, limit: float, phase: float) -> None:
        self.limit = limit
        self.flips_left = SWEEP if limit else 0
        self.hold = _FIRST_HOLD
        self.offset = 0.0
        self._phase = phase
        self._wait = 4 * _FIRST_HOLD
        self._side = -1.0
        self._ceiling = limit
        self._error_at_flip = 0.0

    def start(self, flips: int) -> None:
        self.flips_left, self.hold = flips if self.limit else 0, _FIRST_HOLD

    def stop(self) -> None:
        self.flips_left, self.offset = 0, 0.0

    def advance(self, dt: float, error: float, share: float, model: Model | None, answer: float) -> None:
        """Advance by `dt`. `share` is the output without the probe, and `answer` the response to aim for."""
        if self.offset and (self._error_at_flip - error) * self._side > _TOO_LOUD * answer:
            self._ceiling, self.offset = abs(self.offset) / 2, 0.0
        self._wait -= dt
        if self._wait > 0:
            return
        self.flips_left -= 1
        if self.flips_left <= 0:
            self.stop()
            return
        self._ceiling = min(max(1.2 * self._ceiling, self.limit / 10), self.limit)
        size = min(max(self._plan(dt, model, answer), self.limit / 10), self._ceiling)
        self._side, self._error_at_flip = -self._side, error
        # Stay clear of the range's ends, so that the probe never stops the equipment, and make smaller moves near them.
        room = 1 - share if self._side > 0 else share
        self.offset = self._side * min(size, 0.8 * room, 0.05 + 1 - room)
        # Uneven hold times let the fit tell a delay from a whole period, and avoid any rhythm in the load.
        self._wait = self.hold * (0.5 + (self._phase + self.flips_left * _GOLDEN) % 1)

    def _plan(self, dt: float, model: Model | None, answer: float) -> float:
        """Set the next hold time, and return the amplitude that suits it."""
        if model and self.flips_left < BURST:
            self.hold = 3 * max(model.delay, dt)
            louder = max(1, (BURST - self.flips_left) / 6)  # grows, to stand out from disturbances
            return louder * answer / (model.gain * -math.expm1(-self.hold / model.lag))
        self.hold = min(max(self.hold * _GROWTH, 2 * dt), _LONGEST_HOLD)
        return self.limit * math.pow(self.hold / 3600, 0.2)  # a slow loop can take a larger move

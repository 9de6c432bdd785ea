"""A small square wave on the output, for as long as the loop is not known well enough."""

from __future__ import annotations

import math

from controller.tuning.model import Model

_FIRST_HOLD = 30.0
_LONGEST_HOLD = 4 * 3600.0
_GROWTH = 1.15
_GOLDEN = (math.sqrt(5) - 1) / 2

SWEEP = 70
BURST = 24


class Probe:
    """With no model, each hold is longer than the last, until the loop answers. With one, holds last a few delays.

    `offset` is what it adds to the output's share of its range, at most `limit` either way.
    It makes `flips_left` more moves, and then rests.
    """

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.flips_left = SWEEP if limit else 0
        self.hold = _FIRST_HOLD
        self.offset = 0.0
        self._wait = 4 * _FIRST_HOLD

    def start(self, flips: int) -> None:
        self.flips_left, self.hold = flips if self.limit else 0, _FIRST_HOLD

    def stop(self) -> None:
        self.flips_left, self.offset = 0, 0.0

    def advance(self, dt: float, share: float, model: Model | None, answer: float) -> None:
        """`share` is the output without the probe. `answer` is how far the measurement should move."""
        self._wait -= dt
        if self._wait > 0:
            return
        self.flips_left -= 1
        if self.flips_left <= 0:
            self.stop()
            return
        if model and self.flips_left < BURST:
            self.hold = max(3 * model.delay, 3 * dt)
            answer *= max(1, (BURST - self.flips_left) / 6)  # a restless loop needs a louder question
            size = answer / (model.gain * -math.expm1(-self.hold / model.lag))
        else:
            self.hold = min(max(self.hold * _GROWTH, 2 * dt), _LONGEST_HOLD)
            size = self.limit * (self.hold / 3600) ** 0.35  # a loop that is slow to answer can take more
        size = min(max(size, self.limit / 10), self.limit)
        # It stays off the ends of the range, so that it never stops or starts the equipment.
        self.offset = -min(size, 0.8 * share) if self.offset > 0 else min(size, 0.9 * (1 - share)) + 1e-9
        # Uneven holds tell a delay from a whole period, and keep clear of any rhythm in the load.
        self._wait = self.hold * (0.5 + self.flips_left * _GOLDEN % 1)

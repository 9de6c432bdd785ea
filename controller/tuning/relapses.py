"""Follows up a loop's hunting: whether the tuning is its cause, and whether it needs a person."""

from __future__ import annotations

from controller.tuning.watch import Hunting
from plant_models.foundation.quantities import DAY, HOUR

_REMEMBERS = 2 * DAY
_IN_A_ROW = 6  # periods
_STRIKES = 3
_MATTERS, _FORCED_MATTERS = 0.5, 2.0  # units


class Relapses:
    """`forced` is a swing that a wider band did not shrink. `trouble` is hunting that keeps coming back."""

    def __init__(self) -> None:
        self.forced: Hunting | None = None
        self.trouble: Hunting | None = None
        self._own: Hunting | None = None
        self._strikes, self._since = 0, 0.0

    def wait(self, dt: float) -> None:
        self._since += dt
        if self.trouble and self._since > max(_IN_A_ROW * self.trouble.period, DAY / 2):
            self.trouble = None

    def add(self, hunting: Hunting, unit: float, may_widen: bool) -> None:
        """Judge some new hunting. It is trouble at the third time in a row, or the second if the band cannot widen."""
        recent, own, forced = self._since < _REMEMBERS, self._own, self.forced
        if not (recent and forced and hunting.is_like(forced) and hunting.height < 2 * forced.height):
            is_forced = recent and own is not None and hunting.is_forced(own)
            self._own, self.forced = (None, hunting) if is_forced else (hunting, None)
        self._strikes = self._strikes * (self._since < _IN_A_ROW * hunting.period) + (1 if may_widen else 2)
        self._since = 0.0
        matters = hunting.height > unit * (_FORCED_MATTERS if self.forced else _MATTERS)
        is_daily = abs(hunting.period - DAY / 2) < HOUR  # as from the morning's sun and the evening's cooking
        if self._strikes >= _STRIKES and matters and not is_daily:
            self.trouble = hunting

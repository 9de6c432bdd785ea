"""An output's starts and stops, and the timers that follow from them."""

from __future__ import annotations

import math
from typing import Any

from controller.scan.rules import OutputRules
from plant_models.quantities import HOUR

_SLACK = 1e-6


class Cycling:
    """Follows the device, not the wish: it moves when a write goes out, or when a read-back disagrees."""

    def __init__(self, rules: OutputRules) -> None:
        self._rules = rules
        self.running: bool | None = None
        self.since = -math.inf
        self.stopped_at = -math.inf
        self.start_count = 0
        self._own_start = False
        self._starts: list[float] = []
        self._before_start = self.since, self._starts, self.start_count
        self._just_restored = False

    def switch(self, running: bool, now: float) -> None:
        """A write has gone out."""
        self._just_restored = False
        if running == self.running:
            return
        if running:
            self._before_start = self.since, self._starts, self.start_count
            self.start_count += self.running is not None
            self._starts = [*(start for start in self._starts if start > now - HOUR), now]
            self._starts = self._starts[-(self._rules.max_starts_per_hour or 1) :]
        elif self.running:
            self.stopped_at = now
        self.running, self.since, self._own_start = running, now, running

    def landed(self, issued: float, delay: float, running: bool) -> None:
        """Timers run from when the write reached the device. A start that its resolution swallowed was none."""
        if self.since == issued and self.running and not running:
            self.running, self._own_start = False, False
            self.since, self._starts, self.start_count = self._before_start
        elif self.since == issued:
            self.since += delay
            if self.running:
                self._starts[-1] = self.since
            elif self.stopped_at == issued:
                self.stopped_at = self.since

    def observe(self, running: bool, now: float) -> bool:
        """Take a read-back, and return whether it disagreed.

        Someone else's start earns no `min_on`. Straight after a restart it may be our own, unsaved.
        """
        perhaps_own, self._just_restored = self._just_restored, False
        if running == self.running:
            return False
        self.switch(running, now)
        self._own_start = running and perhaps_own
        return True

    def wait_to_start(self, now: float, count_starts: bool) -> tuple[float, str] | None:
        rules = self._rules
        if self.running is None:  # never seen, so it may just have stopped
            self.running, self.since = False, now
        if (left := self.since + rules.min_off - now) > _SLACK:
            return left, "min_off"
        most = rules.max_starts_per_hour
        if count_starts and most and len(self._starts) >= most and (left := self._starts[-most] + HOUR - now) > _SLACK:
            return left, "max_starts_per_hour"
        return None

    def wait_to_stop(self, now: float) -> tuple[float, str] | None:
        left = self.since + self._rules.min_on - now
        return (left, "min_on") if self._own_start and left > _SLACK else None

    def snapshot(self) -> dict[str, Any]:
        return {
            "running": self.running,
            "since": self.since,
            "stopped_at": self.stopped_at,
            "own_start": self._own_start,
            "starts": self._starts.copy(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.running, self.since, self.stopped_at = state["running"], state["since"], state["stopped_at"]
        self._own_start, self._starts = state["own_start"], list(state["starts"])
        self._just_restored = self.running is not None

"""An output's starts and stops, and the timers that follow from them."""

from __future__ import annotations

import math
from typing import Any

from controller.scan.outputs.rules import OutputRules
from controller.scan.outputs.writer import Repeats
from plant_models.foundation.quantities import HOUR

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
        self.under_way = False  # the write that switched it has not landed, so its timer has not begun
        self.unanswered = False  # it may have started, but its timer begins again when a repeat lands
        self.unseen = False  # it was told to start, and no read-back has shown it running
        self._missed_at = -math.inf  # when a read-back showed that it had not, or no longer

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
        self.under_way, self.unanswered, self.unseen = True, False, running

    def landed(self, issued: float, delay: float, running: bool) -> None:
        """For a caller that has not worked out whether this is the write that switched it."""
        if self.since == issued:
            self.begin_timer(issued + delay, running)

    def begin_timer(self, at: float, running: bool | None = None) -> None:
        """Timers run from when the write reached the device. A start that its resolution swallowed was none."""
        self.under_way = self.unanswered = False
        if self.running and running is False:
            self.running = self._own_start = self.unseen = False
            self.since, self._starts, self.start_count = self._before_start
            return
        if running:
            self._starts[-1:] = [at]
        elif self.stopped_at == self.since and not self.running:
            self.stopped_at = at
        self.since = at

    def failed(self, at: float, reading_tells: bool) -> None:
        """The write may or may not have arrived. A stop then stays under way, and a start counts from now."""
        if self.running and self.under_way:
            self.begin_timer(at, True)
            self.unanswered, self.unseen = True, not reading_tells

    def observe(self, running: bool, now: float) -> bool:
        """Take a read-back, and return whether it disagreed.

        Someone else's start earns no `min_on`. Straight after a restart it may be our own, unsaved.
        Equipment that was never seen to start has not been seen to stop: its register may always read as off.
        """
        perhaps_own, self._just_restored = self._just_restored, False
        self.unseen &= not running
        self.unanswered &= not running
        if self.unseen:
            self._missed_at = now
        if running == self.running or self.unseen:
            return False
        self.switch(running, now)
        self._own_start, self.under_way, self.unseen = running and perhaps_own, False, False
        return True

    def may_still_run(self, now: float) -> None:
        """It cannot be read and has not been told to stop, so it counts as a stop that has not landed."""
        if self.running is None:
            self.running, self.since, self.stopped_at = False, now, now
        self.under_way |= not self.running

    def took_repeat(self, at: float) -> None:
        """A start has shown only after it was written again, so that write was a start of its own."""
        self.running = False
        self.switch(True, at)
        self.begin_timer(at, True)

    def repeats(self, last_write: float, is_wanted: bool, now: float) -> Repeats:
        """A start that does not show may have been a short run, so another keeps to the guards.

        None is made just to serve out `min_on`.
        """
        most = self._rules.max_starts_per_hour
        if not self.unseen:
            return Repeats()
        is_rested = now >= self._missed_at + self._rules.min_off and (is_wanted or not self.wait_to_stop(now))
        return Repeats(is_rested, is_rested and now >= last_write + (HOUR / most if most else 0.0))

    def left_of(self, timer: float, since: float, now: float) -> float:
        return timer if self.under_way else since + timer - now

    def wait_to_start(self, now: float, count_starts: bool) -> tuple[float, str] | None:
        rules = self._rules
        if self.running is None:  # never seen, so it may just have stopped
            self.running, self.since = False, now
        if (left := self.left_of(rules.min_off, self.since, now)) > _SLACK:
            return left, "min_off"
        most = rules.max_starts_per_hour
        if count_starts and most and len(self._starts) >= most and (left := self._starts[-most] + HOUR - now) > _SLACK:
            return left, "max_starts_per_hour"
        return None

    def wait_to_stop(self, now: float) -> tuple[float, str] | None:
        left = self.left_of(self._rules.min_on, self.since, now)
        return (left, "min_on") if self._own_start and left > _SLACK else None

    def snapshot(self) -> dict[str, Any]:
        return {
            "running": self.running,
            "since": self.since,
            "stopped_at": self.stopped_at,
            "own_start": self._own_start,
            "starts": self._starts.copy(),
            "under_way": self.under_way,
            "unseen": self.unseen,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.running, self.since, self.stopped_at = state["running"], state["since"], state["stopped_at"]
        self._own_start, self._starts = state["own_start"], list(state["starts"])
        self.under_way, self.unseen = state.get("under_way", False), state.get("unseen", False)
        self._just_restored = self.running is not None

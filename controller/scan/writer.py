"""When an output's command is written: on change, on refresh, and to correct the device."""

from __future__ import annotations

import math
from typing import Any

from controller.scan.rules import OutputRules
from drivers.points import Raw
from drivers.readings import Outcome, Write

_LONGEST_BACKOFF = 900.0
_LONGEST_URGENT_BACKOFF = 30.0
_RELAPSES_THAT_ALARM = 3
_CALM = 60.0


class Writer:
    def __init__(self, rules: OutputRules) -> None:
        self._rules = rules
        self.pending: Write | None = None
        self.last_write = -math.inf
        self.wait = 0.0
        self._was_urgent = True
        self._target: Raw | None = None
        self._held: Raw | None = None
        self._error: str | None = None
        self._trouble: str | None = None
        self._corrections = self._relapses = 0
        self._corrected_at = -math.inf
        self._recovered_at: float | None = -math.inf

    @property
    def trouble(self) -> str | None:
        """Why the device is not taking its commands, if it is not."""
        if self._relapses >= _RELAPSES_THAT_ALARM:
            return self._trouble or "the device keeps changing what was written"
        return self._trouble

    def is_retrying(self, now: float) -> bool:
        """Whether the write of this scan repeats one that the device did not take."""
        return self._trouble is not None and self._corrected_at == now

    def forgive(self) -> None:
        self._trouble, self._corrections, self._relapses = None, 0, 0

    def adopt(self, value: Raw) -> None:
        """Take it that the device holds `value`, as if it had been written."""
        self._target = self._held = value
        self.pending = None

    def doubt(self) -> None:
        """The device is back and cannot be read, so what it holds is unknown."""
        self._target = None

    def differs(self, command: Raw) -> bool:
        return self._target is not None and self._differ(command, self._target, 0.0)

    def has_nothing_to_do(self, command: Raw, reading: Raw) -> bool:
        """Whether it will write nothing for as long as the two stay as they are."""
        if self.pending or self._corrections or self._relapses or self._trouble or self._rules.refresh != math.inf:
            return False
        return command == self._target and reading == self._held

    def conclude(self, outcome: Outcome, reading: Raw | None) -> None:
        """Take the outcome of the pending write, with the first reading after it."""
        self.pending, self._held, self._error = None, outcome.held, outcome.error
        self.last_write += outcome.delay
        if reading is None:
            self._trouble = outcome.error
        elif self._differ(reading, outcome.held, self._rules.deadband):
            show = self._rules.point.show
            self._trouble = outcome.error or f"the device holds {show(reading)} after a write of {show(outcome.held)}"
        else:
            self._trouble = None

    def _differ(self, first: Raw, second: Raw, deadband: float) -> bool:
        """By more than the deadband, and by enough to show in the register."""
        to_raw = self._rules.point.to_raw
        return abs(first - second) > deadband + 1e-9 and to_raw(first) != to_raw(second)

    def next_write(self, now: float, command: Raw, wanted: Raw, reading: Raw | None, urgent: bool) -> Write | None:
        """The write that is due, if any. An `urgent` command is exact, and waits for no interval."""
        rules, self.wait = self._rules, 0.0
        if self._recovered_at is None:
            self._recovered_at = now
        if self.pending:
            reading = None
        elif self._target is None and reading is not None:
            self.adopt(reading)
        refresh = now - self.last_write >= rules.refresh - 1e-6 and rules.refresh != math.inf and not self.pending
        refresh |= urgent and not self._was_urgent and rules.point.poll > 0  # its read-back may be old
        self._was_urgent = urgent
        if command == self._target and reading == self._held and not (refresh or self._corrections or self._trouble):
            return None

        # A stop is never left to the deadband.
        deadband = 0.0 if urgent or command == rules.off else rules.deadband
        if reading is None:
            astray = self._error is not None and not self.pending
        else:
            astray = self._held is not None and self._differ(reading, self._held, deadband)
            if not self._differ(wanted, reading, deadband):
                self._trouble = None
        if not astray and now - self._corrected_at > _CALM + 2 * self._backoff(urgent):
            self._corrections = self._relapses = 0
        changed = self._target is None or self._differ(command, self._target, deadband)
        if astray and reading is not None and not self._differ(command, reading, deadband):
            changed = astray = False
            if not self._differ(wanted, reading, deadband):
                self.adopt(reading)
        correct = astray and not changed and now >= self._corrected_at + self._backoff(urgent)
        if not (changed or correct or refresh):
            return None
        latest = self.last_write if refresh else max(self.last_write, self._recovered_at)
        if not urgent and (wait := latest + rules.min_write_interval - now) > 1e-6:
            self.wait = wait
            return None
        if correct:
            self._relapses += self._trouble is None  # it had taken the value, and lost it again
            self._corrections, self._corrected_at = self._corrections + 1, now
        self._target, self.last_write = command, now
        self.pending = Write(rules.point, command, always=refresh)
        return self.pending

    def _backoff(self, urgent: bool) -> float:
        longest = _LONGEST_URGENT_BACKOFF if urgent else _LONGEST_BACKOFF
        return min(2.0 ** min(self._corrections, 12), longest) if self._corrections else 0.0

    def snapshot(self) -> dict[str, Any]:
        timed = self._rules.min_write_interval or self._rules.refresh != math.inf
        return {"last_write": self.last_write if timed else -math.inf, "trouble": self._trouble}

    def restore(self, state: dict[str, Any]) -> None:
        self.last_write, self._trouble = state["last_write"], state["trouble"]

    def recover(self) -> None:
        """A crash may have kept the last write from being saved, so `min_write_interval` begins anew."""
        self._recovered_at = None

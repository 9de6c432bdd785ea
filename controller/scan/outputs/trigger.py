"""The writer for an output where every write causes an action, such as a reset, a start pulse or a boost."""

from __future__ import annotations

import math
from typing import Any

from controller.scan.outputs.rules import OutputRules
from controller.scan.outputs.writer import UNWRITTEN, Writer
from drivers.points import Raw
from drivers.readings import Outcome, Rank, Write


class Trigger(Writer):
    """Writes once each time the level rises. The level is the command's distance from the safe value."""

    def __init__(self, rules: OutputRules) -> None:
        super().__init__(rules)
        self.held = rules.safe
        self._level = 0.0
        self._raised = False  # no fall has been written since the last rise
        self._may_have_fired = False

    def fire(self, now: float, command: Raw, wanted: Raw | None, rank: Rank, forced: bool) -> Write | None:
        """Return the write for a rise, or for a `forced` fall. Other falls are not written.

        `wanted` is None while the demand is unknown, so that its return does not count as a new rise.
        """
        rules, level, self.wait = self._rules, abs(command - self._rules.safe), 0.0
        rises, falls = level > self._level + 1e-9, forced and self._raised and level < self._level - 1e-9
        if rises and self._may_have_fired:
            self.failure = "Stoker was cut off, and may or may not have sent this trigger; it is not sent again"
            self._level, self._raised, rises = level, True, False
        if rises and rank == Rank.ORDINARY and (wait := self.last_write + rules.min_write_interval - now) > 1e-6:
            self.wait = wait
            return None
        if wanted is not None:
            self._level, self._may_have_fired = min(self._level, max(level, abs(wanted - rules.safe))), False
            self._raised &= self._level > 0
        self.held = command
        if not (rises or falls):
            return None
        self._level, self._raised = max(level, self._level), rises
        return self.issue(now, command, rank)

    def conclude(self, outcome: Outcome, reading: Raw | None) -> None:
        self.failure = outcome.error and f"{outcome.error}; a trigger is not sent again"
        if outcome.write is self.pending:
            self.pending = None
            self.last_write += outcome.delay

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | UNWRITTEN | {"level": self._level, "raised": self._raised}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state | UNWRITTEN)
        was_raised = bool(state["running"]) != self._rules.is_on(self._rules.safe)  # if saved as a plain output
        self._level = state.get("level", math.inf if was_raised else 0.0)
        self._raised = state.get("raised", was_raised)

    def recover(self) -> None:
        self._may_have_fired = True

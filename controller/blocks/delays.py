"""The `on_delay` and `off_delay` blocks."""

from __future__ import annotations

from typing import ClassVar

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.why import with_cause
from plant_models.foundation.units import FLAG, TIME, show_duration


class Delay(Block):
    """The base of both delays. It follows its input, but changes to `late` only after the delay."""

    late: ClassVar[bool]
    speaks_for_itself = True
    saved = ("on", "since")

    class Params(BlockParams):
        input: Formula
        """The condition to follow."""
        delay: Formula
        """How long the change is delayed, such as `5 min`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [
            wire.expression(params.input, FLAG, "input"),
            wire.positive(params.delay, TIME, "delay", zero=True),
        ]
        self.on = False
        self.since: float | None = None

    def step(self, tick: Tick, condition: bool, delay: float) -> bool:
        if bool(condition) != self.late:
            self.on, self.since = not self.late, None
        elif self.on != self.late:
            if self.since is None:
                self.since = tick.now
            if tick.now - self.since >= delay - 1e-6:
                self.on, self.since = self.late, None
        return self.on

    def has_settled(self) -> bool:
        return self.since is None

    def rest(self) -> bool:
        self.on, self.since = False, None
        return False

    def give_rule(self, say: Say) -> str:
        condition, delay = self.needs
        if self.late:
            return f"On while {say.when(condition)}, once that has lasted {say.value(delay)}."
        return f"On while {say.when(condition)}, and for {say.value(delay)} afterwards."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        cause = why.because(self.needs[0])
        if self.since is None:
            return cause
        left = show_duration(self.since + self.needs[1].evaluate(why.values) - why.tick.now)
        return with_cause(f"{why.me} switches {FLAG.show(self.late)} in {left}", cause)


class OnDelay(Delay):
    """Switches on when its input has been true for `delay` without a break, and off as soon as the input is false."""

    type_name = "on_delay"
    late = True

    def interrupt(self) -> None:
        self.since = None


class OffDelay(Delay):
    """Switches on as soon as its input is true, and off when the input has been false for `delay`."""

    type_name = "off_delay"
    late = False

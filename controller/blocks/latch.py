"""The `latch` block."""

from __future__ import annotations

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.units import FLAG


class Latch(Block):
    """Switches on when `set` is true, and stays on until `reset` is true. If both are, `reset` wins. It starts off."""

    type_name = "latch"
    settles_at_once = True
    speaks_for_itself = True
    saved = ("on",)

    class Params(BlockParams):
        set: Formula
        """The condition that switches the latch on."""
        reset: Formula
        """The condition that switches the latch off."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.expression(params.set, FLAG, "set"), wire.expression(params.reset, FLAG, "reset")]
        self.on = False

    def step(self, tick: Tick, set_now: bool, reset_now: bool) -> bool:
        self.on = bool(self.on or set_now) and not reset_now
        return self.on

    def give_rule(self, say: Say) -> str:
        return f"Switches on when {say.when(self.needs[0])}, and off when {say.when(self.needs[1])}. Off comes first."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        set_when, reset_when = self.needs
        if reset_when.evaluate(why.values):
            return why.because(reset_when)
        if set_when.evaluate(why.values) or not (self.on or why.is_top):
            return why.because(set_when)
        awaited = reset_when if self.on else set_when
        stays = f"{why.me} stays {FLAG.show(self.on)} until {why.condition(awaited)}"
        return "; ".join(filter(None, (stays, why.because(awaited))))

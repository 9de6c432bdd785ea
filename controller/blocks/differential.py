"""The `differential` block."""

from __future__ import annotations

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire


class Differential(Block):
    """A differential thermostat, such as for a solar pump.

    It switches on when `hot` - `cold` > `on_above`, and off when `hot` - `cold` < `off_below`. In between it stays as
    it is. With no saved state, it starts off.
    """

    type_name = "differential"
    speaks_for_itself = True
    saved = ("on",)

    class Params(BlockParams):
        hot: Formula
        """The temperature of the heat source, such as a collector."""
        cold: Formula
        """The temperature of what is heated, such as a tank."""
        on_above: Formula
        """The difference above which the block switches on."""
        off_below: Formula
        """The difference below which the block switches off."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        hot = wire.number(params.hot, "hot")
        self._gap = hot.kind.difference
        on_above = wire.expression(params.on_above, self._gap, "on_above")
        off_below = wire.expression(params.off_below, self._gap, "off_below")
        self.needs = [hot, wire.expression(params.cold, hot.kind, "cold"), on_above, off_below]
        self.moves_heat = hot, self.needs[1]
        if None not in (on_above.constant, off_below.constant) and off_below.constant > on_above.constant:
            wire.report("it would switch off above where it switches on; make it less than `on_above`", "off_below")
        self.on = False

    def step(self, tick: Tick, hot: float, cold: float, on_above: float, off_below: float) -> bool:
        lead = round(hot - cold, 9)
        self.on = lead >= off_below if self.on else lead > on_above
        return self.on

    def rest(self) -> bool:
        self.on = False
        return False

    def give_rule(self, say: Say) -> str:
        hot, cold, on_above, off_below = map(say.value, self.needs)
        return (
            f"Switches on when {hot} is more than {on_above} above {cold}, and off when that lead is below {off_below}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        hot, cold, on_above, off_below = self.needs
        lead = hot.evaluate(why.values) - cold.evaluate(why.values)
        gap = f"{why.show(self._gap, abs(lead))} {'below' if lead < 0 else 'above'}"
        turn = f"goes on down to {why.target(off_below)}" if self.on else f"needs a lead of {why.target(on_above)}"
        return f"{why.noun(hot)} {why.is_} {gap} {why.noun(cold)}, and {why.me} {turn}"

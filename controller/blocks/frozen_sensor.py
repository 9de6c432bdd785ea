"""The `frozen_sensor` block."""

from __future__ import annotations

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.units import TIME, show_duration


class FrozenSensor(Block):
    """Switches on when a reading has not changed for a long time, as when a gateway repeats its last value.

    It switches off as soon as the reading moves. While `input` is bad it is off, and not bad, and its timer waits.
    """

    type_name = "frozen_sensor"
    speaks_for_itself = True
    saved = ("reading", "still_for")

    class Params(BlockParams):
        input: Formula
        """The reading to watch."""
        after: Formula
        """How long it must stay the same, such as `6 h`."""
        while_: Formula | None = Field(None, alias="while")
        """A condition under which the reading should move, such as a running pump. Only that time counts."""
        tolerance: Formula | None = None
        """The largest change that still counts as the same. By default, none."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._input = wire.number(params.input, "input")
        self._while = wire.condition(params.while_, "while")
        self.needs = [wire.positive(params.after, TIME, "after")]
        if params.tolerance:
            self.needs.append(wire.positive(params.tolerance, self._input.kind.difference, "tolerance", zero=True))
        self.reading: float | None = None
        self.still_for = 0.0

    def step(self, tick: Tick, after: float, tolerance: float = 0.0) -> bool:
        if (reading := self._input.evaluate(tick.values)) is None:
            return False
        if self.reading is None or abs(reading - self.reading) > tolerance + 1e-9:
            self.reading, self.still_for = reading, 0.0
        elif self._while is None or self._while.evaluate(tick.values):
            self.still_for += tick.dt
        return self.still_for >= after - 1e-6

    def rest(self) -> bool:
        self.reading, self.still_for = None, 0.0
        return False

    def give_rule(self, say: Say) -> str:
        by = "".join(f" by more than {say.value(tolerance)}" for tolerance in self.needs[1:])
        counted = f" Only the time counts in which {say.when(self._while)}." if self._while else ""
        return f"On once {say.value(self._input)} has not changed{by} for {say.value(self.needs[0])}.{counted}"

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self._input.evaluate(why.values) is None:
            return why.state(self._input)
        if not self.still_for:
            return f"{why.noun(self._input)} is changing"
        counted = f" of the time when {why.condition(self._while)}" if self._while else ""
        return f"{why.noun(self._input)} has not changed for {show_duration(self.still_for)}{counted}"

"""The `filter` block."""

from __future__ import annotations

import math

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.units import TIME


class Filter(Block):
    """Smooths its input with a first-order low-pass filter. It starts at the input's first value."""

    type_name = "filter"
    saved = ("smoothed",)

    class Params(BlockParams):
        input: Formula
        """The value to smooth."""
        time_constant: Formula
        """The time that the block takes to follow 63 % of a step in its input."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.number(params.input, "input"), wire.positive(params.time_constant, TIME, "time_constant")]
        self.kind = self.needs[0].kind
        self.smoothed: float | None = None

    def step(self, tick: Tick, value: float, time_constant: float) -> float:
        if self.smoothed is None:
            self.smoothed = float(value)
        self.smoothed = value + (self.smoothed - value) * math.exp(-tick.dt / time_constant)
        return self.smoothed

    def rest(self) -> None:
        self.smoothed = None

    def give_rule(self, say: Say) -> str:
        return f"Slowly follows {say.value(self.needs[0])}, with a time constant of {say.value(self.needs[1])}."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        return f"{why.me} slowly follows {why.noun(self.needs[0])}"

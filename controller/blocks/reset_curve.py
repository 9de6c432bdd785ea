"""The `reset_curve` block."""

from __future__ import annotations

from bisect import bisect_right
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire


class ResetCurve(Block):
    """A curve of straight lines between points, such as a heating curve. It is flat beyond the first and last point."""

    type_name = "reset_curve"
    settles_at_once = True

    class Params(BlockParams):
        input: Formula
        """The curve's input, such as the outdoor temperature."""
        curve: Annotated[list[tuple[Formula, Formula]], Field(min_length=1)]
        """The points, each as `[input, value]`. The input must be a constant, and the value may be an expression."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        source = wire.number(params.input, "input")
        inputs = [wire.constant(x, source.kind, "curve", i, 0) for i, (x, _) in enumerate(params.curve)]
        values = wire.results([(y, ("curve", i, 1)) for i, (_, y) in enumerate(params.curve)])
        self.kind = values[0].kind
        if self.kind.form != "number":
            wire.report("a curve's values are numbers; use `select` for anything else", "curve")
        order = sorted(range(len(inputs)), key=inputs.__getitem__)
        self._inputs = [inputs[i] for i in order]
        self.needs = [source, *(values[i] for i in order)]
        if any(a == b for a, b in pairwise(self._inputs)):
            wire.report("two pairs have the same input; remove one", "curve")

    def foresee(self, utc: float, values: list[Any]) -> float | None:
        inputs = [need.evaluate(values) for need in self.needs]
        return None if None in inputs else self.step(Tick(utc, 0.0, utc, values), *inputs)

    def step(self, tick: Tick, source: float, *values: float) -> float:
        above = bisect_right(self._inputs, source)
        if above in (0, len(values)):
            return values[0 if above == 0 else -1]
        share = (source - self._inputs[above - 1]) / (self._inputs[above] - self._inputs[above - 1])
        return values[above - 1] + share * (values[above] - values[above - 1])

    def give_rule(self, say: Say) -> str:
        source, *values = self.needs
        points = (f"{say.value(y)} at {say.show(source.kind, x)}" for x, y in zip(self._inputs, values, strict=True))
        return f"Follows {say.value(source)}: {', '.join(points)}. It is straight between these, and level beyond them."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        return why.state(self.needs[0])

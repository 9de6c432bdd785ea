"""The `value` block."""

from __future__ import annotations

from typing import Any

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Tick, Wire


class Value(Block):
    """Gives a name to an expression, and can drive outputs with it."""

    type_name = "value"

    class Params(BlockParams):
        value: Formula
        """The expression."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.result(params.value, "value")]
        self.kind = self.needs[0].kind

    def step(self, tick: Tick, value: Any) -> Any:
        return value

    def has_settled(self) -> bool:
        return True

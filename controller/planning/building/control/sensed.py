"""An input that a model learns from."""

from __future__ import annotations

from typing import Any

from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.scan.block import Wire
from plant_models.foundation.units import Kind


class Sensed:
    """An input that counts as lost when a point's own reading is, since a model must not learn from a `fallback`."""

    def __init__(self, expression: Expression, wire: Wire) -> None:
        self.expression, self._readings = expression, {name: wire.reading(name) for name in expression.inputs}

    def lost(self, values: list[Any]) -> list[str]:
        return [name for name, reading in self._readings.items() if reading.evaluate(values) is None]

    def read(self, values: list[Any]) -> float | None:
        return None if self.lost(values) else self.expression.evaluate(values)


def sensed(formula: Formula | None, kind: Kind, wire: Wire, *key: str) -> Sensed | None:
    return Sensed(wire.expression(formula, kind, *key), wire) if formula else None

"""The values of a scan by name, each with the unit in which people see it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from controller.scan.program import Program
from plant_models.foundation.units import Kind


class Column(NamedTuple):
    """`slot` is its place in a row of the scan's values followed by the outputs' commands. `shown` converts from SI."""

    slot: int
    kind: Kind
    unit: str
    shown: Callable[[Any], Any]


def columns(program: Program) -> dict[str, Column]:
    """Every point, every block with its parts, and then each output's command as `NAME.command`."""
    found = {point.name: Column(point.slot, point.kind, point.unit.text, point.in_own_unit) for point in program.points}
    slots = list(range(len(program.points) + program.computed))
    for name, kind, slot in (shown for runner in program.runners for shown in runner.shown(slots)):
        found[name] = Column(slot, kind, kind.ascii_symbol or "", kind.in_shown_unit)
    for slot, output in enumerate(program.outputs, len(slots)):
        found[f"{output.point.name}.command"] = found[output.point.name]._replace(slot=slot)
    return found

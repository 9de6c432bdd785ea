"""The `logs` section."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Annotated

from pydantic import AfterValidator, Field

from controller.scan.program import Program
from plant_models.foundation.declarations import Declared, OneOrMore, Problems, or_just, suggest
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import Kind, Unit, parse_unit
from plant_models.series.table import Label, Options, ReadingKeys

# For each name that can be logged: its kind, and the unit to assume if the log gives none.
Known = Mapping[str, tuple[Kind, Unit | None]]


class LoggedKeys(Declared):
    column: Annotated[str, Field(min_length=1)]
    """The column's header. A unit in brackets may be left out."""
    unit: Annotated[str, AfterValidator(lambda text: parse_unit(text).text)] | None = None
    """The column's unit. Needed only if the log does not give it and it differs from the point's unit."""


class LogKeys(ReadingKeys):
    columns: dict[str, Annotated[LoggedKeys, or_just(LoggedKeys, "column")]] = Field(default_factory=dict)
    """The column for each point, `POINT.command` or block. A column with such a name as its header needs no entry."""
    label: Label = "start"
    """Whether the timestamp of an averaged row marks the start, the middle or the end of its interval."""
    missing: OneOrMore[float] = Field(default_factory=list)
    """Numbers that mean "no reading", in addition to the usual ones such as -9999 and 888.8."""
    step: Annotated[Period, Field(ge=0.1)] | None = None
    """The time step to which the log is resampled. By default, the log's own."""

    def options(self, zone: tzinfo | None) -> Options:
        return replace(super().options(zone), missing=tuple(self.missing))


def loggable(program: Program) -> Known:
    """Everything that a log's column can stand for: points, commands, blocks and the parts of blocks."""
    known: dict[str, tuple[Kind, Unit | None]] = {point.name: (point.kind, point.unit) for point in program.points}
    known |= {f"{output.point.name}.command": known[output.point.name] for output in program.outputs}
    for runner in program.runners:
        known[runner.name] = runner.block.kind, None
        known |= {f"{runner.name}.{part}": (kind, None) for part, kind in runner.block.parts.items()}
    return {name: found for name, found in known.items() if found[0].form != "text"}


def check_columns(keys: LogKeys, program: Program, problems: Problems) -> None:
    if keys.columns and not problems.errors:
        known = loggable(program)
        for name in keys.columns.keys() - known.keys():
            problems.add(("logs", "columns", name), f"there is no such point or block; {suggest(name, known)}")

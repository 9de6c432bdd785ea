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
from plant_models.series.keys import ReadingKeys
from plant_models.series.table import Label, Options

# What a site has under a name: its kind, and the unit of a bare number if there is one.
Known = Mapping[str, tuple[Kind, Unit | None]]


class LoggedKeys(Declared):
    column: Annotated[str, Field(min_length=1)]
    """Its header. The unit in brackets may be left out."""
    unit: Annotated[str, AfterValidator(lambda text: parse_unit(text).text)] | None = None
    """Its unit, if the log does not tell it and it is not the point's own."""


class LogKeys(ReadingKeys):
    columns: dict[str, Annotated[LoggedKeys, or_just(LoggedKeys, "column")]] = Field(default_factory=dict)
    """The column of each point, `POINT.command` or block. One that is headed by such a name needs no entry."""
    label: Label = "start"
    """Whether a row that is a mean is stamped at the start, the middle or the end of its interval."""
    missing: OneOrMore[float] = Field(default_factory=list)
    """Numbers that mean no reading, beside the usual ones such as -9999 and 888.8."""
    step: Annotated[Period, Field(ge=0.1)] | None = None
    """The step at which the log is studied. By default its own."""

    def options(self, zone: tzinfo | None) -> Options:
        return replace(super().options(zone), missing=tuple(self.missing))


def loggable(program: Program) -> Known:
    """Points, commands, and blocks with their parts."""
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

"""The `figures` section."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from datetime import date
from operator import itemgetter
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from controller.expressions.compiler import Expression, Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.scan.figures import Ratio, Room
from controller.scan.outputs.output import Output
from controller.scan.program import Program
from controller.scan.reasons.labels import Label, spaced
from controller.site.log_headers import OUTDOORS, words
from controller.site.sections.devices import Inventory, check_label
from plant_models.foundation.declarations import Declared, Mistake, OneOrMore, Problems, suggest, written
from plant_models.foundation.quantities import Temperature
from plant_models.foundation.units import FLAG, TEMPERATURE, Kind

_USUAL_OUTDOOR = "outdoor_temp"


def _month_and_day(text: object) -> tuple[int, int]:
    try:
        day = date.fromisoformat(f"2027-{str(text).strip()}")
    except ValueError:
        raise ValueError("write a day that every year has as month-day, such as 07-01") from None
    return day.month, day.day


class ComfortKeys(Declared):
    measured: Formula
    """The room's temperature. A point gives its own reading here, never its `fallback`."""
    low: Formula | None = None
    """Below this, the room is too cold."""
    high: Formula | None = None
    """Above this, the room is too warm."""
    when: Formula | None = None
    """The condition under which the band applies, such as a schedule. By default, always."""
    label: Label = ""
    """The room's name as people read it."""


class RatioKeys(Declared):
    of: Annotated[OneOrMore[str], Field(min_length=1)]
    """The meter above the line, such as the heat that a heat pump gives. Several meters are added up."""
    per: Annotated[OneOrMore[str], Field(min_length=1)]
    """The meter below the line, such as its electricity. Several meters are added up."""
    label: Label = ""
    """The ratio's name as people read it."""


class RunKeys(Declared):
    when: Formula
    """The condition under which it runs, such as `unit_power > 200 W`. Each rise is a start."""
    label: Label = ""
    """Its name as people read it."""


class FiguresKeys(Declared):
    outdoor: Formula | None = None
    """The outdoor temperature. By default, that of a sequence, or the point whose name or label says so."""
    heating_base: Annotated[Temperature, Field(ge=-20, le=40)] = written("15.5 degC")
    """A day has a heating degree day for each kelvin by which its mean outdoor temperature is below this."""
    cooling_base: Annotated[Temperature, Field(ge=-20, le=40)] = written("22 degC")
    """A day has a cooling degree day for each kelvin by which its mean outdoor temperature is above this."""
    season_begins: Annotated[tuple[int, int], PlainValidator(_month_and_day, json_schema_input_type=str)] = written(
        "07-01"
    )
    """The month and day on which a season begins. It lasts a year, so the default keeps a northern winter in one."""
    comfort: dict[str, ComfortKeys] = Field(default_factory=dict)
    """The rooms' comfort bands, by name."""
    ratios: dict[str, RatioKeys] = Field(default_factory=dict)
    """Ratios of meters, such as a seasonal COP, by name."""
    outputs: OneOrMore[str] | None = None
    """The outputs that have run hours and starts. By default, all on/off and modulating ones that are not pulsed."""
    runs: dict[str, RunKeys] = Field(default_factory=dict)
    """What else has run hours and starts, by name. An entry replaces an output of the same name."""


def _evident_outdoor(inventory: Inventory) -> Expression | None:
    """The point `outdoor_temp`, or else the only measured temperature whose name or label says that it is outdoors."""
    found = [point for point in inventory.points.values() if point.kind == TEMPERATURE and not point.writable]
    found = [point for point in found if point.name == _USUAL_OUTDOOR] or [
        point
        for point in found
        if any(
            re.search(rf"\b(?:{OUTDOORS})\b", words(text))
            for text in (point.name, inventory.labels.get(point.name, ""))
        )
    ]
    return Expression(found[0].name, TEMPERATURE, itemgetter(found[0].slot)) if len(found) == 1 else None


def _runs_by_default(output: Output) -> bool:
    kind, is_pulsed = output.point.kind, output.rules.trigger or (output.drive and output.drive.pulses)
    return (kind == FLAG or kind.percent) and not (is_pulsed or output.rules.states)


def fill_figures(
    keys: FiguresKeys, meters: Collection[str], program: Program, inventory: Inventory, scope: Scope, problems: Problems
) -> None:
    """Fill `program.figures`, once the program has its meters. `meters` are the names of all that were declared."""
    figures = program.figures

    def compiled(formula: Formula | None, kind: Kind, *path: str, as_read: bool = False) -> Expression | None:
        with problems.at("figures", *path):
            if formula:
                return compile_formula(formula, lambda name, asked: scope(name, asked or as_read), kind)
        return None

    def entries(section: str) -> Iterator[tuple[str, str, Any]]:
        for name, given in getattr(keys, section).items():
            with problems.at("figures", section, name):
                check_label(name)
            yield name, given.label or spaced(name), given

    figures.meters = {meter.name: meter for meter in program.meters}
    figures.totalled = [meter.name for meter in program.meters if meter.bought and not meter.part_of]
    outdoor = compiled(keys.outdoor, TEMPERATURE, "outdoor", as_read=True)  # a sequence may have been given a constant
    figures.outdoor = outdoor if outdoor and outdoor.inputs else _evident_outdoor(inventory)
    for name, label, band in entries("comfort"):
        low, high = (compiled(getattr(band, end), TEMPERATURE, "comfort", name, end) for end in ("low", "high"))
        when = compiled(band.when, FLAG, "comfort", name, "when")
        if measured := compiled(band.measured, TEMPERATURE, "comfort", name, "measured", as_read=True):
            figures.rooms.append(Room(name, label, measured, low, high, when))
        if not (band.low or band.high):
            problems.add(("figures", "comfort", name), "give `low`, `high` or both")
        elif low and high and None not in (low.constant, high.constant) and low.constant > high.constant:
            problems.add(("figures", "comfort", name, "high"), "this is below `low`; swap them")
    for name, label, ratio in entries("ratios"):
        if unknown := [meter for meter in (*ratio.of, *ratio.per) if meter not in meters]:
            mend = suggest(unknown[0], meters) if meters else "add it under `meters`"
            problems.warn(("figures", "ratios", name), f"there is no meter '{unknown[0]}', so it has no value; {mend}")
        figures.ratios[name] = Ratio(label, list(ratio.of), list(ratio.per))
    for name, label, run in entries("runs"):
        if when := compiled(run.when, FLAG, "runs", name, "when", as_read=True):
            figures.runs[name] = label, when
    chosen = [output.rules for output in program.outputs if keys.outputs is None and _runs_by_default(output)]
    for name in dict.fromkeys(keys.outputs or ()):
        with problems.at("figures", "outputs"):
            if (rules := inventory.output(name)).point.is_text:
                raise Mistake(f"{name} takes named states; under `runs`, say in which of them it runs")
            chosen.append(rules)
    figures.outputs = sorted((r for r in chosen if r.point.name not in keys.runs), key=lambda rules: rules.point.slot)

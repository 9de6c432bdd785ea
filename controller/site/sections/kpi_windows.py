"""KPIs that look at a part of a run, or at the course of a plant's signal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from pydantic import Field

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from plant_models.engine.plant import Plant
from plant_models.foundation.declarations import AlreadyReported, Declared, Mistake, Problems, suggest
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import ENERGY, PLAIN, TEMPERATURE, Unit, parse_unit

FORMS = ("value", "highest", "lowest", "final")


class WindowKeys(Declared):
    value: Formula | None = None
    """An expression over meters, which count only within the window."""
    highest: Formula | None = None
    """In place of `value`: an expression over the plant's signals, at its highest after any step."""
    lowest: Formula | None = None
    """The same at its lowest."""
    final: Formula | None = None
    """The same at the end of the run."""
    in_: str | None = Field(default=None, alias="in")
    """The unit of the result, such as `degC` or `MWh`."""
    last: Period | None = None
    """The window at the end of the run, such as `365 d`. By default, and in a shorter run, it is all of it."""


@dataclass(frozen=True, kw_only=True)
class Windowed(Expression):
    """A KPI that the run works out from its `source`: over meters by name, or over the plant as it stands."""

    form: str
    source: Expression
    unit: Unit | None
    last: float | None

    def in_unit(self, value: Any) -> Any:
        if value is None or self.unit is None:
            return value
        return self.unit.from_si(value) if self.source.kind.level else value / self.unit.gain


def compile_windowed(name: str, declared: object, plant: Plant, problems: Problems) -> Windowed:
    if (keys := problems.read(WindowKeys, declared, "kpis", name)) is None:
        raise AlreadyReported
    forms = [form for form in FORMS if getattr(keys, form) is not None]
    if len(forms) != 1:
        raise Mistake(f"give one of {', '.join(f'`{form}`' for form in FORMS)} and `integrate`")
    (form,), meters = forms, plant.energy()

    def meter(name: str, as_read: bool) -> Sequence[Term]:
        if name not in meters:
            raise Mistake(f"there is no meter '{name}', and only meters count here; {suggest(name, meters)}")
        return [Term(ENERGY, itemgetter(name))]

    def signal(name: str, as_read: bool) -> Sequence[Term]:
        known = [f"{part.name}.{each}" for part in plant.components.values() for each in part.signals]
        if name not in known:
            raise Mistake(f"the plant has no signal '{name}'; {suggest(name, known)}")
        owner, _, own = name.partition(".")
        read = plant.components[owner].reader(own)
        return [Term(plant.components[owner].signal_kind(own), lambda values: read())]

    with problems.at("kpis", name, form):
        source = compile_formula(getattr(keys, form), meter if form == "value" else signal)
        unit = _unit(keys.in_, source)
        return Windowed(name, PLAIN, itemgetter(name), form=form, source=source, unit=unit, last=keys.last)
    raise AlreadyReported


def _unit(written: str | None, source: Expression) -> Unit | None:
    kind, unit = source.kind, parse_unit(written) if written else None
    if unit is None and kind.is_plain:
        return None
    if unit is None or not (unit.kind == kind or (unit.kind == TEMPERATURE and kind == TEMPERATURE.difference)):
        mend = "remove `in`" if kind.is_plain else f"give its unit, as in `in: {kind.ascii_symbol}`"
        raise Mistake(f"this is {kind.describe()}; {mend}")
    return unit

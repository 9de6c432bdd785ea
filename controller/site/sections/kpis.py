"""The `kpis` section: expressions over meters, integrals over time, and figures for a window of the run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter, mul
from typing import Annotated, Any

from pydantic import Field

from controller.expressions.compiler import Expression, Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term, apply
from controller.planning.tariffs.rates import MEASURES
from controller.scan.reasons.labels import Label
from controller.site.sections.devices import check_name
from plant_models.engine.plant import Plant
from plant_models.foundation.declarations import AlreadyReported, Declared, Mistake, Problems, suggest
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import ENERGY, PLAIN, TEMPERATURE, TIME, Unit, parse_unit

DISCOMFORT = "discomfort_kh"
BUILT_IN_KPIS = (
    *("electricity_kwh", "fuel_kwh", "peak_kw", DISCOMFORT, "starts", "valve_travel"),
    *(measure.kpi for measure in MEASURES.values()),
)
FORMS = ("value", "highest", "lowest", "final")
UNIT_OF_ENDING = {"degc": "°C", "kwh": "kWh", "mwh": "MWh", "mj": "MJ", "kw": "kW", "kg": "kg"}


class IntegralKeys(Declared):
    integrate: Annotated[dict[str, Formula], Field(min_length=1)]
    """Expressions over points and blocks, under any names you like. The KPI is the time integral of their sum."""
    per: str
    """The unit of the result, such as `K h` or `kWh`."""
    label: Label = ""
    """The KPI's name in reports."""


def is_integral(declared: object) -> bool:
    return isinstance(declared, dict) and ("integrate" in declared or "per" in declared)


def label_and_unit(name: str, declared: object) -> tuple[str, str]:
    """How a report shows a checked KPI. The unit is the declared one, or else the one that ends its name."""
    keys = declared if isinstance(declared, dict) else {}
    unit = keys.get("in") or keys.get("per") or UNIT_OF_ENDING.get(name.rpartition("_")[2], "")
    return " ".join(str(keys.get("label") or "").split()), unit.replace("degC", "°C").replace("degF", "°F")


def compile_integrals(section: dict[str, Any], scope: Scope, problems: Problems) -> dict[str, list[Expression]]:
    """The terms of each `integrate` KPI, scaled so that term * seconds is in the KPI's unit."""
    integrals: dict[str, list[Expression]] = {}
    for name, declared in section.items():
        with problems.at("kpis", name):
            if is_integral(declared) and (keys := problems.read(IntegralKeys, declared, "kpis", name)):
                unit = parse_unit(keys.per)
                integrals[name] = []
                for key, formula in keys.integrate.items():
                    with problems.at("kpis", name, "integrate", key):
                        term = compile_formula(formula, scope, unit.kind.times(TIME, -1))
                        scaled = apply(term.kind, partial(mul, 1 / unit.gain), Term(term.kind, term.evaluate))
                        integrals[name].append(replace(term, evaluate=scaled.evaluate))
    return integrals


def compile_kpis(section: dict[str, Any], plant: Plant, problems: Problems) -> dict[str, Expression]:
    """Compile the KPIs. Each is evaluated on the meters in joules, the built-in KPIs, and the KPIs before it."""
    kinds = dict.fromkeys(plant.energy(), ENERGY) | dict.fromkeys(BUILT_IN_KPIS, PLAIN)

    def scope(name: str, as_read: bool) -> Sequence[Term]:
        if name not in kinds:
            raise Mistake(f"there is no meter or earlier KPI '{name}'; {suggest(name, kinds)}")
        return [Term(kinds[name], itemgetter(name))]

    kpis = {}
    for name, text in section.items():
        with problems.at("kpis", name):
            check_name(name)
            if name in kinds:
                raise Mistake("a built-in KPI has this name; rename it")
            if is_integral(text):
                kpis[name] = Expression(name, PLAIN, itemgetter(name))  # the run computes this value
            elif isinstance(text, dict):
                kpis[name] = compile_windowed(name, text, plant, problems, scope)
            else:
                kpis[name] = compile_formula(Formula.of(text), scope)
            if not kpis[name].kind.is_plain:
                raise Mistake("a KPI is a plain number; divide it by its unit, as in `boiler.fuel / 1 kWh`")
        kinds.setdefault(name, PLAIN)
    return kpis


class WindowKeys(Declared):
    value: Formula | None = None
    """An expression over meters and earlier KPIs. With `last`, only over meters, which then count only that time."""
    highest: Formula | None = None
    """In place of `value`: the highest value in the window of an expression over the plant's signals."""
    lowest: Formula | None = None
    """In place of `value`: the lowest value in the window of such an expression."""
    final: Formula | None = None
    """In place of `value`: the value of such an expression at the end of the run."""
    in_: str | None = Field(default=None, alias="in")
    """The unit of the result, such as `degC` or `MWh`."""
    last: Period | None = None
    """Count only this much time at the end of the run, such as `365 d`. By default the whole run counts."""
    label: Label = ""
    """The KPI's name in reports."""


@dataclass(frozen=True, kw_only=True)
class Windowed(Expression):
    """A KPI that the run computes from `source`, an expression over meters or over the plant's signals."""

    form: str
    source: Expression
    unit: Unit | None
    last: float | None

    def in_unit(self, value: Any) -> Any:
        if value is None or self.unit is None:
            return value
        return self.unit.from_si(value) if self.source.kind.level else value / self.unit.gain


def compile_windowed(
    name: str, declared: object, plant: Plant, problems: Problems, whole_run: Scope | None = None
) -> Expression:
    """Compile a KPI that is written with keys. A `value` with no window is looked up in `whole_run`."""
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
        scope = signal if form != "value" else meter if keys.last or whole_run is None else whole_run
        source = compile_formula(getattr(keys, form), scope)
        unit = _unit(keys.in_, source)
        kpi = Windowed(name, PLAIN, itemgetter(name), form=form, source=source, unit=unit, last=keys.last)
        if scope is whole_run:
            return Expression(name, PLAIN, lambda values: kpi.in_unit(source.evaluate(values)))
        return kpi
    raise AlreadyReported


def _unit(written: str | None, source: Expression) -> Unit | None:
    kind, unit = source.kind, parse_unit(written) if written else None
    if unit is None and kind.is_plain:
        return None
    if unit is None or not (unit.kind == kind or (unit.kind == TEMPERATURE and kind == TEMPERATURE.difference)):
        mend = "remove `in`" if kind.is_plain else f"give its unit, as in `in: {kind.ascii_symbol}`"
        raise Mistake(f"this is {kind.describe()}; {mend}")
    return unit

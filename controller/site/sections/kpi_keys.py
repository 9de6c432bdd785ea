"""The `kpis` section."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter, mul
from typing import Annotated, Any

from pydantic import Field

from controller.expressions.compiler import Expression, Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term, apply
from controller.planning.tariffs.rates import MEASURES
from controller.site.sections.devices import check_name
from controller.site.sections.kpi_windows import compile_windowed
from plant_models.engine.plant import Plant
from plant_models.foundation.declarations import Declared, Mistake, Problems, suggest
from plant_models.foundation.units import ENERGY, PLAIN, TIME, parse_unit

BUILT_IN_KPIS = (
    *("electricity_kwh", "fuel_kwh", "peak_kw", "discomfort_kh", "starts", "valve_travel"),
    *(measure.kpi for measure in MEASURES.values()),
)


class IntegralKeys(Declared):
    integrate: Annotated[dict[str, Formula], Field(min_length=1)]
    """Expressions over points and blocks, by any names. The KPI is their sum, added up over time."""
    per: str
    """The unit of the result, such as `K h` or `kWh`."""


def is_integral(declared: object) -> bool:
    return isinstance(declared, dict) and not declared.keys().isdisjoint(IntegralKeys.model_fields)


def compile_integrals(section: dict[str, Any], scope: Scope, problems: Problems) -> dict[str, list[Expression]]:
    """The terms of each KPI that adds up over time, scaled so that each times seconds is in the KPI's unit."""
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
    """Each is evaluated on the meters in joules, the built-in KPIs, and the KPIs before it."""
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
                kpis[name] = Expression(name, PLAIN, itemgetter(name))  # the run has worked it out
            elif isinstance(text, dict):
                kpis[name] = compile_windowed(name, text, plant, problems)
            else:
                kpis[name] = compile_formula(Formula.of(text), scope)
            if not kpis[name].kind.is_plain:
                raise Mistake("a KPI is a plain number; divide it by its unit, as in `boiler.fuel / 1 kWh`")
        kinds.setdefault(name, PLAIN)
    return kpis

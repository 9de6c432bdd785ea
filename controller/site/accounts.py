"""The `tariffs` and `kpis` sections."""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import Annotated, Any

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from controller.site.devices import check_name
from plant_models.declarations import Declared, Mistake, Problems, suggest
from plant_models.plant import Plant
from plant_models.quantities import In
from plant_models.units import ENERGY, PLAIN

BUILT_IN_KPIS = ("electricity_kwh", "fuel_kwh", "cost", "co2_kg", "peak_kw", "discomfort_kh", "starts")


class Tariff(Declared):
    price: Annotated[float, In("per kWh")] | None = None
    """In any one currency, such as `0.30 per kWh` or `0.70 per therm`."""
    co2: Annotated[float, In("kg/kWh")] | None = None
    """Such as `0.2 kg/kWh`."""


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
            kpis[name] = compile_formula(Formula.of(text), scope)
            if not kpis[name].kind.is_plain:
                raise Mistake("a KPI is a plain number; divide it by its unit, as in `boiler.fuel / 1 kWh`")
        kinds.setdefault(name, PLAIN)
    return kpis

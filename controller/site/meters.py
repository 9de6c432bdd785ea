"""The `meters` section."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from controller.expressions.compiler import Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.scan.meters import Meter
from controller.scan.wire import Rate, SiteFacts
from controller.site.devices import check_label
from plant_models.declarations import Declared, Mistake, Problems
from plant_models.units import ENERGY, POWER


class MeterKeys(Declared):
    carrier: str = "electricity"
    """What is bought, by its name under `tariffs`. Any other name, such as `heat`, is counted at no cost."""
    power: Formula | None = None
    """A power reading, or an estimate such as `burner * 26 kW`. Nothing is counted while it is not good."""
    counter: Formula | None = None
    """In place of `power`: the reading of an energy meter."""


def build_meters(section: dict[str, Any], scope: Scope, facts: SiteFacts, problems: Problems) -> Iterator[Meter]:
    for name, data in section.items():
        with problems.at("meters", name):
            check_label(name)
            if (keys := problems.read(MeterKeys, data, "meters", name)) is None:
                continue
            formula = keys.power or keys.counter
            if formula is None or (keys.power and keys.counter):
                raise Mistake("give either `power` or `counter`")
            with problems.at("meters", name, "power" if keys.power else "counter"):
                source = compile_formula(formula, scope, POWER if keys.power else ENERGY)
                rates = [_rate(facts, keys.carrier, measure) for measure in ("price", "co2")]
                yield Meter(name, keys.carrier, source, keys.power is None, rates, facts.zone)


def _rate(facts: SiteFacts, carrier: str, measure: str) -> Rate | None:
    try:
        return facts.rate(carrier, measure)
    except Mistake:
        return None

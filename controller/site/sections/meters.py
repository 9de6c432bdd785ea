"""The `meters` section."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import tzinfo
from typing import Any

from controller.expressions.compiler import Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.planning.tariffs.demand import DemandMeter, Peaks
from controller.scan.meters import Meter
from controller.scan.wire import Rate
from controller.site.sections.devices import check_label
from controller.site.sections.tariffs import Tariffs
from plant_models.foundation.declarations import Declared, Mistake, Problems, closest
from plant_models.foundation.units import ENERGY, POWER


class MeterKeys(Declared):
    carrier: str = "electricity"
    """The energy carrier, by its name under `tariffs`. Any other name, such as `heat`, is metered at no cost."""
    power: Formula | None = None
    """A power reading, or an estimate such as `burner * 26 kW`. While it is bad or stale, no energy is counted."""
    counter: Formula | None = None
    """In place of `power`: the reading of an energy meter."""


def build_meters(
    section: dict[str, Any], scope: Scope, tariffs: Tariffs, zone: tzinfo, problems: Problems
) -> Iterator[Meter]:
    peaks = {carrier: Peaks(demand) for carrier, demand in tariffs.demands.items()}
    carriers = {carrier for carrier, _ in tariffs.rates} | tariffs.faulty
    for name, data in section.items():
        with problems.at("meters", name):
            check_label(name)
            if (keys := problems.read(MeterKeys, data, "meters", name)) is None:
                continue
            if keys.carrier not in carriers and (meant := closest(keys.carrier, carriers)):
                message = f"`tariffs` has no '{keys.carrier}', so this meter counts no cost; did you mean '{meant}'?"
                problems.warn(("meters", name, "carrier"), message)
            formula = keys.power or keys.counter
            if formula is None or (keys.power and keys.counter):
                raise Mistake("give either `power` or `counter`")
            with problems.at("meters", name, "power" if keys.power else "counter"):
                source = compile_formula(formula, scope, POWER if keys.power else ENERGY)
                rates = [tariffs.rates.get((keys.carrier, measure)) for measure in ("price", "co2")]
                estimates: list[Rate | None] = [rate.estimate if rate else None for rate in rates]
                meter = (name, keys.carrier, source, keys.power is None, estimates, zone)
                if keys.carrier in peaks:
                    yield DemandMeter(*meter, peaks=peaks[keys.carrier])
                else:
                    yield Meter(*meter)

"""The KPIs of an emulated run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from controller.expressions.compiler import Expression
from controller.site.site import Bench, Site
from plant_models.units import JOULES_PER_KWH

ELECTRICITY = "electricity"


class Accounts:
    """Made once the plant has started, and told of each step."""

    def __init__(self, site: Site, bench: Bench) -> None:
        self.plant = bench.wired.plant
        self._tariffs = site.tariffs
        self._own_kpis = bench.kpis
        self.integrals: dict[str, float | None] = {}
        self._electric = [(part, meter) for part, meter in self.plant.bought_meters() if part.carrier == ELECTRICITY]
        self._used, self._time, self._peak = 0.0, self.plant.time, 0.0

    def note_step(self) -> None:
        if self.plant.time > self._time:
            used = sum([getattr(part, meter) for part, meter in self._electric])
            self._peak = max(self._peak, (used - self._used) / (self.plant.time - self._time))
            self._used, self._time = used, self.plant.time

    def integrate(self, integrals: Mapping[str, Sequence[Expression]], values: list[Any], dt: float) -> None:
        """A total that has missed a value is unknown."""
        for name, terms in integrals.items():
            total, found = self.integrals.get(name, 0.0), [term.evaluate(values) for term in terms]
            self.integrals[name] = None if total is None or None in found else total + sum(found) * dt

    def kpis(self) -> dict[str, Any]:
        bought: defaultdict[str, float] = defaultdict(float)
        for part, meter in self.plant.bought_meters():
            bought[part.carrier] += getattr(part, meter)
        parts = self.plant.components.values()
        kpis: dict[str, Any] = {
            "electricity_kwh": bought[ELECTRICITY] / JOULES_PER_KWH,
            "fuel_kwh": sum(joules for carrier, joules in bought.items() if carrier != ELECTRICITY) / JOULES_PER_KWH,
            "cost": self._total(bought, "price"),
            "co2_kg": self._total(bought, "co2"),
            "peak_kw": self._peak / 1000,
            "discomfort_kh": sum(part.discomfort for part in parts) / 3600,
            "starts": sum(part.starts for part in parts),
            "valve_travel": sum(part.travel for part in parts),
        }
        meters = dict.fromkeys(self._own_kpis) | self.plant.energy() | self.integrals
        for name, expression in self._own_kpis.items():
            kpis[name] = expression.evaluate(meters | kpis)
        return kpis

    def _total(self, bought: dict[str, float], rate: str) -> float | None:
        """None where something was bought that `tariffs` has no figure for: unknown is not zero."""
        total = 0.0
        for carrier, joules in bought.items():
            per_joule = getattr(self._tariffs.get(carrier), rate, None)
            if joules and per_joule is None:
                return None
            total += joules * (per_joule or 0.0)
        return total

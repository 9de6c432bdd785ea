"""What one carrier of an emulated run costs and emits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.planning.tariffs.demand import Peaks
from controller.site.sections.tariffs import Tariffs
from plant_models.engine.component import Component


class Bill:
    """If its tariff `varies`, it must be told of each step. A step's energy is taken as bought evenly."""

    def __init__(self, carrier: str, meters: Sequence[tuple[Component, str]], tariffs: Tariffs, utc: float) -> None:
        self._meters = meters
        self._rates = {measure: rate for (name, measure), rate in tariffs.rates.items() if name == carrier}
        self._varying = {measure: rate for measure, rate in self._rates.items() if rate.flat is None}
        self._totals = dict.fromkeys(self._varying, 0.0)
        self._peaks = Peaks(tariffs.demands[carrier]) if carrier in tariffs.demands else None
        self._start = self._time = utc
        self._counted = 0.0
        self.varies = bool(self._varying or self._peaks)

    @property
    def joules(self) -> float:
        return float(sum([getattr(part, meter) for part, meter in self._meters]))

    def note_step(self, utc: float) -> None:
        start, joules = self._time, self.joules
        bought, self._counted, self._time = joules - self._counted, joules, utc
        if bought:
            for measure, rate in self._varying.items():
                stretch = rate.stretch(start)
                mean = stretch.estimate if utc <= stretch.until else rate.over(np.array([start, utc]))[0][0]
                self._totals[measure] += bought * float(mean)
            if self._peaks:
                self._peaks.add(start, utc, bought)

    def demand_charge(self) -> float:
        return self._peaks.charge(self._start, self._time) if self._peaks else 0.0

    def total(self, measure: str) -> float | None:
        """None where something was bought that `tariffs` has no figure for: unknown is not zero."""
        if measure not in self._rates:
            return None if self.joules else 0.0
        flat = self._rates[measure].flat
        for_energy = self._totals[measure] if flat is None else flat * self.joules
        return for_energy + (self.demand_charge() if measure == "price" else 0.0)

    def notes(self) -> list[str]:
        """Where a series had no value."""
        rates = self._varying.values() if self._time > self._start else ()
        return [note for rate in rates for note in rate.notes(self._start, self._time)]

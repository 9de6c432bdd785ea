"""A trial's accounts: what each counted day used, from the site's meters and rooms."""

from __future__ import annotations

from typing import NamedTuple

from controller.scan.block import Tick
from controller.scan.figures import Figures
from controller.scan.meters import Meter


class Day(NamedTuple):
    """Sums over the `seconds` of a day in which the meters and the outdoor temperature were all good.

    `discomfort` is the rooms' mean K·s outside their bands, over `room_seconds`.
    """

    number: int
    new: bool
    seconds: float = 0.0
    outdoor: float = 0.0  # °C·s
    energy: float = 0.0
    cost: float = 0.0
    co2: float = 0.0
    room_seconds: float = 0.0
    discomfort: float = 0.0


_SUMS = len(Day._fields) - 2


class Tally:
    """Adds up scans until they are `taken`. What is sold counts in the cost alone, and a demand charge not at all."""

    def __init__(self, figures: Figures, meters: list[Meter]) -> None:
        self._figures, self._meters = figures, meters
        self._sums, self._before = [0.0] * _SUMS, self._totals()

    def _totals(self) -> tuple[float, float, float]:
        energy = cost = co2 = 0.0
        for meter in self._meters:
            joules, money, kg = meter.metered
            energy, cost, co2 = energy + joules * (not meter.sold), cost + money - meter.demand_cost, co2 + kg
        return energy, cost, co2

    def add(self, tick: Tick, counts: bool) -> None:
        """Call this in each scan. The meters are a scan behind, which a day's sum does not show."""
        figures, sums, before, dt = self._figures, self._sums, self._before, tick.dt
        self._before = self._totals()
        outdoor = figures.outdoor.evaluate(tick.values) if counts and figures.outdoor else None
        if outdoor is None or not all(meter.is_measured for meter in self._meters):
            return
        added = [dt, outdoor * dt, *(now - then for now, then in zip(self._before, before, strict=True))]
        if misses := [miss for room in figures.rooms if (miss := room.miss(tick.values)) is not None]:
            added += [dt, sum(misses) / len(misses) * dt]
        for place, amount in enumerate(added):
            sums[place] += amount

    def taken(self, day: Day) -> Day:
        """The day with what has been added since the last call."""
        sums, self._sums = self._sums, [0.0] * _SUMS
        return Day(day.number, day.new, *(a + b for a, b in zip(day[2:], sums, strict=True)))

"""Demand charges: a price on each month's highest mean power, and the meter that counts it."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

from controller.planning.tariffs.rates import Rate
from controller.scan.block import Tick
from controller.scan.counter import MOST_POWER
from controller.scan.meters import Meter
from plant_models.foundation.arrays import Array, Mask


def month_edges(month: str, zone: tzinfo) -> tuple[float, float]:
    """The Unix times at which a month such as `2027-01` begins and ends."""
    year, number = map(int, month.split("-"))
    first, following = datetime(year, number, 1), datetime(year + number // 12, number % 12 + 1, 1)
    return first.replace(tzinfo=zone).timestamp(), following.replace(tzinfo=zone).timestamp()


@dataclass(frozen=True)
class Demand:
    """A demand charge. `hours` is 1 while it applies, else 0. Power is averaged over clock-aligned `window`s."""

    price_per_watt: float
    window: float
    hours: Rate
    zone: tzinfo

    def counts(self, edges: Array) -> Mask:
        """For each slot between `edges`, whether the charge applies in any part of it."""
        return self.hours.over(edges)[0] > 0

    def period(self, utc: float) -> str:
        """The billing month, such as `2027-01`."""
        return f"{datetime.fromtimestamp(utc, self.zone):%Y-%m}"


@dataclass
class Peaks:
    """Tracks each month's peak. `highest` has the peaks in W, and `joules` the energy of the current window."""

    demand: Demand
    highest: dict[str, float] = field(default_factory=dict)
    window: float = 0.0
    joules: float = 0.0

    def add(self, start: float, end: float, joules: float) -> float:
        """Add energy that was bought evenly from `start` to `end`. Returns the rise of the peak in W."""
        length, risen = self.demand.window, 0.0
        while True:
            if (window := start // length) != self.window:
                risen += self.close()
                self.window = window
            edge = (window + 1) * length
            if end <= edge:
                self.joules += joules
                return risen
            share = joules * (edge - start) / (end - start)
            self.joules, joules, start = self.joules + share, joules - share, edge

    def close(self) -> float:
        """End the current window. Returns the rise of the month's peak in W."""
        middle, watts = (self.window + 0.5) * self.demand.window, self.joules / self.demand.window
        self.joules = 0.0
        if watts <= 0 or not self.demand.hours(middle):
            return 0.0
        month = self.demand.period(middle)
        before = self.highest.get(month, 0.0)
        self.highest[month] = max(before, watts)
        return self.highest[month] - before

    def charge(self, start: float, end: float) -> float:
        """The demand charge from `start` to `end`. A month that is only partly covered is charged pro rata."""
        closed, total = Peaks(self.demand, dict(self.highest), self.window, self.joules), 0.0
        closed.close()
        for month, watts in closed.highest.items():
            first, last = month_edges(month, self.demand.zone)
            total += watts * max(min(end, last) - max(start, first), 0.0) / (last - first)
        return total * self.demand.price_per_watt


class DemandMeter(Meter):
    """A meter that adds each rise of the month's peak to its cost. Meters of one carrier share their `peaks`."""

    def __init__(self, *meter: Any, peaks: Peaks) -> None:
        super().__init__(*meter)
        self._peaks = peaks

    def update(self, tick: Tick) -> None:
        super().update(tick)
        is_dated = not self.counter or self.counter.delay <= self._peaks.demand.window  # or it sets no peak
        window, demand = self._peaks.window, self._peaks.demand
        if cost := demand.price_per_watt * self._peaks.add(tick.utc, tick.utc, self.added if is_dated else 0.0):
            self._book([0.0, cost, 0.0])
            self.demand_cost, self.demand_at = self.demand_cost + cost, (window + 0.5) * demand.window

    def snapshot(self) -> dict[str, Any]:
        peaks = self._peaks
        saved = [dict(sorted(peaks.highest.items())[-2:]), peaks.window, peaks.joules]
        return super().snapshot() | {"peaks": saved, "charged": [self.demand_cost, self.demand_at]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.demand_cost, self.demand_at = state.get("charged", (0.0, 0.0))
        if "peaks" in state:
            highest, self._peaks.window, joules = state["peaks"]  # an earlier release may have saved a false reading
            self._peaks.joules = joules if joules < MOST_POWER * self._peaks.demand.window else 0.0
            self._peaks.highest = {month: watts for month, watts in highest.items() if watts < MOST_POWER}

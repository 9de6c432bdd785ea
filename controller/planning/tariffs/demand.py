"""A charge on the highest mean power of each month."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, tzinfo

from controller.planning.tariffs.rates import Rate
from plant_models.foundation.arrays import Array, Mask


def month_edges(month: str, zone: tzinfo) -> tuple[float, float]:
    """The Unix times at which a month such as `2027-01` begins and ends."""
    year, number = map(int, month.split("-"))
    first, following = datetime(year, number, 1), datetime(year + number // 12, number % 12 + 1, 1)
    return first.replace(tzinfo=zone).timestamp(), following.replace(tzinfo=zone).timestamp()


@dataclass(frozen=True)
class Demand:
    """`hours` is 1 while power counts, and otherwise 0. Windows follow one another by the clock."""

    price_per_watt: float
    window: float
    hours: Rate
    zone: tzinfo

    def counts(self, edges: Array) -> Mask:
        """Whether any of each slot lies within the hours."""
        return self.hours.over(edges)[0] > 0

    def period(self, utc: float) -> str:
        """The billing month, such as `2027-01`."""
        return f"{datetime.fromtimestamp(utc, self.zone):%Y-%m}"


@dataclass
class Peaks:
    """Follows what is bought. `highest` has each month's peak in watts, and `joules` what the open window holds."""

    demand: Demand
    highest: dict[str, float] = field(default_factory=dict)
    window: float = 0.0
    joules: float = 0.0

    def add(self, start: float, end: float, joules: float) -> float:
        """Count energy that was bought evenly over some time. Returns by how many watts a peak has risen."""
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
        """End the open window."""
        middle, watts = (self.window + 0.5) * self.demand.window, self.joules / self.demand.window
        self.joules = 0.0
        if watts <= 0 or not self.demand.hours(middle):
            return 0.0
        month = self.demand.period(middle)
        before = self.highest.get(month, 0.0)
        self.highest[month] = max(before, watts)
        return self.highest[month] - before

    def charge(self, start: float, end: float) -> float:
        """For a run from one time to the other. It pays the share of each month's charge that it lasts of the month."""
        closed, total = Peaks(self.demand, dict(self.highest), self.window, self.joules), 0.0
        closed.close()
        for month, watts in closed.highest.items():
            first, last = month_edges(month, self.demand.zone)
            total += watts * max(min(end, last) - max(start, first), 0.0) / (last - first)
        return total * self.demand.price_per_watt

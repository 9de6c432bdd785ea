"""A trial's accounts: what each counted day used, from the site's meters and rooms."""

from __future__ import annotations

import math
from operator import add
from typing import NamedTuple

from controller.scan.block import Tick
from controller.scan.figures import Figures, air_temp
from controller.scan.meters import Meter
from plant_models.foundation.quantities import DAY

_MAY_LACK = 0.1  # of a day


class Day(NamedTuple):
    """Sums over the `seconds` of a day for which the energy is known.

    `undated` is the part of the energy that came in a counter's jump, a return from one, or a correction.
    `discomfort` is the rooms' mean K·s outside their bands, over `room_seconds`.
    """

    number: int
    new: bool
    energy: float = 0.0
    cost: float = 0.0
    co2: float = 0.0
    undated: float = 0.0
    seconds: float = 0.0
    outdoor_seconds: float = 0.0
    outdoor: float = 0.0  # °C·s
    room_seconds: float = 0.0
    discomfort: float = 0.0

    def tells(self, measure: str) -> bool:
        """Whether the day was measured well enough to compare this field of it."""
        seconds = min(self.outdoor_seconds, self.room_seconds if measure == "discomfort" else self.seconds)
        return seconds >= (1 - _MAY_LACK) * DAY and abs(self.undated) <= _MAY_LACK * self.energy


_SUMS, _LEVELS = len(Day._fields) - 2, len(Day._fields) - Day._fields.index("seconds")


class DayTally:
    """Adds up scans until they are `taken`. What is sold counts in the cost alone, and a demand charge not at all.

    It counts spans from one scan in which all meters were read to the next. So a counter's short gap loses nothing.
    """

    def __init__(self, figures: Figures, meters: list[Meter]) -> None:
        self._figures, self._meters = figures, meters
        self._sums, self._levels, self._before = [0.0] * _SUMS, [0.0] * _LEVELS, self._totals()
        self._since, self._now = -math.inf, 0.0  # the span's ends; it is left out if it began too long ago

    def _totals(self) -> tuple[float, float, float, float]:
        """The energy, cost and CO₂ so far, and the energy that has been taken back or corrected."""
        energy = cost = co2 = amended = 0.0
        for meter in self._meters:
            joules, money, kg = map(sum, zip(meter.metered, meter.taken_back, meter.corrected, strict=True))
            energy, cost, co2 = energy + joules * (not meter.sold), cost + money - meter.demand_cost, co2 + kg
            amended += meter.taken_back[0] + meter.corrected[0]
        return energy, cost, co2, amended

    def add(self, tick: Tick, counts: bool) -> None:
        """Call this in each scan. The meters are a scan behind, so a span ends with the scan before."""
        lost = [meter for meter in self._meters if not meter.is_trusted]
        if not lost:
            self._end_span(counts)
        elif not all(meter.counter for meter in lost):  # nothing catches up on a power
            self._since = -math.inf
        figures, dt, self._now = self._figures, tick.dt, tick.now
        outdoor = air_temp(figures.outdoor, tick.values)
        misses = [miss for room in figures.rooms if (miss := room.miss(tick.values)) is not None]
        levels = 1, outdoor is not None, outdoor or 0.0, bool(misses), sum(misses) / (len(misses) or 1)
        self._levels = [before + level * dt for before, level in zip(self._levels, levels, strict=True)]

    def _end_span(self, counts: bool) -> None:
        before, self._before = self._before, self._totals()
        if counts and self._now - self._since <= _MAY_LACK * DAY:
            energy, cost, co2, amended = (now - then for now, then in zip(self._before, before, strict=True))
            undated = energy if amended or any(meter.has_jumped for meter in self._meters) else 0.0
            self._sums = list(map(add, self._sums, (energy, cost, co2, undated, *self._levels)))
        self._levels, self._since = [0.0] * _LEVELS, self._now

    def taken(self, day: Day) -> Day:
        """The day with what has been added since the last call."""
        sums, self._sums = self._sums, [0.0] * _SUMS
        return Day(day.number, day.new, *map(add, day[2:], sums))

"""Prices and emissions per joule: flat, by time of use, or from a series."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.dates import DateSpan
from plant_models.foundation.quantities import DAY, DailyHours
from plant_models.series.steps import Feed, Steps, show_gaps
from plant_models.series.zones import QUARTER, utc_offset

VALUE = "value"


class Measure(NamedTuple):
    """A cost of bought energy: its price, or one of its emissions. Each is a key of `Tariff`."""

    words: str
    unit: str
    kpi: str
    always: bool = True
    """Whether a run reports this KPI even if no tariff gives the measure."""


MEASURES = {
    "price": Measure("price", "per kWh", "cost"),
    "co2": Measure("CO₂", "kg/kWh", "co2_kg"),
    "nox": Measure("NOx", "g/kWh", "nox_kg", always=False),
    "so2": Measure("SO₂", "g/kWh", "so2_kg", always=False),
}


class Stretch(NamedTuple):
    """An interval in which a rate is constant, valid while the rate keeps this `version`. NaN means unknown."""

    since: float
    until: float
    version: object
    value: float
    estimate: float


class Rate:
    """A price or an emission per joule over time. A subclass implements `known`. All methods are thread-safe."""

    flat: float | None = None
    is_negated = False  # whether it is written with a minus throughout

    def __init__(self) -> None:
        self._stretch = Stretch(0.0, 0.0, None, math.nan, math.nan)

    def known(self, start: float, end: float) -> Steps:
        """The rate between two Unix times, with NaN where it is unknown."""
        raise NotImplementedError

    def filled(self, start: float, end: float) -> Steps:
        """Like `known`, but with estimates in the gaps. It stays NaN only if no value at all is known."""
        return self.known(start, end)

    def notes(self, start: float, end: float) -> list[str]:
        """Notes that say when the rate is unknown, and what is used instead."""
        return []

    def version(self) -> object:
        """An object that is replaced whenever the rate's values change, so that caches can tell."""
        return None

    def __call__(self, utc: float) -> float | None:
        value = self.stretch(utc).value
        return None if math.isnan(value) else value

    def estimate(self, utc: float) -> float | None:
        """The rate at a Unix time, or an estimate if it is unknown."""
        value = self.stretch(utc).estimate
        return None if math.isnan(value) else value

    def stretch(self, utc: float) -> Stretch:
        stretch, version = self._stretch, self.version()
        if not stretch.since <= utc < stretch.until or stretch.version is not version:
            known, filled = self.known(utc, utc + 3600), self.filled(utc, utc + 3600)
            until = float(min(known.edges[1], filled.edges[1]))
            stretch = self._stretch = Stretch(utc, until, version, float(known.values[0]), float(filled.values[0]))
        return stretch

    def over(self, edges: Array) -> tuple[Array, list[str]]:
        """The mean of each slot, and notes on what was filled. Raises `ValueError` if nothing is known."""
        edges = np.asarray(edges, dtype=float)
        means, notes = self.filled(edges[0], edges[-1]).means(edges), self.notes(edges[0], edges[-1])
        if np.isnan(means).any():
            raise ValueError(notes[0] if notes else "the tariff is not known yet")
        return means, notes


class Flat(Rate):
    def __init__(self, value: float) -> None:
        super().__init__()
        self.flat, self.is_negated = value, value < 0

    def __call__(self, utc: float) -> float | None:
        return self.flat

    estimate = __call__

    def known(self, start: float, end: float) -> Steps:
        return Steps(np.array([start, end], dtype=float), np.array([self.flat], dtype=float))


@dataclass(frozen=True)
class Period:
    """A time-of-use period. Hours past midnight belong to the day they begin on. No `dates` means all year."""

    value: float
    hours: Sequence[DailyHours] = (DailyHours(0.0, DAY),)
    days: Collection[int] = range(7)
    dates: Sequence[DateSpan] = ()


class TimeOfUse(Rate):
    """A rate set by the first period that matches the local time. A holiday counts as a Sunday."""

    def __init__(
        self, periods: Sequence[Period], otherwise: float, zone: tzinfo, holidays: Sequence[DateSpan] = ()
    ) -> None:
        super().__init__()
        self._periods, self._otherwise, self._zone, self._holidays = periods, otherwise, zone, holidays
        values = [otherwise, *(period.value for period in periods)]
        self.is_negated = max(values) <= 0 and min(values) < 0
        self._boundaries = {0.0, *(mark for p in periods for hours in p.hours for mark in (hours.start, hours.end))}
        self._day = lru_cache(maxsize=800)(self._work_out_day)
        self._periods_on = lru_cache(maxsize=4)(self._find_periods)

    def known(self, start: float, end: float) -> Steps:
        days = range(int(start // DAY), int(end // DAY) + 1)
        starts, values = zip(*(step for day in days for step in self._day(day)), strict=True)
        return Steps(np.array([*starts, days.stop * DAY]), np.array(values)).between(start, end)

    def _work_out_day(self, number: int) -> list[tuple[float, float]]:
        """Each moment of a UTC day at which the value may change, with the value from then on."""
        midnight = number * DAY
        offsets = {utc_offset(self._zone, midnight), utc_offset(self._zone, midnight + DAY)}
        seconds = {0.0, *((mark - offset) % DAY for mark in self._boundaries for offset in offsets)}
        if len(offsets) > 1:
            seconds.update(np.arange(0.0, DAY, QUARTER).tolist())
        return [(midnight + second, self._value(midnight + second)) for second in sorted(seconds)]

    def _find_periods(self, day: date) -> list[bool]:
        weekday = 6 if any(day in span for span in self._holidays) else day.weekday()
        return [weekday in p.days and (not p.dates or any(day in span for span in p.dates)) for p in self._periods]

    def _value(self, utc: float) -> float:
        local = datetime.fromtimestamp(utc, self._zone)
        second = local.hour * 3600 + local.minute * 60
        today, yesterday = (self._periods_on(local.date() - timedelta(back)) for back in (0, 1))
        for period, begins_today, began_yesterday in zip(self._periods, today, yesterday, strict=True):
            for hours in period.hours:
                if (begins_today and hours.start <= second < hours.end) or (
                    began_yesterday and second + DAY < hours.end
                ):
                    return period.value
        return self._otherwise


class Series(Rate):
    """A rate from a feed: value × `factor` + `add`. Gaps take `otherwise`, or else the nearest known day's values."""

    def __init__(
        self,
        name: str,
        feed: Feed,
        zone: tzinfo,
        factor: float = 1.0,
        add: float | Rate = 0.0,
        otherwise: float | None = None,
    ) -> None:
        super().__init__()
        self.name, self.feed, self.is_negated = name, feed, factor < 0
        self._zone, self._factor, self._otherwise = zone, factor, otherwise
        self._add = add if isinstance(add, Rate) else Flat(add)

    def version(self) -> object:
        return self.feed.series

    def charged(self, steps: Steps) -> Steps:
        """Published values as they are used."""
        if self._add.flat is not None:
            return Steps(steps.edges, steps.values * self._factor + self._add.flat)
        added = self._add.known(steps.edges[0], steps.edges[-1])
        edges = np.union1d(steps.edges, added.edges)
        return Steps(edges, steps.at(edges[:-1]) * self._factor + added.at(edges[:-1]))

    def _published(self, start: float, end: float) -> Steps:
        steps = self.feed.series.get(VALUE)
        return self.charged(steps.between(start, end)) if steps else Flat(math.nan).known(start, end)

    def known(self, start: float, end: float) -> Steps:
        published = self._published(start, end)
        return published if self._otherwise is None else published.before(Flat(self._otherwise).known(start, end))

    def filled(self, start: float, end: float) -> Steps:
        steps = self.feed.series.get(VALUE)
        if steps is None or self._otherwise is not None:
            return self.known(start, end)
        return self.charged(steps.filled(start, end, self._zone))

    def notes(self, start: float, end: float) -> list[str]:
        if not (gaps := self._published(start, end).gaps()):
            return []
        return [f"{self.name} is not known {show_gaps(gaps, self._zone)}, so {self.stand_in}"]

    def is_published(self, utc: float) -> bool:
        return not self._published(utc, utc + 1).gaps()

    @property
    def stand_in(self) -> str:
        if self._otherwise is not None:
            return "its `otherwise` stands in"
        if self.feed.series:
            return "the same time of the nearest known day stands in"
        return "nothing is planned or counted by it until it has been read"

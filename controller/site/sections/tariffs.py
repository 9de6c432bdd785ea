"""The `tariffs` section: from its keys to rates and demand charges."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from controller.feeds.keys import FeedKeys
from controller.feeds.prices import rate_unit, read_rates
from controller.feeds.source import Source
from controller.planning.tariffs.demand import Demand, month_edges
from controller.planning.tariffs.rates import VALUE, Flat, Period, Rate, Series, TimeOfUse
from controller.planning.tariffs.steps import Feed, Steps
from controller.scan.calendar import parse_dates
from controller.site.sections.tariff_keys import MEASURES, Measure, RateKeys, Tariff
from plant_models.foundation.declarations import AlreadyReported, Mistake, Problems
from plant_models.foundation.units import parse_unit, to_si

_FORMS = ("periods", "monthly", "file", "url")
_SERIES_KEYS = {*FeedKeys.model_fields, "column", "label", "interval"}


@dataclass
class Tariffs:
    """`rates` are by carrier and measure. `sources` are the files and URLs behind them."""

    rates: dict[tuple[str, str], Rate] = field(default_factory=dict)
    demands: dict[str, Demand] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)

    def rate(self, carrier: str, measure: str) -> Rate:
        if (carrier, measure) in self.rates:
            return self.rates[carrier, measure]
        if carrier in self.faulty:
            raise AlreadyReported
        raise Mistake(f"`tariffs` has no {measure} for {carrier}; add it")


def build_tariffs(section: dict[str, Any], zone: tzinfo, folder: Path, problems: Problems) -> Tariffs:
    tariffs = Tariffs()
    for carrier, data in section.items():
        errors_before = len(problems.errors)
        if keys := problems.read(Tariff, data, "tariffs", carrier):
            for measure in (name for name in MEASURES if getattr(keys, name) is not None):
                with problems.at("tariffs", carrier, measure):
                    builder = _RateBuilder(carrier, measure, keys, zone, problems)
                    tariffs.rates[carrier, measure] = builder.build(folder, tariffs.sources)
            if demand := keys.demand:
                hours = TimeOfUse([Period(1.0, demand.hours, demand.days, demand.dates)], 0.0, zone, keys.holidays)
                tariffs.demands[carrier] = Demand(demand.price, demand.window, hours, zone)
                if keys.price is None:
                    problems.add(("tariffs", carrier), "a `demand` charge needs a `price` beside it, if only 0 per kWh")
        if len(problems.errors) > errors_before:
            tariffs.faulty.add(carrier)
    return tariffs


class _RateBuilder:
    def __init__(self, carrier: str, measure: str, tariff: Tariff, zone: tzinfo, problems: Problems) -> None:
        self._path = ("tariffs", carrier, measure)
        self._measure: Measure = MEASURES[measure]
        self._name = f"the {self._measure.words} of {carrier}"
        self._given, self._holidays = getattr(tariff, measure), tariff.holidays
        self._zone, self._problems = zone, problems
        self._unit: str | None = None

    def _amount(self, given: object, *key: str | int) -> float:
        """For each joule."""
        try:
            bare = rate_unit(self._unit, self._measure) if self._unit else None
            return to_si(given, parse_unit(self._measure.unit).kind, self._measure.unit, bare)
        except ValueError as error:
            raise Mistake(str(error), *key) from None

    def build(self, folder: Path, sources: list[Source]) -> Rate:
        if isinstance(self._given, list):
            raise Mistake("write a list as {monthly: [...], unit: per kWh}, or as {periods: [...], otherwise: ...}")
        if not isinstance(self._given, dict):
            return Flat(self._amount(self._given))
        if (keys := self._problems.read(RateKeys, self._given, *self._path)) is None:
            raise AlreadyReported
        if sum(getattr(keys, form) is not None for form in _FORMS) != 1:
            raise Mistake("give just one of `periods`, `monthly`, `file` and `url`")
        self._unit = keys.unit
        self._amount(0 if keys.unit else f"0 {self._measure.unit}", "unit")
        add = 0.0 if keys.add is None else self._amount(keys.add, "add")
        otherwise = None if keys.otherwise is None else self._amount(keys.otherwise, "otherwise")
        if keys.file or keys.url:
            read = partial(read_rates, keys=keys, measure=self._measure, zone=self._zone)
            sources.append(source := Source(self._path, self._name, keys, folder, read))
            return Series(self._name, source.feed, self._zone, keys.factor, add, otherwise)
        if idle := sorted(keys.model_fields_set & _SERIES_KEYS):
            raise Mistake("this is used only with `file` or `url`; remove it", idle[0])
        if isinstance(keys.monthly, dict):
            feed = Feed({VALUE: self._dated_months(keys.monthly)})
            return Series(self._name, feed, self._zone, keys.factor, add, otherwise)
        if keys.periods and otherwise is None:
            raise Mistake("'otherwise' is missing; add the value that holds outside the periods")
        periods = [
            Period(
                self._amount(period.value, "periods", at, "value") * keys.factor + add,
                period.hours,
                period.days,
                period.dates,
            )
            for at, period in enumerate(keys.periods or ())
        ] or self._months(keys.monthly, keys.factor, add)
        return TimeOfUse(periods, (otherwise or 0.0) * keys.factor + add, self._zone, self._holidays)

    def _months(self, values: object, factor: float, add: float) -> list[Period]:
        if not isinstance(values, list) or len(values) != 12:
            raise Mistake("give twelve values from January, or values by month, such as {2027-01: 0.71}", "monthly")
        return [
            Period(
                self._amount(value, "monthly", month - 1) * factor + add,
                dates=[parse_dates(f"{month:02}-01 to {month:02}-{monthrange(2024, month)[1]}")],
            )
            for month, value in enumerate(values, 1)
        ]

    def _dated_months(self, values: dict[str, object]) -> Steps:
        by_start: dict[float, float] = {}
        for month, value in values.items():
            if not re.fullmatch(r"(19[7-9]\d|20\d\d)-(0[1-9]|1[0-2])", str(month)):
                raise Mistake("write a month as 2027-01", "monthly", month)
            start, end = month_edges(month, self._zone)
            by_start[start] = self._amount(value, "monthly", month)
            by_start.setdefault(end, np.nan)
        if not by_start:
            raise Mistake("give at least one month, such as {2027-01: 0.71}", "monthly")
        edges = sorted(by_start)
        return Steps(np.array(edges), np.array([by_start[edge] for edge in edges[:-1]]))

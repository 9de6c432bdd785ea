"""The `tariffs` section: its keys, and the rates and demand charges that are built from them."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from controller.feeds.keys import FeedKeys, PriceSeriesKeys
from controller.feeds.prices import rate_unit, read_rates
from controller.feeds.source import Source
from controller.planning.tariffs.demand import Demand, month_edges
from controller.planning.tariffs.rates import MEASURES, VALUE, Flat, Measure, Period, Rate, Series, TimeOfUse
from controller.scan.calendar import Dates, parse_dates, parse_days
from plant_models.foundation import quantities
from plant_models.foundation.declarations import AlreadyReported, Declared, Mistake, OneOrMore, Problems, written
from plant_models.foundation.quantities import Hours, In
from plant_models.foundation.units import parse_unit, to_si
from plant_models.series.steps import Feed, Steps

MOST_PERIODS = 100
_CURRENCY = re.compile(r"((?<![A-Za-z])[A-Z]{3}|[$€£]) ?(?:/|per )\s*(?:[kM]Wh|[MG]J|therm|MMBtu)\b")
_FORMS = ("periods", "monthly", "file", "url")
_SERIES_KEYS = {*FeedKeys.model_fields, "column", "label", "interval"}


def _days(given: object) -> set[int]:
    return parse_days(" ".join(map(str, given)) if isinstance(given, list) else str(given))


Amount = Annotated[Any, Field(json_schema_extra={"type": ["string", "number"]})]
SomeDates = Annotated[OneOrMore[Dates], Field(max_length=1000)]


class WhenKeys(Declared):
    hours: Annotated[OneOrMore[Hours], Field(min_length=1, max_length=12)] = written("00:00-24:00")
    """The hours of the day, in local time. Hours that run past midnight belong to the day on which they begin."""
    days: Annotated[set[int], PlainValidator(_days, json_schema_input_type=str | list[str])] = written("daily")
    """The days of the week, such as `weekdays` or `mon-sat`."""
    dates: SomeDates = written([])
    """The season, such as `06-01 to 09-30`. By default, all year."""


class PeriodKeys(WhenKeys):
    value: Amount
    """The price or the emission within this period."""


class _PeriodsKeys(FeedKeys):
    periods: Annotated[list[PeriodKeys], Field(min_length=1, max_length=MOST_PERIODS)] | None = None
    """Time-of-use periods. The first one that matches gives the value."""
    monthly: Any = None
    """Twelve values from January, or values by month, such as `{2027-01: 0.71, 2027-02: 0.74}`."""
    otherwise: Amount = None
    """The value outside all `periods`, or in the gaps of a series."""


class RateKeys(PriceSeriesKeys, _PeriodsKeys):
    factor: float = 1.0
    """Multiplies every value, for example to add a tax. It does not apply to the `otherwise` of a series."""
    add: Amount = None
    """An amount that is added after `factor`, such as a network fee."""


class DemandKeys(WhenKeys):
    price: Annotated[float, Field(ge=0), In("per kW")]
    """The price of each month's highest mean power, such as `12 per kW`."""
    window: Annotated[quantities.Period, Field(ge=60, le=86400)] = written("15 min")
    """The time over which power is averaged."""


class Tariff(Declared):
    price: Any = None
    """The price, such as `0.30 per kWh` or `0.70 per therm`, or the keys of a varying rate. Use one currency."""
    co2: Any = None
    """CO₂ emissions, such as `0.2 kg/kWh`, or the keys of a varying rate."""
    nox: Any = None
    """Nitrogen oxide emissions, such as `0.167 kg/MWh` or `0.1 lb/MMBtu`, or the keys of a varying rate."""
    so2: Any = None
    """Sulphur dioxide emissions, written like `nox`."""
    demand: DemandKeys | None = None
    """A charge on each month's highest power."""
    holidays: SomeDates = written([])
    """Dates that count as Sundays, such as `[01-01, 2027-03-26, 12-24 to 12-26]`."""


@dataclass
class Tariffs:
    """A site's tariffs. `rates` are keyed by carrier and measure, and `sources` are the feeds behind them.

    `currency` is the one that the prices are written in, as in `0.30 EUR/kWh`. With none or several, it is empty.
    """

    rates: dict[tuple[str, str], Rate] = field(default_factory=dict)
    demands: dict[str, Demand] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)
    currency: str = ""

    def rate(self, carrier: str, measure: str) -> Rate:
        if (carrier, measure) in self.rates:
            return self.rates[carrier, measure]
        if carrier in self.faulty:
            raise AlreadyReported
        raise Mistake(f"`tariffs` has no {measure} for {carrier}; add it")


def build_tariffs(section: dict[str, Any], zone: tzinfo, folder: Path, problems: Problems) -> Tariffs:
    tariffs, currencies = Tariffs(), set[str]()
    for carrier, data in section.items():
        errors_before = len(problems.errors)
        if keys := problems.read(Tariff, data, "tariffs", carrier):
            currencies.update(_CURRENCY.findall(str(keys.price)))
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
    tariffs.currency = currencies.pop() if len(currencies) == 1 else ""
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
        """Convert a written price or emission to its value per joule."""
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
        if unused := sorted(keys.model_fields_set & _SERIES_KEYS):
            raise Mistake("this is used only with `file` or `url`; remove it", unused[0])
        if isinstance(keys.monthly, dict):
            feed = Feed({VALUE: self._dated_months(keys.monthly)})
            return Series(self._name, feed, self._zone, keys.factor, add, otherwise)
        if keys.periods and otherwise is None:
            raise Mistake("'otherwise' is missing; add the value that holds outside the periods")
        periods = [] if keys.periods else self._months(keys.monthly, keys.factor, add)
        for at, period in enumerate(keys.periods or ()):
            value = self._amount(period.value, "periods", at, "value") * keys.factor + add
            periods.append(Period(value, period.hours, period.days, period.dates))
        return TimeOfUse(periods, (otherwise or 0.0) * keys.factor + add, self._zone, self._holidays)

    def _months(self, values: object, factor: float, add: float) -> list[Period]:
        if not isinstance(values, list) or len(values) != 12:
            raise Mistake("give twelve values from January, or values by month, such as {2027-01: 0.71}", "monthly")
        periods = []
        for month, value in enumerate(values, 1):
            dates = parse_dates(f"{month:02}-01 to {month:02}-{monthrange(2024, month)[1]}")
            periods.append(Period(self._amount(value, "monthly", month - 1) * factor + add, dates=[dates]))
        return periods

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

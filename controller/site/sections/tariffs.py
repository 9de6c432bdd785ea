"""Builds the rates and demand charges of the `tariffs` section."""

from __future__ import annotations

import re
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from controller.feeds.keys import ADJUSTMENTS, FeedKeys, PriceSeriesKeys
from controller.feeds.price_service import PriceService
from controller.feeds.prices import rate_unit, read_rates
from controller.feeds.service import keys_with_service, service_type
from controller.feeds.source import Source
from controller.planning.tariffs.demand import Demand, month_edges
from controller.planning.tariffs.rates import MEASURES, VALUE, Flat, Measure, Period, Rate, Series, TimeOfUse
from controller.site.sections.tariff_keys import AddKeys, RateKeys, Tariff
from plant_models.foundation.dates import parse_dates
from plant_models.foundation.declarations import AlreadyReported, Mistake, Problems, under
from plant_models.foundation.money import Money, find_money, split_money
from plant_models.foundation.units import EXPORT, parse_unit, to_si
from plant_models.series.steps import Feed, Reading, Steps

Keys = TypeVar("Keys", bound=RateKeys | AddKeys)

_CURRENCY = re.compile(r"((?<![A-Za-z])[A-Z]{3}|[$€£]) ?(?:/|per )\s*(?:[kM]Wh|[MG]J|therm|MMBtu)\b")
_WITH_UNIT = re.compile(r"\s*([-+\u2212]?[\d.]+)\s*([^\d\s.,].*)")
_FORMS = ("periods", "monthly", "file", "url", "service")
_SERIES_KEYS = set(PriceSeriesKeys.model_fields) - {"unit"}
_OF_TABLES = _SERIES_KEYS - set(FeedKeys.model_fields)
_ONE_CURRENCY = "name the site's `currency`, write amounts in it, and give a series in another an `exchange_rate`"


@dataclass
class Tariffs:
    """A site's tariffs. `rates` are keyed by carrier and measure, and `sources` are the feeds behind them.

    `currency` is the site's, or else the one that the prices are written in, or else a service's. It may be empty.
    """

    rates: dict[tuple[str, str], Rate] = field(default_factory=dict)
    demands: dict[str, Demand] = field(default_factory=dict)
    sources: list[Source] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)
    currency: str = ""

    def fed_by(self, source: Source) -> dict[tuple[str, str], Series]:
        return {key: r for key, r in self.rates.items() if isinstance(r, Series) and r.feed is source.feed}

    def rate(self, carrier: str, measure: str) -> Rate:
        if (carrier, measure) in self.rates:
            return self.rates[carrier, measure]
        if carrier in self.faulty:
            raise AlreadyReported
        raise Mistake(f"`tariffs` has no {measure} for {carrier}; add it")


def build_tariffs(
    section: dict[str, Any], zone: tzinfo, folder: Path, problems: Problems, currency: str = ""
) -> Tariffs:
    """`currency` is the site's key of that name."""
    given = (data.get("price") for data in section.values() if isinstance(data, dict))
    named = {name for price in given for name in _CURRENCY.findall(str(price))}
    tariffs, builders = Tariffs(currency=currency or (named.pop() if len(named) == 1 else "")), []
    for carrier, data in section.items():
        errors_before = len(problems.errors)
        if keys := problems.read(Tariff, data, "tariffs", carrier):
            for measure in (name for name in MEASURES if getattr(keys, name) is not None):
                with problems.at("tariffs", carrier, measure):
                    builders.append(builder := _RateBuilder(carrier, measure, keys.holidays, zone, problems))
                    tariffs.rates[carrier, measure] = builder.build(getattr(keys, measure), folder, tariffs)
            if demand := keys.demand:
                hours = TimeOfUse([Period(1.0, demand.hours, demand.days, demand.dates)], 0.0, zone, keys.holidays)
                tariffs.demands[carrier] = Demand(demand.price, demand.window, hours, zone)
                if keys.price is None:
                    problems.add(("tariffs", carrier), "a `demand` charge needs a `price` beside it, if only 0 per kWh")
        if len(problems.errors) > errors_before:
            tariffs.faulty.add(carrier)
    for builder in builders:
        builder.check_currency(tariffs.currency, is_named=bool(currency))
    if (sold := tariffs.rates.get((EXPORT, "price"))) and sold.is_negated:
        problems.warn(("tariffs", EXPORT, "price"), "this is what export earns, so write it as a positive price")
    return tariffs


def _request(service: Any) -> object:
    """All that decides what a service is asked, and whether its answer is in the right currency."""
    return service.keys.model_dump(exclude=ADJUSTMENTS), service.currency, bool(service.keys.exchange_rate)


class _RateBuilder:
    def __init__(self, carrier: str, measure: str, holidays: list[Any], zone: tzinfo, problems: Problems) -> None:
        self._path = ("tariffs", carrier, measure)
        self._measure: Measure = MEASURES[measure]
        self._name = f"the {self._measure.words} of {carrier}"
        self._holidays, self._zone, self._problems = holidays, zone, problems
        self._unit: str | None = None
        self._service: PriceService | None = None
        self._is_exchanged = False
        self._is_foreign = False  # whether `check_currency` has told of another currency
        self._monies: dict[str, Money] = {}  # by the unit that names each

    def _amount(self, given: object, *key: str | int) -> float:
        """Convert a written price or emission to its value per joule."""
        kind, written_as = parse_unit(self._measure.unit).kind, _WITH_UNIT.fullmatch(str(given))
        with under(*key):
            unit = written_as[2] if written_as else self._unit
            if unit and self._path[2] == "price" and (money := split_money(unit)[0]):
                self._monies[unit] = money
                given = written_as[1] if written_as else given
            else:
                unit = self._unit
            return to_si(given, kind, self._measure.unit, rate_unit(unit, self._measure) if unit else None)

    def check_currency(self, currency: str, is_named: bool) -> None:
        """Check against the site's final currency. `is_named` says whether its key `currency` gives that."""
        if self._is_exchanged and not is_named:
            self._problems.add((*self._path, "exchange_rate"), "name the site's own with the top-level key `currency`")
            return
        if self._service:
            self._service.site_currency = currency  # a reply may be the first to tell the service's
        site, tell = find_money(currency), self._problems.add if self._service else self._problems.warn
        for unit, money in self._monies.items():
            if site and not money.may_be(site):
                self._is_foreign = True
                tell(self._path, f"{unit} is not in {currency}, like the site's other prices; {_ONE_CURRENCY}")

    def build(self, given: object, folder: Path, tariffs: Tariffs) -> Rate:
        if isinstance(given, list):
            raise Mistake("write a list as {monthly: [...], unit: per kWh}, or as {periods: [...], otherwise: ...}")
        if not isinstance(given, dict):
            return Flat(self._amount(given))
        keys = self._read(keys_with_service(RateKeys, given, self._path[2]), given)
        if sum(getattr(keys, form) is not None for form in _FORMS) != 1:
            raise Mistake("give just one of `periods`, `monthly`, `file`, `url` and `service`")
        if keys.exchange_rate and not (self._path[2] == "price" and (keys.file or keys.url or keys.service)):
            raise Mistake("this is used only for prices from a `file`, a `url` or a `service`", "exchange_rate")
        if keys.file or keys.url or keys.service:
            self._is_exchanged = bool(keys.exchange_rate)
            feed = self._source(keys, folder, tariffs).feed
        elif unused := sorted(keys.model_fields_set & _SERIES_KEYS):
            raise Mistake("this is used only with `file`, `url` or `service`; remove it", unused[0])
        elif isinstance(keys.monthly, dict):
            feed = Feed({VALUE: self._dated_months(keys.monthly)})
        elif isinstance(keys.add, dict):
            raise Mistake("only a series takes an `add` that varies; put the sums into this price's own values", "add")
        else:
            return self._time_of_use(keys)
        otherwise = None if keys.otherwise is None else self._amount(keys.otherwise, "otherwise")
        factor = keys.factor * (keys.exchange_rate or 1.0)
        return Series(self._name, feed, self._zone, factor, self._added(keys.add), otherwise)

    def _read(self, model: type[Keys], given: object, *key: str) -> Keys:
        if (keys := self._problems.read(model, given, *self._path, *key)) is None:
            raise AlreadyReported
        if keys.unit:
            self._unit = keys.unit
            with under(*key, "unit"):
                rate_unit(keys.unit, self._measure)
        return keys

    def _added(self, given: object) -> float | Rate:
        if not isinstance(given, dict):
            return 0.0 if given is None else self._amount(given, "add")
        keys = self._read(AddKeys, given, "add")
        with under("add"):
            if (keys.periods is None) == (keys.monthly is None):
                raise Mistake("give either `periods` or `monthly`")
            return self._time_of_use(keys)

    def _source(self, keys: RateKeys, folder: Path, tariffs: Tariffs) -> Source:
        """The source of a series. Rates that ask a service for the same, such as import and export, share one."""
        service = None
        if kind := service_type(keys, _OF_TABLES):
            service = self._service = cast("type[PriceService]", kind)(keys, self._path[2], tariffs.currency)
            if self._path[2] == "price" and not keys.exchange_rate:
                tariffs.currency = tariffs.currency or service.currency
            for other in (each for each in tariffs.sources if each.service and each.path[2] == self._path[2]):
                if _request(other.service) == _request(service):
                    return other
        elif keys.unit and not keys.exchange_rate:
            self._amount(0)  # the series is in this money too

        def read(path: Path) -> Reading:
            """This runs after all tariffs are built, when the site's currency is known."""
            is_settled = keys.exchange_rate or self._is_foreign
            return read_rates(path, keys, self._measure, self._zone, "" if is_settled else tariffs.currency)

        tariffs.sources.append(source := Source(self._path, self._name, keys, folder, read, service=service))
        return source

    def _time_of_use(self, keys: RateKeys | AddKeys) -> TimeOfUse:
        factor, add = keys.factor, 0.0 if keys.add is None else self._amount(keys.add, "add")
        if keys.periods and keys.otherwise is None:
            raise Mistake("'otherwise' is missing; add the value that holds outside the periods")
        otherwise = 0.0 if keys.otherwise is None else self._amount(keys.otherwise, "otherwise")
        periods = [] if keys.periods else self._months(keys.monthly, factor, add)
        for at, period in enumerate(keys.periods or ()):
            value = self._amount(period.value, "periods", at, "value") * factor + add
            periods.append(Period(value, period.hours, period.days, period.dates))
        return TimeOfUse(periods, otherwise * factor + add, self._zone, self._holidays)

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

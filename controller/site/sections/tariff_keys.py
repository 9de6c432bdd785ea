"""The keys of the `tariffs` section."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from controller.feeds.keys import FeedKeys, PriceSeriesKeys
from plant_models.foundation import quantities
from plant_models.foundation.dates import Dates, parse_days
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.quantities import Hours, In

MOST_PERIODS = 100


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


Periods = Annotated[list[PeriodKeys], Field(min_length=1, max_length=MOST_PERIODS)] | None


class _PeriodsKeys(FeedKeys):
    periods: Periods = None
    """Time-of-use periods. The first one that matches gives the value."""
    monthly: Any = None
    """Twelve values from January, or values by month, such as `{2027-01: 0.71, 2027-02: 0.74}`."""
    otherwise: Amount = None
    """The value outside all `periods`, or in the gaps of a series."""


class RateKeys(PriceSeriesKeys, _PeriodsKeys):
    factor: float = 1.0
    """Multiplies every value, for example to add a tax. It does not apply to the `otherwise` of a series."""
    add: Any = None
    """What is added after `factor`, such as a network charge: an amount, or for a series one that varies."""
    exchange_rate: Annotated[float, Field(gt=0)] | None = None
    """How much of the site's currency one unit of a series' currency is worth. It multiplies, like `factor`."""


class AddKeys(Declared):
    periods: Periods = None
    """Time-of-use periods. The first one that matches gives the amount."""
    otherwise: Amount = None
    """The amount outside all `periods`."""
    monthly: list[Amount] | None = None
    """In place of `periods`: twelve amounts from January."""
    unit: str | None = None
    """The unit of numbers that are written without one. By default, the series' `unit`."""
    factor: float = 1.0
    """Multiplies these amounts, for example to add a tax."""
    add: Amount = None
    """A fixed amount that is added after `factor`, such as a levy."""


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

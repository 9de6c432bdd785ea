"""The keys of the `tariffs` and `economics` sections."""

from __future__ import annotations

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from controller.feeds.keys import FeedKeys
from controller.scan.calendar import Dates, parse_days
from plant_models.foundation.declarations import Declared, Mistake, OneOrMore, written
from plant_models.foundation.quantities import Fraction, Hours, In, Period

MOST_PERIODS = 100
MOST_YEARS = 100


class Measure(NamedTuple):
    """Something that each joule bought brings with it. Its name is a key of `Tariff`."""

    words: str
    unit: str
    kpi: str
    always: bool = True
    """Whether a run reports it even if no tariff gives it."""


MEASURES = {
    "price": Measure("price", "per kWh", "cost"),
    "co2": Measure("CO₂", "kg/kWh", "co2_kg"),
    "nox": Measure("NOx", "g/kWh", "nox_kg", always=False),
    "so2": Measure("SO₂", "g/kWh", "so2_kg", always=False),
}


def _days(given: object) -> set[int]:
    return parse_days(" ".join(map(str, given)) if isinstance(given, list) else str(given))


Amount = Annotated[Any, Field(json_schema_extra={"type": ["string", "number"]})]
SomeDates = Annotated[OneOrMore[Dates], Field(max_length=1000)]


class WhenKeys(Declared):
    hours: Annotated[OneOrMore[Hours], Field(min_length=1, max_length=12)] = written("00:00-24:00")
    """By the site's clock. Hours that run past midnight belong to the day on which they begin."""
    days: Annotated[set[int], PlainValidator(_days, json_schema_input_type=str | list[str])] = written("daily")
    """Such as `weekdays` or `mon-sat`."""
    dates: SomeDates = written([])
    """The season, such as `06-01 to 09-30`. By default, all year."""


class PeriodKeys(WhenKeys):
    value: Amount
    """The price or the emission within this period."""


class RateKeys(FeedKeys):
    periods: Annotated[list[PeriodKeys], Field(min_length=1, max_length=MOST_PERIODS)] | None = None
    """Times of use. The first that holds gives the value."""
    monthly: Any = None
    """Twelve values from January, or values by month, such as `{2027-01: 0.71, 2027-02: 0.74}`."""
    otherwise: Amount = None
    """The value outside `periods`, or where a series has none."""
    unit: str | None = None
    """The unit of bare numbers and of a series, such as `per MWh`, `ct/kWh` or `g/kWh`."""
    column: str | None = None
    """The header or the JSON key of a series' values, where there are several."""
    label: Literal["start", "end"] = "start"
    """Which end of its interval a series' time marks."""
    interval: Period | None = None
    """The longest that one value of a series holds. By default, as long as those around it."""
    factor: float = 1.0
    """Multiplies each value but `otherwise` of a series, as a tax does."""
    add: Amount = None
    """Is added after `factor`, as a network fee is."""


class DemandKeys(WhenKeys):
    price: Annotated[float, Field(ge=0), In("per kW")]
    """For each month's highest mean power, such as `12 per kW`."""
    window: Annotated[Period, Field(ge=60, le=86400)] = written("15 min")
    """The time over which power is averaged."""


class Tariff(Declared):
    price: Any = None
    """In any one currency, such as `0.30 per kWh` or `0.70 per therm`, or the keys of a rate that varies."""
    co2: Any = None
    """Such as `0.2 kg/kWh`, or the keys of a rate that varies."""
    nox: Any = None
    """Nitrogen oxides, such as `0.167 kg/MWh` or `0.1 lb/MMBtu`, in the same forms."""
    so2: Any = None
    """Sulphur dioxide, in the same forms."""
    demand: DemandKeys | None = None
    """A charge on each month's highest power."""
    holidays: SomeDates = written([])
    """Dates that count as Sundays, such as `[01-01, 2027-03-26, 12-24 to 12-26]`."""


class EconomicsKeys(Declared):
    capital_cost: Annotated[float, Field(ge=0)] | None = None
    """What the plant costs to build, in the currency of `tariffs`. Only differences between columns matter."""
    upkeep: Annotated[float, Field(ge=0)] = 0.0
    """What it costs each year beside its energy."""
    discount_rate: Fraction | None = None
    """For each year, such as `3.1 %`. With it, `stoker compare` gives net present values."""
    lifetime_years: Annotated[
        OneOrMore[Annotated[int, Field(ge=1, le=MOST_YEARS)]], Field(min_length=1, max_length=10)
    ] = written(20)
    """One or more numbers of years, such as `[20, 30]`. Each gets a net present value."""

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if "lifetime_years" in self.model_fields_set and self.discount_rate is None:
            raise Mistake("a net present value needs a `discount_rate` too; add one, if only 0 %", "lifetime_years")
        return self

"""The schemas of the figures, for the OpenAPI description. A figure is null if nothing at all is known of it."""

from __future__ import annotations

from controller.history.figures import By
from controller.web.routes.replies import Reply


class Measured(Reply):
    measured: float
    """The share of the period that was measured, from 0 to 1. Of a running period, only the time so far counts."""


class PeriodEnergy(Measured):
    energy_kwh: float | None
    cost: float | None
    """With the demand charge. What export earns is below zero. Null if a meter has no price."""
    demand_cost: float | None
    co2_kg: float | None
    estimated: float
    """The share of the period in which a counter was not read. Its energy is known, and was spread evenly."""


class PeriodWeather(Measured):
    mean_temp: float | None
    """In °C."""
    heating_degree_days: float | None
    """In K·d, over the days of which three quarters were measured. Null for an hour."""
    cooling_degree_days: float | None


class PeriodValue(Measured):
    value: float | None


class PeriodRun(Measured):
    hours: float | None
    starts: int | None


class PeriodComfort(Measured):
    hours_outside: float | None
    kelvin_hours: float | None


class Period(Reply):
    name: str
    """Such as `2027-01-15`, `2027-01` or `2026/27`."""
    start: float
    """In Unix seconds."""
    end: float
    complete: bool
    """False for the running period, and for its `year_before`, which covers just as much time."""
    measured: float
    """The share of the period in which Stoker ran."""
    total: PeriodEnergy | None
    """All that the site bought: no heat meters, sub-meters or export."""
    sold: PeriodEnergy | None
    net_cost: float | None
    """The cost of `total`, less what export earned."""
    carriers: dict[str, PeriodEnergy]
    """The parts of `total`."""
    meters: dict[str, PeriodEnergy]
    outdoor: PeriodWeather | None
    ratios: dict[str, PeriodValue]
    """Ratios of sums, over the hours in which all their meters were measured."""
    runs: dict[str, PeriodRun]
    comfort: dict[str, PeriodComfort]
    means: dict[str, PeriodValue]
    """What blocks keep by the hour, in SI."""


class ComparedPeriod(Period):
    year_before: Period | None


class Labelled(Reply):
    label: str


class AboutMeter(Labelled):
    carrier: str
    totalled: bool
    """Whether it is part of `total`."""
    part_of: str | None
    is_electric: bool
    """Whether its energy stays in kWh in US units."""


class AboutRatio(Labelled):
    of: list[str]
    per: list[str]


class AboutFigures(Reply):
    meters: dict[str, AboutMeter]
    ratios: dict[str, AboutRatio]
    runs: dict[str, Labelled]
    comfort: dict[str, Labelled]
    means: dict[str, Labelled]


class Figures(Reply):
    by: By
    since: float | None
    """When the figures begin, in Unix seconds. Null if there are none yet."""
    until: float | None
    timezone: str
    currency: str | None
    heating_base: float | None
    """The base of the heating degree days, in °C."""
    cooling_base: float | None
    about: AboutFigures
    """All that has ever had figures, also if the site no longer has it."""
    periods: list[ComparedPeriod]


class SignatureDay(Reply):
    name: str
    start: float
    mean_temp: float
    energy_kwh: float
    fitted_kwh: float | None


class SignatureFit(Reply):
    """A day's energy = base load + kwh_per_degree_day × the kelvin below the balance, or above it for `cooling`."""

    base_load_kwh: float | None
    """Null, like `balance_temp`, if all the days lie on the slope."""
    kwh_per_degree_day: float
    balance_temp: float | None
    cooling: bool
    r_squared: float
    line: list[tuple[float, float]]
    """The line's corners, each as °C and kWh."""


class SignatureOfDays(Reply):
    days: list[SignatureDay]
    """The days that have ended and were measured."""
    fit: SignatureFit | None
    reason: str | None
    """Why there is no fit."""


class Signature(SignatureOfDays):
    meter: str | None
    year_before: SignatureOfDays | None

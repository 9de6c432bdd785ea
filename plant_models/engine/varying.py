"""Parameters that vary with time: the forms in which a site file gives them. `Sky` gives their values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from plant_models.foundation.declarations import Declared, Mistake, Problems, under
from plant_models.foundation.quantities import Temperature
from plant_models.foundation.units import POWER, TEMPERATURE, ZERO_CELSIUS, Kind, to_si
from plant_models.series.file_column import ColumnKeys
from plant_models.weather.sky import Sky


class CurveKeys(Declared):
    by_outdoor_temp: Annotated[list[tuple[Temperature, str]], Field(min_length=2, max_length=100)]
    """Pairs of an outdoor temperature and a value. Values are interpolated linearly, and constant beyond the ends."""


@dataclass(frozen=True)
class Varying:
    """A parameter that may vary with time. Exactly one of its forms is set, and no value is below `least`."""

    kind: Kind
    least: float
    constant: float | None = None
    monthly: tuple[float, ...] = ()
    curve: tuple[tuple[float, float], ...] = ()
    signal: str = ""
    column: ColumnKeys | None = None


def varying(kind: Kind, least: float) -> PlainValidator:
    """The validator of a `Varying` field whose values are of `kind` and at least `least`."""

    def value(text: object, *path: str | int) -> float:
        with under(*path):
            number = to_si(text, kind)
        if number < least:
            raise Mistake(f"this should be at least {kind.show(least)}", *path)
        return number

    def read(given: Any) -> Varying:
        if isinstance(given, list):
            if len(given) != 12:
                raise ValueError(f"there are {len(given)} values; give twelve, from January")
            return Varying(kind, least, monthly=tuple(value(text, index) for index, text in enumerate(given)))
        if isinstance(given, dict) and "by_outdoor_temp" in given:
            pairs = enumerate(_checked(CurveKeys, given).by_outdoor_temp)
            curve = sorted((temp, value(text, "by_outdoor_temp", index, 1)) for index, (temp, text) in pairs)
            if len(dict(curve)) < len(curve):
                raise Mistake("an outdoor temperature is given twice; remove one", "by_outdoor_temp")
            return Varying(kind, least, curve=tuple(curve))
        if isinstance(given, dict):
            return Varying(kind, least, column=_checked(ColumnKeys, given))
        if isinstance(given, str) and given[:1].isalpha():
            return Varying(kind, least, signal="weather.temp" if given == "outdoors" else given)
        return Varying(kind, least, constant=value(given))

    return PlainValidator(read, json_schema_input_type=str | list[str | float] | CurveKeys | ColumnKeys)


def _checked(model: type[Declared], given: object) -> Any:
    problems = Problems()
    keys = problems.read(model, given)
    if problems.errors:
        raise Mistake(problems.errors[0].message, *problems.errors[0].path)
    return keys


def _mean_of_one(weights: list[float]) -> list[float]:
    if len(weights) != 24 or not any(weights):
        raise ValueError("give 24 weights, one for each hour from midnight, and not all zero")
    return [24 * weight / sum(weights) for weight in weights]


VaryingTemperature = Annotated[Varying, varying(TEMPERATURE, -ZERO_CELSIUS)]
VaryingPower = Annotated[Varying, varying(POWER, 0.0)]
DailyProfile = Annotated[list[Annotated[float, Field(ge=0, le=1e12)]], AfterValidator(_mean_of_one)]


def weight_now(profile: list[float] | None, sky: Sky) -> float:
    """The weight of the present hour of the local day."""
    return profile[int(sky.second_of_day // 3600)] if profile else 1.0

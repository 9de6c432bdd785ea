"""Field types for declarations. Each takes a quantity as written and holds its SI value."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge, Gt, Le
from pydantic import GetCoreSchemaHandler, PlainValidator
from pydantic_core import core_schema

from plant_models.foundation.units import TEMPERATURE_DIFFERENCE, parse_unit, to_si

HOUR, DAY = 3600.0, 86400.0


@dataclass(frozen=True)
class In:
    """Marks a float field as a quantity that converts to `unit`."""

    unit: str
    difference: bool = False

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        written = core_schema.union_schema([core_schema.str_schema(), core_schema.float_schema()])
        return core_schema.no_info_before_validator_function(
            self.convert, handler(source), json_schema_input_schema=written
        )

    def convert(self, written: object) -> float:
        kind = TEMPERATURE_DIFFERENCE if self.difference else parse_unit(self.unit).kind
        return to_si(written, kind, example=self.unit)


# Bounds here are not `Field`s: pydantic 2.10 leaks one key's default to other keys that share a `Field`.
Temperature = Annotated[float, Gt(-273.15), In("degC")]
TemperatureDifference = Annotated[float, Ge(0), In("K", difference=True)]
Duration = Annotated[float, Ge(0), In("s")]
Period = Annotated[float, Gt(0), In("s")]
Fraction = Annotated[float, Ge(0), Le(1), In("%")]
Efficiency = Annotated[float, Gt(0), Le(1), In("%")]
Angle = Annotated[float, In("deg")]
Length = Annotated[float, Gt(0), In("m")]
Area = Annotated[float, Gt(0), In("m²")]
Volume = Annotated[float, Gt(0), In("m³")]
VolumeFlow = Annotated[float, Ge(0), In("m³/h")]
Power = Annotated[float, Ge(0), In("kW")]
Rating = Annotated[float, Gt(0), In("kW")]
Conductance = Annotated[float, Ge(0), In("W/K")]
Capacitance = Annotated[float, Gt(0), In("kJ/K")]
Conductivity = Annotated[float, Gt(0), In("W/mK")]
HeatCapacity = Annotated[float, Gt(0), In("MJ/m³K")]
TransferCoefficient = Annotated[float, Ge(0), In("W/m²K")]


@dataclass(frozen=True)
class DailyHours:
    """A time span of the local day, in seconds from midnight. It may run into the next day."""

    start: float
    end: float

    def __contains__(self, second_of_day: float) -> bool:
        return self.start <= second_of_day < self.end or second_of_day + DAY < self.end

    def __str__(self) -> str:
        ends = self.start, self.end - DAY * (self.end > DAY)
        return "-".join(f"{int(s // 3600):02}:{int(s % 3600 // 60):02}" for s in ends)


_CLOCK = r"([01]?\d|2[0-4]):([0-5]\d)"


def parse_hours(written: object) -> DailyHours:
    """Read `06:00-22:00`. `22:00-06:00` runs through the night."""
    match = re.fullmatch(rf"\s*{_CLOCK}\s*(?:-|\u2013|to)\s*{_CLOCK}\s*", str(written))
    if match:
        start, end = (int(match[i]) * 3600.0 + int(match[i + 1]) * 60 for i in (1, 3))
        if start < DAY and end <= DAY and start != end:
            return DailyHours(start, end if end > start else end + DAY)
    raise ValueError("write hours as 06:00-22:00, or 00:00-24:00 for the whole day")


Hours = Annotated[DailyHours, PlainValidator(parse_hours, json_schema_input_type=str)]

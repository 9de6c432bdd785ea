"""The keys that every device has, and types for the keys of a protocol."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Duration, Period


def _summed(value: object) -> object:
    """`100 + 3`, so that a repeated part can count from its own base."""
    if isinstance(value, bool):
        raise ValueError("a whole number is needed here")
    if isinstance(value, str) and re.fullmatch(r"\s*\d{1,9}(\s*\+\s*\d{1,9})+\s*", value):
        return sum(map(int, value.split("+")))
    return value


Whole = Annotated[int, BeforeValidator(_summed, json_schema_input_type=int | str)]
TypeName = Literal["bool", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Section = Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)]


class DeviceKeys(Declared):
    timeout: Annotated[Period, Field(le=120)] = written("1 s")
    """For each request."""
    connect_delay: Annotated[Duration, Field(le=60)] = written("0 s")
    """A wait after each connection, before the first request."""
    heartbeat: str | None = None
    """A point that is counted up, or toggled, in every scan."""
    points: Section = written(None)
    """By name."""

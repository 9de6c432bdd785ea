"""The keys that every device has, and types for the keys of a protocol."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Duration, Period


def _summed(value: object) -> object:
    """Add up a sum such as `100 + 3`, with which a repeated part counts from its own base address."""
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
    """How long Stoker waits for the reply to each request."""
    connect_delay: Annotated[Duration, Field(le=60)] = written("0 s")
    """How long Stoker waits after connecting, before it sends the first request."""
    heartbeat: str | None = None
    """The name of a point that Stoker counts up, or toggles, in every scan, for the device's own watchdog."""
    points: Section = written(None)
    """The device's points, each under its name."""

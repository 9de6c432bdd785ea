"""The `history` section."""

from typing import Annotated

from pydantic import ByteSize, Field, PlainValidator, TypeAdapter

from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Period


def _size(text: object) -> int:
    try:
        size = int(TypeAdapter(ByteSize).validate_python(str(text).strip()))
    except (ValueError, OverflowError):
        raise ValueError("write a size such as 500 MB or 2 GiB") from None
    if not 1e6 <= size <= 1e12:
        raise ValueError("choose a size from 1 MB to 1 TB, with its unit; `enabled: false` keeps no history")
    return size


class HistoryKeys(Declared):
    enabled: bool = True
    """Whether to record a history. With `false`, nothing is written and only the latest events stay in memory."""
    max_size: Annotated[int, PlainValidator(_size, json_schema_input_type=str)] = written("500 MB")
    """The most disk space that the history may use. Older data is first averaged, and then deleted."""
    batch: Annotated[Period, Field(ge=0.1, le=3600)] = written("1 min")
    """The time between writes. A power cut loses at most this much history. Longer wears an SD card less."""

"""The site file's keys that say how to read a table, where the file itself is ambiguous."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Annotated

from pydantic import Field, PlainValidator

from plant_models.foundation.declarations import Declared, Mistake, OneOrMore
from plant_models.series.sheets import DecimalMark
from plant_models.series.table import DateOrder, Options
from plant_models.series.zones import parse_zone


class FormatKeys(Declared):
    """The keys that every table in a site file takes."""

    timezone: Annotated[tzinfo, PlainValidator(parse_zone, json_schema_input_type=str)] | None = None
    """The time zone of timestamps that have none, such as `UTC` or `UTC-06:00`. By default, the site's."""
    date_order: DateOrder | None = None
    """The order of day, month and year. Needed only for ambiguous dates, such as 01/02/2027."""
    decimal: DecimalMark | None = None
    """The decimal mark. Needed only for ambiguous numbers, such as 1,234."""
    sheet: str | None = None
    """The sheet to read, if a workbook has several."""

    def options_with(self, time: str | Sequence[str], zone: tzinfo | None) -> Options:
        """The reader's options, given the headers of the time columns and the site's time zone."""
        headers = (time,) if isinstance(time, str) else tuple(time)
        return Options(self.timezone or zone, self.date_order, self.decimal, self.sheet, headers)


class ReadingKeys(FormatKeys):
    time: OneOrMore[str] = Field(default_factory=list)
    """The header of the timestamps, or the headers of the date and the time of day, if Stoker does not find them."""

    def options(self, zone: tzinfo | None) -> Options:
        return self.options_with(self.time, zone)


def file_version(path: Path, key: str) -> tuple[int, int]:
    """A value that changes whenever the file does. An unreadable file is reported as a mistake in `key`."""
    try:
        status = path.stat()
    except OSError as error:
        raise Mistake(f"{path}: cannot read it: {error.strerror}; check the path", key) from None
    return status.st_mtime_ns, status.st_size

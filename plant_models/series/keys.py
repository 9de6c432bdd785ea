"""The keys with which a site file settles what a time series leaves open."""

from __future__ import annotations

from datetime import tzinfo
from typing import Annotated

from pydantic import Field, PlainValidator

from plant_models.foundation.declarations import Declared, OneOrMore
from plant_models.series.sheets import DecimalMark
from plant_models.series.table import DateOrder, Options
from plant_models.series.zones import parse_zone


class ReadingKeys(Declared):
    time: OneOrMore[str] = Field(default_factory=list)
    """The header of the stamps, or those of the date and the time of day, where they are not found."""
    timezone: Annotated[tzinfo, PlainValidator(parse_zone, json_schema_input_type=str)] | None = None
    """The zone of stamps that carry none. By default the site's."""
    date_order: DateOrder | None = None
    """For dates such as 01/02/2027."""
    decimal: DecimalMark | None = None
    """For numbers such as 1,234."""
    sheet: str | None = None
    """For a workbook with several."""

    def options(self, zone: tzinfo | None) -> Options:
        return Options(self.timezone or zone, self.date_order, self.decimal, self.sheet, tuple(self.time))

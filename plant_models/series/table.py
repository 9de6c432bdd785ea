"""The options of the reader of tables, the site file's keys that set them, and the table that it returns."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, PlainValidator

from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Declared, Mistake, OneOrMore
from plant_models.series.rows.head import Head
from plant_models.series.sheets import DecimalMark
from plant_models.series.steps import Samples, Steps, usual_step
from plant_models.series.zones import parse_zone

DateOrder = Literal["dmy", "mdy", "ymd"]
Label = Literal["start", "middle", "end"]
Where = tuple[tuple[str, str], ...]

INTO_INTERVAL = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Options:
    """Settings for reading an ambiguous file. An `OptionError` names the one that is needed."""

    timezone: tzinfo | None = None
    """The time zone of timestamps that have none."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    time: tuple[str, ...] = ()
    """The header of the timestamps, or the headers of the date and the time of day."""
    missing: tuple[float, ...] = ()
    """Numbers that mean "no reading", in addition to the usual ones."""
    where: Where = ()
    """Pairs of a header and a value. Only the rows that have them all are read."""
    intervals: bool = False
    """Whether each row holds for a period, so that its end is read if the file gives it."""
    choose: Callable[[Collection[str]], str] | None = None
    """For published values such as prices: picks the one column to read. It is never guessed where rows disagree.

    Its codes for "no reading" are left to the caller, who knows the unit.
    """
    label: Label | None = None
    """What the user says that a timestamp marks. The rows' own ends then do not count."""
    timezone_is_given: bool = False
    """Whether the user gave `timezone` for this very file."""
    sought: str = ""
    """A pattern for the header that is wanted. If a long table's values have it, its names are those of places."""


@dataclass(frozen=True)
class Column:
    """A column's values in the file's `unit`, which may be empty. NaN is missing, and on and off are 1 and 0."""

    unit: str
    values: Array


@dataclass(frozen=True)
class Table:
    """A file's columns as read. `times` are strictly increasing Unix times, or seconds into a test if `elapsed`.

    `zone_assumed` means that some timestamps were read in the options' time zone. `notes` list other assumptions.
    """

    times: Array
    columns: dict[str, Column]
    notes: list[str]
    elapsed: bool = False
    zone_assumed: bool = False
    stamped_at_end: bool = False  # its hours are numbered from 1 to 24, or its only time is called an end
    zone: tzinfo | None = None  # the UTC offset of its first timestamp, if that has one
    head: Head = field(default_factory=Head)
    ends: Array | None = None  # when each row ends, if the file says so. Infinity is "until further notice"
    time_header: str = ""
    offsets: Steps | None = None  # the UTC offsets of its timestamps over time, if they state more than one

    @property
    def step(self) -> float:
        """The usual time from one row to the next, or NaN for a single row."""
        return usual_step(self.times)

    def middles(self, label: Label) -> Array:
        """The middle of each row's interval, when its stamp marks that interval's start, middle or end."""
        return self.times + (0.5 - INTO_INTERVAL[label]) * self.step

    def held(self, header: str, times: Array) -> Array:
        """A column's values at other times, each value holding until the next, as in a change-of-value log."""
        known = Samples(self.times, self.columns[header].values)
        return Steps(np.append(known.times, np.inf), known.values).at(times)

    def notes_on(self, headers: Collection[str]) -> list[str]:
        """The notes, without those on columns that the caller does not use."""
        others = [f"in '{header}'," for header in self.columns if header not in headers]
        return [note for note in self.notes if not note.startswith((*others, "these columns"))]


def _where(given: object) -> Where:
    given = dict(given) if isinstance(given, tuple) else given
    if not isinstance(given, dict) or any(isinstance(value, dict | list) for value in given.values()):
        raise ValueError("give one value for each column, such as {PriceArea: DK1}")
    return tuple((str(column), "" if value is None else str(value)) for column, value in given.items())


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
    where: Annotated[Where, PlainValidator(_where, json_schema_input_type=dict[str, str | float | bool | None])] = ()
    """Read only the rows with these values, such as `{PriceArea: DK1}`, if the table holds several series."""

    def options_with(self, time: str | Sequence[str], zone: tzinfo | None) -> Options:
        """The reader's options, given the headers of the time columns and the site's time zone."""
        headers = (time,) if isinstance(time, str) else tuple(time)
        options = Options(self.timezone or zone, self.date_order, self.decimal, self.sheet, headers, where=self.where)
        return replace(options, timezone_is_given=self.timezone is not None)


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

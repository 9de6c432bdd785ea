"""Days of the week and dates, as a site file writes them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import date
from typing import Annotated

from pydantic import PlainValidator

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_DATE = r"(?:(\d{4})-)?(\d\d)-(\d\d)"
_LEAP_YEAR = 2024


def parse_days(written: str) -> set[int]:
    """Read `mon`, `mon-fri`, `sat sun`, `weekdays`, `weekends` or `daily`. Monday is 0."""
    days: set[int] = set()
    for part in re.split(r"[\s,]+", written.strip().lower()):
        first, _, last = _GROUPS.get(part, part).partition("-")
        start, end = _weekday(first), _weekday(last or first)
        days.update((start + offset) % 7 for offset in range((end - start) % 7 + 1))
    return days


def _weekday(word: str) -> int:
    for number, day in enumerate(DAY_NAMES):
        if len(word) >= 3 and day.startswith(word):
            return number
    raise ValueError(f"'{word}' is not a day; write such as mon, mon-fri, weekdays, weekends or daily")


@dataclass(frozen=True)
class DateSpan:
    """From one date to another, both included. A `yearly` span comes round again, and may run over New Year."""

    first: date
    last: date
    yearly: bool

    def __contains__(self, day: date) -> bool:
        if self.yearly:
            day = day.replace(year=_LEAP_YEAR)
        if self.first > self.last:
            return day >= self.first or day <= self.last
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(day.isoformat()[5 * self.yearly :] for day in (self.first, self.last)))

    def in_words(self) -> str:
        return " to ".join(dict.fromkeys(day_in_words(day, not self.yearly) for day in (self.first, self.last)))


def day_in_words(day: date, with_year: bool = True) -> str:
    return f"{day.day} {day:%b}" + f" {day.year}" * with_year


def parse_dates(written: object) -> DateSpan:
    mend = "write month-day (12-25), year-month-day (2027-04-02), or a span (09-15 to 05-25)"
    match = re.fullmatch(rf"\s*{_DATE}(?:\s*(?:to|\.\.)\s*{_DATE})?\s*", str(written))
    if match is None:
        raise ValueError(mend)
    ends = match.groups()[:3], match.groups()[3:] if match[5] else match.groups()[:3]
    try:
        first, last = (date(int(year or _LEAP_YEAR), int(month), int(day)) for year, month, day in ends)
    except ValueError:
        raise ValueError(f"there is no such date; {mend}") from None
    if bool(ends[0][0]) != bool(ends[1][0]) or (ends[0][0] and first > last):
        raise ValueError("give the year at both ends or at neither, and the earlier date first")
    return DateSpan(first, last, yearly=not ends[0][0])


Dates = Annotated[DateSpan, PlainValidator(parse_dates, json_schema_input_type=str)]
Weekdays = Annotated[set[int], PlainValidator(lambda written: parse_days(str(written)), json_schema_input_type=str)]


def parse_date(written: object) -> date:
    try:
        day = date.fromisoformat(str(written).strip())
    except ValueError:
        raise ValueError("write a date as year-month-day, such as 2027-01-11") from None
    if not 2000 <= day.year < 2200:
        raise ValueError("give a year from 2000 to 2199")
    return day


OneDate = Annotated[date, PlainValidator(parse_date, json_schema_input_type=str)]

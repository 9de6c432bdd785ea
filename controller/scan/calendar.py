"""Days of the week and dates as schedules write them, and calendars of dates and events."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainValidator

from plant_models.foundation.quantities import DAY
from plant_models.series.steps import Feed, Steps

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {"daily": "mon-sun", "weekdays": "mon-fri", "weekends": "sat-sun"}
_DATE = r"(?:(\d{4})-)?(\d\d)-(\d\d)"
_LEAP_YEAR = 2024
EVENT = "event "
"""A calendar's feed has a series for each title, named by this prefix and the title. Its edges are `wall_time`s."""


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
        ends = (f"{day.day} {day:%b}{'' if self.yearly else f' {day.year}'}" for day in (self.first, self.last))
        return " to ".join(dict.fromkeys(ends))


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


def _dates_or_name(written: object) -> DateSpan | str:
    return written if isinstance(written, str) and written.isidentifier() else parse_dates(written)


DatesOrCalendar = Annotated[DateSpan | str, PlainValidator(_dates_or_name, json_schema_input_type=str)]


def second_of_day(local: datetime) -> int:
    """The time on the clock, to the minute."""
    return local.hour * 3600 + local.minute * 60


def wall_time(local: date) -> float:
    """A day, or a time on the site's clocks, in seconds. Each day has 24 hours here, even when the clocks change."""
    return local.toordinal() * DAY + (second_of_day(local) if isinstance(local, datetime) else 0)


def from_wall_time(seconds: float) -> datetime:
    return datetime.min + timedelta(seconds=seconds - DAY)


class Entry(NamedTuple):
    """A time that a calendar covers, and the title of its event."""

    start: float
    end: float
    title: str = ""


class Edition:
    """What a calendar holds at one time. It never changes, so any thread may read it."""

    def __init__(self, dates: Sequence[DateSpan], series: Mapping[str, Steps]) -> None:
        self.dates, self.series = dates, series
        events = {name.removeprefix(EVENT): steps for name, steps in series.items() if name.startswith(EVENT)}
        self._titles = [title for title, steps in events.items() for _ in steps.values[::2]]
        self._starts, self._ends = np.concatenate([[], *(steps.edges for steps in events.values())]).reshape(-1, 2).T

    def events(self, since: float, until: float = math.inf) -> Iterator[Entry]:
        """The events that reach into the span between two wall times, the earliest first."""
        found = np.flatnonzero((self._starts < until) & (self._ends > since))
        for at in found[np.argsort(self._starts[found], kind="stable")]:
            yield Entry(float(self._starts[at]), float(self._ends[at]), self._titles[at])

    def on(self, day: date) -> list[Entry]:
        """The entries of a day, in seconds from midnight. One that lasts to the day's end takes in its night too."""
        midnight = wall_time(day)
        found = [
            Entry(max(start - midnight, 0.0), end - midnight if end - midnight < DAY else math.inf, title)
            for start, end, title in (self.events(midnight, midnight + DAY) if self._titles else ())
        ]
        return [*found, Entry(0.0, math.inf)] if any(day in span for span in self.dates) else found


class Calendar:
    """Dates, and the events of a feed. `label` is empty for dates that are written in a schedule itself."""

    def __init__(self, dates: Sequence[DateSpan], label: str = "", feed: Feed | None = None) -> None:
        self.dates, self.label, self.feed = dates, label, feed
        self._edition = Edition(dates, {})

    @property
    def edition(self) -> Edition:
        """The same object for as long as neither `dates` nor the feed's series has been replaced."""
        edition = self._edition
        series = self.feed.series if self.feed else edition.series
        if edition.dates is not self.dates or edition.series is not series:
            edition = self._edition = Edition(self.dates, series)
        return edition

"""Calendars of dates and events."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PlainValidator

from plant_models.foundation.dates import DateSpan, parse_dates
from plant_models.foundation.quantities import DAY
from plant_models.series.steps import Feed, Steps

EVENT = "event "
"""A calendar's feed has a series for each title, named by this prefix and the title. Its edges are `wall_time`s."""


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

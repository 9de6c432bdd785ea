"""The `calendars` section."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from controller.feeds.ics import LARGEST, read_ics
from controller.feeds.keys import RefreshKeys, SourceKeys, check_url
from controller.feeds.source import Source
from controller.scan.calendar import Calendar
from controller.scan.reasons.labels import Label
from controller.site.sections.devices import check_name
from controller.site.sections.top_level import SiteKeys
from plant_models.foundation.dates import Dates
from plant_models.foundation.declarations import Mistake, OneOrMore, Problems, written
from plant_models.foundation.quantities import Period
from plant_models.series.steps import Reading

_YEARS_BACK, _YEARS_AHEAD = 5, 10


def _file_or_url(text: str) -> str:
    return check_url(re.sub(r"(?i)^\s*webcals?://", "https://", text)) if "://" in text else text


class CalendarKeys(RefreshKeys):
    dates: OneOrMore[Dates] = Field(default_factory=list)
    """Dates and spans, such as `[05-01, 12-23 to 01-02, 2027-03-26]`. One with no year comes round each year."""
    ics: Annotated[
        Annotated[str, Field(min_length=1, max_length=4096), AfterValidator(_file_or_url)] | None, Field(repr=False)
    ] = None
    """An iCalendar file, relative to the site file, or its address. If that is a secret, write `${VARIABLE}`."""
    only: OneOrMore[Annotated[str, Field(min_length=1)]] = Field(default_factory=list)
    """Take only the events of `ics` whose title contains one of these texts, in upper or lower case."""
    adjustable: bool = False
    """Whether an operator may change `dates`."""
    label: Label = ""
    """The calendar's name as an operator reads it, such as `School holidays`."""
    stale_after: Period = written("2 d")
    """Raise an alarm when `ics` has been unreadable for this long."""


@dataclass(frozen=True)
class SiteCalendar:
    """A calendar as the site file has it. Each program gets a `Calendar` of its own, which an operator may adjust."""

    name: str
    keys: CalendarKeys
    source: Source | None = None

    def make(self) -> Calendar:
        return Calendar(self.keys.dates, self.keys.label or self.name, self.source.feed if self.source else None)


def build_calendars(site: SiteKeys, folder: Path, problems: Problems) -> list[SiteCalendar]:
    """A faulty calendar is left empty, so that its schedules are still checked."""
    calendars = {name: SiteCalendar(name, CalendarKeys()) for name in site.calendars}
    for name, data in site.calendars.items():
        with problems.at("calendars", name):
            check_name(name)
            if keys := problems.read(CalendarKeys, data, "calendars", name):
                calendars[name] = SiteCalendar(name, keys, _source(name, keys, site, folder))
    return list(calendars.values())


def _source(name: str, keys: CalendarKeys, site: SiteKeys, folder: Path) -> Source | None:
    if keys.ics is None:
        if unused := sorted(keys.model_fields_set & {"only", *RefreshKeys.model_fields}):
            raise Mistake("this is used only with `ics`; remove it", unused[0])
        return None

    def read(path: Path) -> Reading:
        start = site.simulate.start
        years = datetime.now(UTC).year, start.year, (start + timedelta(seconds=site.simulate.duration)).year
        return read_ics(path, site.timezone, range(min(years) - _YEARS_BACK, max(years) + _YEARS_AHEAD + 1), keys.only)

    given = {key: getattr(keys, key) for key in RefreshKeys.model_fields}
    where = SourceKeys.model_construct(None, **given, **{"url" if "://" in keys.ics else "file": keys.ics})
    return Source(("calendars", name), f"the calendar {keys.label or name}", where, folder, read, largest=LARGEST)

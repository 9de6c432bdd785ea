"""The hours that a schedule really has: its week, less its holidays, and with an operator's change for today."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from controller.scan.calendar import Calendar, Edition, Entry, second_of_day, wall_time
from plant_models.foundation.quantities import DAY, DailyHours

Week = list[list[DailyHours]]
Span = tuple[float, float]

_DAYS_SEARCHED = 60
_LONGEST_STAY = 31


class Stay(NamedTuple):
    """An operator's word that the building is occupied, or that all are away. The times are Unix times."""

    state: Literal["occupied", "away"]
    since: float
    until: float
    who: str = ""
    note: str = ""


class Day(NamedTuple):
    """The periods that begin on one day, and what has made them differ from the week's."""

    hours: list[DailyHours]
    holidays: list[Entry]
    out_of_dates: bool


def joined(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with those that touch or overlap made into one."""
    found: list[Span] = []
    for start, end in sorted(spans):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((start, end))
    return found


def _during(hours: Iterable[DailyHours], spans: Sequence[Span]) -> list[DailyHours]:
    cuts = ((max(period.start, start), min(period.end, end)) for period in hours for start, end in spans)
    return [DailyHours(start, end) for start, end in cuts if start < end]


def _outside(hours: Iterable[DailyHours], spans: Sequence[Span]) -> list[DailyHours]:
    edges = [-math.inf, *(edge for span in spans for edge in span), math.inf]
    return _during(hours, list(zip(edges[::2], edges[1::2], strict=True)))


def _clock(second: float) -> str:
    minutes = int(second - DAY * (second > DAY)) // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _when(day: date, second: float, today: date) -> str:
    """A time as seen from today: `07:30`, `07:30 tomorrow`, `07:30 on Monday` or `07:30 on 4 January`."""
    ahead = (day - today).days
    if ahead == 0 or (ahead, second) == (1, 0):
        return "midnight" if ahead else _clock(second)
    named = "tomorrow" if ahead == 1 else f"on {day:%A}" if ahead < 7 else f"on {day.day} {day:%B}"
    return f"{_clock(second)} {named}"


def _titled(words: str, entries: Iterable[Entry]) -> str:
    titles = list(dict.fromkeys(entry.title for entry in entries if entry.title))[:3]
    return f"{words} ({', '.join(titles)})" if titles else words


class Timetable:
    """Works out a schedule's hours for any day. Any thread may ask. With no `dates`, it applies all year."""

    def __init__(
        self,
        zone: tzinfo,
        week: Week,
        dates: Sequence[Calendar],
        holidays: Sequence[Calendar],
        holiday_hours: Sequence[DailyHours],
        occupancy: bool,
    ) -> None:
        self.zone, self.dates, self.holidays, self.holiday_hours = zone, dates, holidays, holiday_hours
        self.shared = [calendar for calendar in (*dates, *holidays) if calendar.label]
        self.stay_words = {"occupied": "occupied", "away": "away"} if occupancy else {"occupied": "on", "away": "off"}
        self.stay: Stay | None = None
        self.set_week(week)

    def set_week(self, week: Week) -> None:
        self.week = week
        self._days = lru_cache(maxsize=2 * _DAYS_SEARCHED)(self._work_out)

    def editions(self) -> tuple[Edition, ...]:
        """This changes whenever one of the shared calendars does."""
        return tuple([calendar.edition for calendar in self.shared])

    def _work_out(self, day: date, editions: tuple[Edition, ...]) -> Day:
        holidays = [
            entry._replace(title=": ".join(filter(None, (calendar.label, entry.title))))
            for calendar in self.holidays
            for entry in calendar.edition.on(day)
        ]
        closed = joined(entry[:2] for entry in holidays)
        hours = _outside(self.week[day.weekday()], closed) + _during(self.holiday_hours, closed)
        if not self.dates:
            return Day(hours, holidays, False)
        applies = joined(entry[:2] for calendar in self.dates for entry in calendar.edition.on(day))
        return Day(_during(hours, applies), holidays, not applies)

    def day(self, day: date) -> Day:
        return self._days(day, self.editions())

    def period_at(self, local: datetime) -> tuple[DailyHours | None, float]:
        """The period that `local` is in, if any, and how many seconds that stays true from the start of the minute."""
        today, second = local.date(), second_of_day(local)
        within, left = None, min(DAY - second, 3600)
        for day, elapsed in ((today, second), (today - timedelta(1), second + DAY)):
            for hours in self.day(day).hours:
                if hours.start <= elapsed < hours.end:
                    within = hours
                for edge in (hours.start, hours.end):
                    if 0 < edge - elapsed < left:
                        left = edge - elapsed
        return within, left

    def stay_at(self, utc: float) -> Stay | None:
        stay = self.stay
        return stay if stay and utc < stay.until else None

    def end_of_stay(self, written: str, utc: float) -> float:
        """Read the next time at which the clock shows `18:00`, or a date and time. Raises `ValueError`."""
        now, written = datetime.fromtimestamp(utc, self.zone), written.strip()
        if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)|24:00", written):
            end = datetime.combine(now, time(int(clock[1] or 0), int(clock[2] or 0)), self.zone)
            ends = end, end.replace(fold=1), end + timedelta(1)
            return next(each.timestamp() for each in ends if each.timestamp() > utc)
        try:
            end = datetime.fromisoformat(written)
            until = (end if end.tzinfo else end.replace(tzinfo=self.zone)).timestamp()
        except (ValueError, OverflowError):
            raise ValueError("write a time as 18:00, or as 2027-01-15 18:00") from None
        if not utc < until <= utc + _LONGEST_STAY * DAY:
            raise ValueError(f"choose a time within the next {_LONGEST_STAY} days; for longer, use a calendar")
        return until

    def stay_in_words(self, stay: Stay, utc: float) -> str:
        end, today = datetime.fromtimestamp(stay.until, self.zone), datetime.fromtimestamp(utc, self.zone).date()
        return f"{self.stay_words[stay.state]} until {_when(end.date(), second_of_day(end), today)}"

    def in_force(self, day: date, utc: float) -> tuple[list[DailyHours], str]:
        """The hours between a day's two midnights as they stand at `utc`, and why they are not the week's."""
        own, before = self.day(day), self.day(day - timedelta(1))
        hours = own.hours + [DailyHours(period.start - DAY, period.end - DAY) for period in before.hours]
        why = ["outside its dates"] if own.out_of_dates else [_titled("holiday", own.holidays)] * bool(own.holidays)
        if stay := self.stay_at(utc):
            times = min(stay.since, utc), stay.until
            start, end = (wall_time(datetime.fromtimestamp(each, self.zone)) - wall_time(day) for each in times)
            if start < DAY and end > 0:
                hours = _outside(hours, [(start, end)]) + [DailyHours(start, end)] * (stay.state == "occupied")
                why.append(f"set to {self.stay_words[stay.state]}")
        spans = joined((period.start, period.end) for period in _during(hours, [(0, DAY)]))
        return [DailyHours(*span) for span in spans], ", ".join(why)

    def explain(self, utc: float) -> str:
        """Why it is on or off at that time."""
        if stay := self.stay_at(utc):
            who, note = stay.who or "an operator", stay.note and f": “{stay.note}”"
            return f"{who} has set it to {self.stay_in_words(stay, utc)}{note}"
        local = datetime.fromtimestamp(utc, self.zone)
        today, second, within = self.day(local.date()), second_of_day(local), self.period_at(local)[0]
        holidays = [entry for entry in today.holidays if entry.start <= second < entry.end]
        if within:
            hours = f"{_clock(within.start)} to {_clock(within.end)}"
            if holidays and second >= within.start:
                return f"{_titled('it is within its holiday hours', holidays)}, {hours}"
            if within == DailyHours(0, DAY) and self.dates:
                return f"today is within its dates ({self.dates_in_words()})"
            return f"it is within its hours, {hours}"
        if today.out_of_dates:
            return f"today is outside its dates ({self.dates_in_words()})"
        if not holidays:
            return f"it is outside its hours{self._until_next(local)}"
        if (0, math.inf) in (entry[:2] for entry in holidays):
            return _titled("today is a holiday", holidays)
        return f"{_titled('this part of the day is a holiday', holidays)}{self._until_next(local)}"

    def dates_in_words(self) -> str:
        words = [each for c in self.dates for each in ([c.label] if c.label else [s.in_words() for s in c.dates])]
        return ", ".join(words[:3] + ["…"] * (len(words) > 3))

    def _until_next(self, local: datetime) -> str:
        today, second = local.date(), second_of_day(local)
        for ahead in range(_DAYS_SEARCHED):
            day = today + timedelta(ahead)
            if starts := [period.start for period in self.day(day).hours if ahead or period.start > second]:
                return f", until {_when(day, min(starts), today)}"
        return f", and has none in the next {_DAYS_SEARCHED} days"

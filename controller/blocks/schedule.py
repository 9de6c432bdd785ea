"""The `schedule` block."""

from __future__ import annotations

from collections import defaultdict
from datetime import datetime
from typing import Any

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.adjustable import Adjustable
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.calendar import DatesOrCalendar
from controller.scan.timetable import Timetable, Week
from plant_models.foundation.dates import DAY_NAMES, parse_days
from plant_models.foundation.declarations import Mistake, OneOrMore, written
from plant_models.foundation.quantities import Hours, parse_hours

_MOST_PERIODS = 12


def _read_week(written: Any) -> Week:
    if not isinstance(written, dict):
        raise ValueError('write the hours by days, such as {"mon-fri": ["06:00-22:00"]}')
    week: Week = [[] for _ in DAY_NAMES]
    for days, hours in written.items():
        for day in parse_days(str(days)):
            week[day] += map(parse_hours, hours if isinstance(hours, list) else [hours])
            if len(week[day]) > _MOST_PERIODS:
                raise ValueError(f"a day may have {_MOST_PERIODS} periods at most")
    return week


def _shown(week: Week) -> dict[str, list[str]]:
    return {day[:3]: [str(period) for period in hours] for day, hours in zip(DAY_NAMES, week, strict=True)}


class Schedule(Adjustable):
    """A weekly time switch, in the site's time zone.

    Its value is worked out from the time in each scan, so a restart or a clock change cannot make it miss a switch.
    Hours that run past midnight belong to the day on which they begin.
    """

    type_name = "schedule"
    is_schedule = True
    timetable: Timetable

    class Params(BlockParams):
        week: dict[str, OneOrMore[Hours]] = written({"daily": "00:00-24:00"})
        """The hours for each day, such as `{mon-fri: 06:00-22:00, sat: [08:00-12:00, 14:00-18:00]}`."""
        dates: OneOrMore[DatesOrCalendar] = Field(default_factory=list)
        """The dates or calendars on which the schedule applies, such as `09-15 to 05-25`. By default, all year."""
        holidays: OneOrMore[DatesOrCalendar] = Field(default_factory=list)
        """The dates or calendars on which `holiday_hours` replace `week`, such as `[school, 12-24 to 12-26]`."""
        holiday_hours: OneOrMore[Hours] = Field(default_factory=list)
        """The hours on a holiday. By default, none."""
        then: Formula = written(True)
        """The block's value within the hours, such as a set-point."""
        otherwise: Formula = written(False)
        """The block's value outside the hours."""
        adjustable: bool = False
        """Whether an operator may change `week`, and set "occupied until" or "away until"."""
        occupancy: bool = True
        """Whether these are the hours when people are in. If false, an operator sets "on until" and "off until"."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._files_week: Week = [[] for _ in DAY_NAMES]
        for days, hours in params.week.items():
            try:
                for day in parse_days(days):
                    self._files_week[day] += hours
            except ValueError as error:
                wire.report(str(error), "week", days)
        dates, holidays = wire.calendars(params.dates, "dates"), wire.calendars(params.holidays, "holidays")
        self.timetable = Timetable(wire.zone, self._files_week, dates, holidays, params.holiday_hours, params.occupancy)
        if ("then" in params.model_fields_set) != ("otherwise" in params.model_fields_set):
            raise Mistake("give both `then` and `otherwise`, or neither")
        self._values = wire.results([(params.then, ("then",)), (params.otherwise, ("otherwise",))])
        self.kind = self._values[0].kind
        self._is_off = True
        self._known_from = self._known_until = 0.0
        self._editions = self.timetable.editions()
        if params.adjustable:
            self.allow_adjusting()

    def adjust(self, written: Any) -> None:
        """Replace the whole week with hours that are written as in `week`."""
        self.timetable.set_week(self._files_week if written is None else _read_week(written))
        self._adjustment = None if written is None else _shown(self.timetable.week)
        self._known_until = 0.0

    def describe(self) -> str:
        days = (f"{day} {' '.join(hours)}" for day, hours in _shown(self.timetable.week).items() if hours)
        return ", ".join(days) or "no hours"

    def describe_change(self, old_value: Any, old_words: str) -> str:
        days_by_change = defaultdict(list)
        for name, (day, hours) in zip(DAY_NAMES, _shown(self.timetable.week).items(), strict=True):
            if hours != old_value[day]:
                old, new = (", ".join(periods) or "off" for periods in (old_value[day], hours))
                days_by_change[f"from {old} to {new}"].append(name.title())
        return "changed " + "; ".join(f"on {', '.join(days)} {change}" for change, days in days_by_change.items())

    def view(self) -> dict[str, Any]:
        return {"value": _shown(self.timetable.week), "default": _shown(self._files_week)}

    def step(self, tick: Tick) -> Any:
        table = self.timetable
        if table.stay:
            if tick.utc < table.stay.until:
                return self._values[table.stay.state == "away"].evaluate(tick.values)
            self.news = f"follows its hours again, as “{table.stay_words[table.stay.state]} until” has run out"
            table.stay = None
        if not self._known_from <= tick.utc < self._known_until or (
            table.shared and table.editions() != self._editions
        ):
            self._look_up(tick.utc)
        return self._values[self._is_off].evaluate(tick.values)

    def foresee(self, utc: float, values: list[Any]) -> Any:
        table = self.timetable
        if stay := table.stay_at(utc):
            return self._values[stay.state == "away"].evaluate(values)
        return self._values[table.period_at(datetime.fromtimestamp(utc, table.zone))[0] is None].evaluate(values)

    def _look_up(self, utc: float) -> None:
        table = self.timetable
        self._editions, local = table.editions(), datetime.fromtimestamp(utc, table.zone)
        within, left = table.period_at(local)
        self._is_off = within is None
        self._known_from = utc - local.second - local.microsecond / 1e6
        clock_changes = datetime.fromtimestamp(utc + left, table.zone).utcoffset() != local.utcoffset()
        self._known_until = self._known_from + (60 if clock_changes else left)

    def give_rule(self, say: Say) -> str:
        within, outside = map(say.value, self._values)
        return f"Is {within} within its hours, and {outside} outside them."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        stay = self.timetable.stay_at(why.tick.utc)
        why.rests_on(self._values[stay.state == "away" if stay else self._is_off])
        return self.timetable.explain(why.tick.utc)

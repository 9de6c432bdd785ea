"""The `schedule` block."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.adjustable import Adjustable
from controller.scan.block import BlockParams, Drive, Tick, Wire
from controller.scan.calendar import DAY_NAMES, Dates, parse_days
from plant_models.foundation.declarations import Mistake, OneOrMore, written
from plant_models.foundation.quantities import DAY, DailyHours, Hours, parse_hours

_MOST_PERIODS = 12

Week = list[list[DailyHours]]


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

    class Params(BlockParams):
        week: dict[str, OneOrMore[Hours]] = written({"daily": "00:00-24:00"})
        """The hours for each day, such as `{mon-fri: 06:00-22:00, sat: [08:00-12:00, 14:00-18:00]}`."""
        dates: OneOrMore[Dates] = Field(default_factory=list)
        """The dates on which the schedule applies, such as `09-15 to 05-25`. By default, all year."""
        holidays: OneOrMore[Dates] = Field(default_factory=list)
        """The dates on which `holiday_hours` replace `week`, such as `[01-01, 2027-03-26, 12-24 to 12-26]`."""
        holiday_hours: OneOrMore[Hours] = Field(default_factory=list)
        """The hours on a holiday. By default, none."""
        then: Formula = written(True)
        """The block's value within the hours, such as a set-point."""
        otherwise: Formula = written(False)
        """The block's value outside the hours."""
        adjustable: bool = False
        """Whether an operator may change `week`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        self._zone = wire.zone
        self._week: Week = [[] for _ in range(7)]
        for days, hours in params.week.items():
            try:
                for day in parse_days(days):
                    self._week[day] += hours
            except ValueError as error:
                wire.report(str(error), "week", days)
        if ("then" in params.model_fields_set) != ("otherwise" in params.model_fields_set):
            raise Mistake("give both `then` and `otherwise`, or neither")
        self._values = wire.results([(params.then, ("then",)), (params.otherwise, ("otherwise",))])
        self.kind = self._values[0].kind
        self._hours_on = lru_cache(maxsize=4)(self._work_out_hours)
        self._within: DailyHours | None = None
        self._known_from = self._known_until = 0.0
        self._files_week = self._week
        if params.adjustable:
            self.allow_adjusting()

    def adjust(self, written: Any) -> None:
        """Replace the whole week with hours that are written as in `week`."""
        self._week = self._files_week if written is None else _read_week(written)
        self._adjustment = None if written is None else _shown(self._week)
        self._hours_on.cache_clear()
        self._known_until = 0.0

    def describe(self) -> str:
        days = (f"{day} {' '.join(hours)}" for day, hours in _shown(self._week).items() if hours)
        return ", ".join(days) or "no hours"

    def view(self) -> dict[str, Any]:
        return {"value": _shown(self._week), "default": _shown(self._files_week)}

    def _work_out_hours(self, day: date) -> list[DailyHours]:
        params = self._params
        if params.dates and not any(day in span for span in params.dates):
            return []
        return params.holiday_hours if any(day in span for span in params.holidays) else self._week[day.weekday()]

    def step(self, tick: Tick) -> Any:
        if not self._known_from <= tick.utc < self._known_until:
            self._look_up(tick.utc)
        return self._values[self._within is None].evaluate(tick.values)

    def foresee(self, utc: float, values: list[Any]) -> Any:
        return self._values[self._hours_at(datetime.fromtimestamp(utc, self._zone))[0] is None].evaluate(values)

    def _hours_at(self, local: datetime) -> tuple[DailyHours | None, float]:
        """The period that `local` is in, if any, and how many seconds that stays true from the start of the minute."""
        today, second = local.date(), local.hour * 3600 + local.minute * 60
        within, left = None, min(DAY - second, 3600)
        for day, elapsed in ((today, second), (today - timedelta(1), second + DAY)):
            for hours in self._hours_on(day):
                if hours.start <= elapsed < hours.end:
                    within = hours
                for edge in (hours.start, hours.end):
                    if 0 < edge - elapsed < left:
                        left = edge - elapsed
        return within, left

    def _look_up(self, utc: float) -> None:
        local = datetime.fromtimestamp(utc, self._zone)
        self._within, left = self._hours_at(local)
        self._known_from = utc - local.second - local.microsecond / 1e6
        clock_changes = datetime.fromtimestamp(utc + left, self._zone).utcoffset() != local.utcoffset()
        self._known_until = self._known_from + (60 if clock_changes else left)

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        return f"within {self._within}" if self._within else "outside its hours"

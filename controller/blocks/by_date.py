"""The `by_month` and `by_year` blocks."""

from __future__ import annotations

import calendar
from collections import defaultdict
from datetime import datetime
from typing import Annotated, Any

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire


class ByDate(Block):
    """The base of blocks that pick one of their values by the date. It looks at the calendar once a month."""

    def __init__(self, params: ByMonth.Params | ByYear.Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._zone = wire.zone
        self._values = wire.results([(value, ("values", index)) for index, value in enumerate(params.values)])
        self.kind = self._values[0].kind
        self._index, self._from, self._until = 0, 0.0, 0.0

    def pick(self, local: datetime) -> int:
        raise NotImplementedError

    def enter(self, local: datetime) -> None:
        """Called in the first scan of each month, and after a start."""

    def step(self, tick: Tick) -> Any:
        if not self._from <= tick.utc < self._until:
            local = datetime.fromtimestamp(tick.utc, self._zone)
            self.enter(local)
            self._index, self._from = self.pick(local), tick.utc
            next_month = datetime(local.year + local.month // 12, local.month % 12 + 1, 1, tzinfo=self._zone)
            self._until = next_month.timestamp()
        return self._values[self._index].evaluate(tick.values)

    def foresee(self, utc: float, values: list[Any]) -> Any:
        return self._values[self.pick(datetime.fromtimestamp(utc, self._zone))].evaluate(values)


class ByMonth(ByDate):
    """Gives a different value in each month of the year, in the site's time zone. Planners see the changes coming."""

    type_name = "by_month"

    class Params(BlockParams):
        values: Annotated[list[Formula], Field(min_length=12, max_length=12)]
        """Twelve values, from January to December."""

    def pick(self, local: datetime) -> int:
        return local.month - 1

    def give_rule(self, say: Say) -> str:
        months = defaultdict(list)
        for month, value in zip(calendar.month_name[1:], self._values, strict=True):
            months[say.value(value)].append(month)
        return say.lines("Goes by the month:", (f"{', '.join(names)}: {value}" for value, names in months.items()))

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        why.rests_on(self._values[self._index])
        return f"this is its value for {calendar.month_name[self._index + 1]}"


class ByYear(ByDate):
    """Gives a different value in each calendar year, such as a load that is connected in stages.

    The last value also holds for all later years, and the first for all earlier ones. Planners see the changes coming.
    """

    type_name = "by_year"
    saved = ("began",)

    class Params(BlockParams):
        values: Annotated[list[Formula], Field(min_length=1, max_length=200)]
        """One value for each year, beginning with `first_year`."""
        first_year: Annotated[int, Field(ge=1971, le=2200)] | None = None
        """The year of the first value. By default, the year in which the block first ran."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._first_year = params.first_year
        self.began: int | None = None

    def enter(self, local: datetime) -> None:
        self.began = self.began or local.year

    def pick(self, local: datetime) -> int:
        first = self._first_year or self.began or local.year
        return min(max(local.year - first, 0), len(self._values) - 1)

    def give_rule(self, say: Say) -> str:
        first = self._first_year or "the year in which it first ran"
        return (
            f"Has one value for each year from {first}, and keeps the last: {', '.join(map(say.value, self._values))}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        why.rests_on(self._values[self._index])
        return f"this is its value for year {self._index + 1}{' and after' * (self._index + 1 == len(self._values))}"

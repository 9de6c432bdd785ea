"""A shared calendar as a block, so that it is adjusted, saved, recorded and used in expressions as blocks are."""

from __future__ import annotations

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

from controller.scan.adjustable import Adjustable
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.calendar import Calendar, Edition, Entry, second_of_day
from plant_models.foundation.dates import DateSpan, parse_dates

MOST_DATES = 100


def _read_dates(written: Any) -> list[DateSpan]:
    items = re.split(r"[,;\n]|(?<=\d)\s+(?=\d)", written) if isinstance(written, str) else written
    if not isinstance(items, list):
        raise ValueError('write a list of dates, such as ["2027-03-26", "12-24 to 01-02"]')
    if len(items) > MOST_DATES:
        raise ValueError(f"a calendar may have {MOST_DATES} dates or spans at most; remove those that have passed")
    spans = set()
    for item in items:
        try:
            spans.add(parse_dates(item))
        except ValueError as error:
            raise ValueError(f"'{str(item)[:40]}': {error}") from None
    return _in_order(spans)


def _in_order(spans: set[DateSpan]) -> list[DateSpan]:
    return sorted(spans, key=lambda span: (not span.yearly, span.first, span.last))


class CalendarBlock(Adjustable):
    """On during the calendar's dates and events. An operator adjusts the dates; the events stay the feed's."""

    type_name = "calendar"

    def __init__(self, params: BlockParams, wire: Wire, calendar: Calendar, adjustable: bool) -> None:
        super().__init__(params, wire)
        self.calendar, self._zone = calendar, wire.zone
        self._files_dates = calendar.dates = _in_order(set(calendar.dates))
        self._entries_on = lru_cache(maxsize=8)(Edition.on)
        if adjustable:
            self.allow_adjusting()

    def adjust(self, written: Any) -> None:
        """Replace all the dates with a list that is written as `dates` is."""
        self.calendar.dates = self._files_dates if written is None else _read_dates(written)
        self._adjustment = None if written is None else self.view()["value"]

    def describe(self) -> str:
        return ", ".join(span.in_words() for span in self.calendar.dates) or "no dates"

    def describe_change(self, old_value: Any, old_words: str) -> str:
        old, new = set(map(parse_dates, old_value)), set(self.calendar.dates)
        changes = {"added": new - old, "removed": old - new}
        words = (
            f"{', '.join(s.in_words() for s in _in_order(spans))} {how}" for how, spans in changes.items() if spans
        )
        return f"changed: {'; '.join(words)}"

    def view(self) -> dict[str, Any]:
        return {"value": list(map(str, self.calendar.dates)), "default": list(map(str, self._files_dates))}

    def _entries_at(self, utc: float) -> list[Entry]:
        local = datetime.fromtimestamp(utc, self._zone)
        entries = self._entries_on(self.calendar.edition, local.date())
        return [entry for entry in entries if entry.start <= second_of_day(local) < entry.end]

    def step(self, tick: Tick) -> bool:
        return bool(self._entries_at(tick.utc))

    def foresee(self, utc: float, values: list[Any]) -> bool:
        return bool(self._entries_at(utc))

    def give_rule(self, say: Say) -> str:
        return "On during its dates and events."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if not (entries := self._entries_at(why.tick.utc)):
            return "it has no date or event for now"
        return f"it has an event now ({entries[0].title})" if entries[0].title else "today is one of its dates"

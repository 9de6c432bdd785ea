"""The `trial` block."""

from __future__ import annotations

import math
from dataclasses import astuple, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from importlib import import_module
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt

from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.meters import Meter
from controller.scan.planner import QUARTER
from controller.scan.reasons.labels import listed
from controller.trials.accounts import Day, DayTally
from controller.trials.design import LEAST_PAIRS, LONGEST, LOOKS, PERIOD, WASH_OUT, Design
from controller.trials.verdict import MEASURES, judge
from plant_models.foundation.dates import OneDate, day_in_words
from plant_models.foundation.declarations import Mistake, suggest, written
from plant_models.foundation.quantities import DAY, HOUR, Duration, In, Period
from plant_models.foundation.units import FLAG

_EPOCH = date(1970, 1, 1)
_LONGEST_BREAK = 3 * HOUR


class Trial(Block):
    """Runs a randomised trial of a new control against the old one. It is on while the new control should run.

    Each pair of periods has one under each control, in an order drawn from `seed`. The block keeps each day's energy,
    cost, CO₂ and comfort, and gives its verdict only at `looks` that are fixed beforehand. Its part `counts` is on in
    the days that count. While it is disabled, the old control runs and nothing counts. See
    [Run a trial](../guides/trial.md).
    """

    type_name = "trial"
    speaks_for_itself = keeps_records = True
    saved = ("book",)
    kept_by_hour = ("", "counts")

    class Params(BlockParams):
        start: OneDate
        """The first day. The control changes at midnight. Another date starts a new trial."""
        period: Period = written(PERIOD)
        """How many whole days each control runs at a time."""
        wash_out: Duration = written(WASH_OUT)
        """The whole days after each change that do not count, while the heat that the other control stored runs out."""
        saving: Annotated[float, Gt(0), Lt(1), In("%")] = written("10 %")
        """The smallest saving that the trial should show."""
        scatter: Annotated[float, Gt(0), Le(10), In("%")] = written("25 %")
        """How far a day's use differs from what the weather explains. `stoker savings --plan` finds it from a log."""
        duration: Period | None = None
        """The trial's length, rounded up to whole pairs of periods. By default, as long as `saving` takes to show."""
        looks: Annotated[int, Ge(1), Le(10)] = LOOKS
        """How many verdicts there are, evenly spread, with the last at the end."""
        seed: int = 1
        """Decides the order of the periods."""
        meters: list[str] = written([])
        """The meters to compare. By default, all that the site buys and sells."""
        afterwards: Literal["old", "new"] = "old"
        """The control that runs when the trial is over."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        import_module("scipy.special")  # now, so that no scan waits for it
        self.parts, self.counts = {"counts": FLAG}, False
        self._params, self._zone, self._figures = params, wire.zone, wire.figures
        self._first = (params.start - _EPOCH).days
        self._design, self._needed = _design(params)
        self._looks = dict(zip(self._design.look_days(), self._design.confidences(), strict=True))
        self.book: dict[str, Any] = {}  # replaced as a whole, and only each quarter of an hour
        self._quarter, self._day, self._is_new, self._is_shadow = (0.0, False), -1, False, False
        self._judged: tuple[int, dict[str, Any]] = 0, {}
        self._tally: DayTally | None = None

    def check_site(self) -> None:
        figures = self._figures
        for name in self._params.meters:
            if name not in figures.meters:
                raise Mistake(f"there is no meter '{name}'; {suggest(name, figures.meters)}", "meters")
        if all(meter.sold for meter in self._meters):
            raise Mistake("a trial needs a meter of what the plant uses; add one under `meters`, or name it here")
        if not figures.outdoor:
            raise Mistake("a trial needs the outdoor temperature; give `outdoor` under `figures`")

    @cached_property
    def _meters(self) -> list[Meter]:
        known = self._figures.meters
        sold = [name for name, meter in known.items() if meter.sold and not meter.part_of]
        return [known[name] for name in dict.fromkeys(self._params.meters or [*self._figures.totalled, *sold])]

    def _day_at(self, utc: float) -> int:
        return (datetime.fromtimestamp(utc, self._zone).date() - self._params.start).days

    def _date(self, day: int) -> date:
        return self._params.start + timedelta(day)

    def _runs_new(self, day: int) -> bool:
        return self._params.afterwards == "new" if day >= self._design.days else day >= 0 and self._design.is_new(day)

    def foresee(self, utc: float, values: list[Any]) -> bool:
        return self._runs_new(self._day_at(utc))

    def step(self, tick: Tick, enabled: bool = True) -> bool:
        if self._tally is None:
            self._open_book(tick)
            self._tally = DayTally(self._figures, self._meters)
        self._tally.add(tick, self.counts)
        if (quarter := (tick.utc // QUARTER, enabled)) != self._quarter:  # every zone's midnight falls on a quarter
            self._quarter = quarter
            self._turn(tick, self._tally, enabled)
        return self._is_new

    def step_disabled(self, tick: Tick) -> Any:
        self.step(tick, enabled=False)
        return super().step_disabled(tick)

    def step_blind(self, tick: Tick) -> None:
        self.step(tick, enabled=False)

    def _open_book(self, tick: Tick) -> None:
        """Go on with the saved accounts, if they are this trial's. Say so if its design has changed."""
        book, design, today = self.book, list(astuple(self._design)), self._day_at(tick.utc)
        for meter in self._figures.meters.values():
            meter.today_at(tick.utc)  # gives a new meter its key
        booked = [meter for meter in self._figures.meters.values() if meter.key in book.get("meters", ())]
        subject, is_whole = [self._first, bool(self._params.meters)], len(booked) == len(book.get("meters", ()))
        if book.get("subject") == subject and book["days"] and is_whole and not self._params.meters:
            self._meters = booked  # one that the site has gained since stays out
        keys = sorted(meter.key for meter in self._meters)
        if book.get("subject") != subject or book["meters"] != keys:
            self.book = {"format": 1, "subject": subject, "design": design, "days": [], "seen": 0.0, "told": 0}
            self.book |= {"meters": keys, "from": 0, "changed": None}
            self.news = f"{'replaces an earlier trial, and ' * bool(book.get('days'))}is set up: {self.check_note}"
        elif book["design"] != design:
            self.book = book | {"design": design} | ({"changed": today, "seen": 0.0} if book["days"] else {})
            self.news = f"has a new design: {self.check_note}"

    def _turn(self, tick: Tick, tally: DayTally, enabled: bool) -> None:
        """Book the last quarter of an hour, and decide the next."""
        design, book = self._design, dict(self.book)
        number, days = self._first + self._day, book["days"]
        known = next((Day(*day) for day in reversed(days) if day[0] == number), None)
        if (day := tally.taken(known or Day(number, self._is_new))).seconds and day.new == self._is_new:
            book["days"] = sorted([*(each for each in days if each[0] != number), list(day)])
        self._day, self._is_shadow = self._day_at(tick.utc), tick.shadow
        if self._day_at(tick.utc - QUARTER) < self._day:  # a day that begins again, as in an emulation, starts afresh
            book["days"] = [each for each in book["days"] if each[0] != self._first + self._day]
        is_clock_unset = self._day < 0 and bool(days)
        is_on = enabled and self._day < design.days and not (tick.shadow or is_clock_unset)
        if is_on:
            if abs(tick.utc - book["seen"]) > _LONGEST_BREAK:  # neither control may have run meanwhile
                book["from"] = self._day_at(tick.utc - QUARTER) + 1 + design.wash_out
            book["seen"] = tick.utc
        self._is_new = self._runs_new(self._day)
        self.counts = is_on and self._day >= max(book["from"], 0) and design.counts(self._day)
        self.book = book
        if (look := self._last_look) != book["told"] and not is_clock_unset:
            self.book = book | {"told": look}
            self.news = self._findings() if look > book["told"] else ""

    @property
    def _last_look(self) -> int:
        return max((day for day in self._looks if day <= self._day), default=0)

    def _judgement(self) -> dict[str, Any]:
        """The verdict at the last look. It rests only on the days before that look."""
        if (look := self._last_look) != self._judged[0]:
            bought = [meter for meter in self._meters if not meter.sold]
            has = {"cost": all(m.has_price for m in bought), "co2": all(m.has_co2 for m in bought)}
            measures = [name for name in MEASURES if (has | {"discomfort": bool(self._figures.rooms)}).get(name, True)]
            days = [Day(*day) for day in self.book["days"] if day[0] < self._first + look]
            self._judged = look, judge(days, measures, self._looks[look]) if look else {}
        return self._judged[1]

    def _findings(self) -> str:
        if not (look := self._last_look):
            return f"has no verdict yet: it is too early until {day_in_words(self._date(min(self._looks)))}"
        found, changed, number = self._judgement(), self.book["changed"], list(self._looks).index(look) + 1
        when = "its final look" if look == self._design.days else f"look {number} of {len(self._looks)}"
        days = "{new} days under the new control and {old} under the old".format(**found["days"])
        text = f"finds at {when}, from {days}: {'; '.join(each['text'] for each in found['measures'].values())}"
        if changed is not None:
            text += (
                f". Its design was changed on {day_in_words(self._date(changed))}, so the intervals may be too narrow"
            )
        return text

    @property
    def check_note(self) -> str:  # type: ignore[override]
        design, params = self._design, self._params
        first, last = (day_in_words(self._date(day)) for day in (0, design.days - 1))
        looks = listed([day_in_words(self._date(day)) for day in self._looks], 10)
        return (
            f"{design.days} days, from {first} to {last}, with verdicts on {looks}. A saving of"
            f" {100 * params.saving:.3g} % takes about {self._needed} days of heating to show"
        )

    @property
    def verdict(self) -> dict[str, Any]:
        design, ahead = self._design, [day for day in self._looks if day > self._day]
        periods = range(0, design.days, design.period)
        return {
            "state": "waiting" if self._day < 0 else "running" if ahead else "over",
            "plan": self.check_note,
            "text": f"The trial {self._findings()}.",
            "look": self._date(self._last_look).isoformat() if self._last_look else None,
            "next_look": self._date(ahead[0]).isoformat() if ahead else None,
            "periods": [{"from": self._date(day).isoformat(), "new": design.is_new(day)} for day in periods],
        } | ({"days": None, "measures": {}} | self._judgement())

    def give_rule(self, say: Say) -> str:
        params = self._params
        return (
            f"On while the new control runs, in a trial of {self.check_note}. The old and the new control take turns"
            f" of {say.time(params.period)} in a random order."
            + f" The first {say.time(params.wash_out)} after each change do not count." * bool(params.wash_out)
            + f" Afterwards the {params.afterwards} control runs."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        design, day, control = self._design, self._day, f"the {'new' if self._is_new else 'old'} control"
        if day < 0:
            return f"{control} runs until the trial begins on {day_in_words(self._params.start)}"
        if day >= design.days:
            now = f"the trial is over, and {control} runs"
        else:
            change = next(
                (each for each in range(day, design.days) if design.is_new(each) != self._is_new), design.days
            )
            skipped = (
                "" if self.counts else "; a shadow run does not count" if self._is_shadow else "; today is a wash-out"
            )
            now = f"the trial has drawn {control} through {day_in_words(self._date(change - 1))}{skipped * why.is_top}"
        return f"{now}. It {self._findings()}" if why.is_top else now


def _design(params: Trial.Params) -> tuple[Design, int]:
    """The design, and the days that the saving takes to show."""
    design = Design.of(params.period, params.wash_out, params.looks, params.seed)
    needed = design.days_to_show(params.saving, params.scatter)
    days, pair = params.duration / DAY if params.duration else needed, 2 * design.period
    if days > LONGEST:
        mend = "shorten it" if params.duration else "give a larger `saving`, a shorter `period` or a `duration`"
        raise Mistake(f"the trial would take {days:,.0f} days, and the limit is {LONGEST}; {mend}", "duration")
    if math.ceil(days / pair) < LEAST_PAIRS:
        least = f"{LEAST_PAIRS * pair} d"
        raise Mistake(
            f"a verdict needs {LEAST_PAIRS} pairs of periods; give {least}, or a shorter `period`", "duration"
        )
    return replace(design, pairs=math.ceil(days / pair)), needed

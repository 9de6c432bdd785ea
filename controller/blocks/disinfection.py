"""The `disinfection` block."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from controller.expressions.syntax import Formula
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.planner import QUARTER, Foreseeing
from controller.scan.reasons.why import STORED
from plant_models.foundation.declarations import written
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import FLAG, TEMPERATURE, TIME, show_duration

_GRACE = HOUR  # the week of a clock change is this much longer
_LONGEST_SEARCH = 32 * DAY
_LEAST_LEAD, _SHORTEST_RUN = 2 * HOUR, 4 * HOUR  # under a plan: a start before `every` is up, and the time allowed
_SLOWER = 1.25  # a run may take this many times as long as the last


@dataclass
class Spell:
    """An unbroken time at or above the temperature."""

    since: float
    lowest: float
    highest: float
    recorded_at: float = -math.inf


class Disinfection(Foreseeing):
    """Asks for a thermal disinfection of hot water when one is due, and proves it. It is on while heat is needed.

    A *pass* is `lasting` with `measured` at or above `temperature` in every scan. A bad reading, a stall, a reload or
    a stop of Stoker is a break, and the time starts again. A pass counts whenever it happens, so a sunny day can spare
    a run. The block runs in the last `window` before `every` is up, and on a new site in the first. A window that stays
    open counts as a new one each day.

    If the window ends with no pass, the block gives up, raises its `block_trouble` alarm until the next pass, and tries
    again in each window. While `measured` is bad it is off, since heat could prove nothing. Each pass and failure is
    in the event log, with the kind `record`. Water that stays hot is recorded once a day.

    The part `failed` is on from a failure to the next pass. `overdue` comes on when `every` and one hour have gone by
    since the last pass or the first start, unless a run is under way. `age` is the time since the last pass.
    """

    type_name = "disinfection"
    speaks_for_itself = keeps_records = True
    saved = ("began_at", "passed_at", "opened_at", "attempt", "failed", "overdue", "record", "took", "retry_at")
    trouble_action = "Stoker tries again in the next window."
    trouble_advice = "Check that the heat source can reach the temperature, and that the window is long enough."

    class Params(BlockParams):
        measured: Formula
        """The temperature to prove, at the coldest place, such as the tank's bottom or the circulation's return."""
        window: Formula
        """A condition that follows a schedule: when a disinfection may run."""
        temperature: Formula = written("60 degC")
        """The lowest temperature that counts."""
        lasting: Formula = written("30 min")
        """How long it must be held."""
        every: Formula = written("7 d")
        """The longest time from one pass to the next."""
        planned: Formula | None = None
        """A plan's signal to start a run, in the second half of `every`. While it is good, `window` serves only for the
        first pass and after a failure. Whatever the plan does, a run starts before `every` is up: by 1.25 times as
        long as the last one took, and by at least 2 h. It may last as long as the longest `window`, and at least 4 h.
        If it fails, it is tried again each day."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._measured = wire.expression(params.measured, TEMPERATURE, "measured")
        self.needs = [
            wire.expression(params.window, FLAG, "window"),
            wire.expression(params.temperature, TEMPERATURE, "temperature"),
            wire.positive(params.lasting, TIME, "lasting"),
            wire.positive(params.every, TIME, "every"),
        ]
        self.record_interval = self.needs[3]
        self._planned = wire.condition(params.planned, "planned")
        self.parts = {"overdue": FLAG, "failed": FLAG, "age": TIME}
        self._zone = wire.zone
        self.began_at: float | None = None
        self.passed_at: float | None = None
        self.opened_at: float | None = None
        self.attempt: dict[str, Any] | None = None  # of the present run: its `highest` reading and `longest` spell
        self.failed = self.overdue = False
        self.record: dict[str, Any] | None = None  # the latest pass or failure: its `utc` and its `text`
        self.took = 0.0  # from the start of the last run that passed to its pass
        self.retry_at: float | None = None  # set from the failure of a planned run to the next pass
        self.age: float | None = None
        self._spell: Spell | None = None
        self._seen_at = -math.inf

    def step(self, tick: Tick, window: bool, temperature: float, lasting: float, every: float) -> bool:
        now, measured = tick.now, self._measured.evaluate(tick.values)
        if self.began_at is None:
            self.began_at = now
        self._prove(tick, measured, temperature, lasting)
        is_asked = self._is_asked(tick, every)
        window = window if is_asked is None else is_asked
        if self.opened_at is not None and (not window or now - self.opened_at >= DAY):
            if self.attempt and not tick.shadow:  # in shadow mode, nothing was asked for heat
                self._fail(tick, self.attempt, temperature, lasting)
                if "may_last" in self.attempt or self.retry_at is not None:
                    self.retry_at = self.opened_at + DAY
            self.opened_at = self.attempt = None
        if is_asked and not self.attempt:
            self.opened_at, self.attempt = now, {"highest": measured, "longest": 0.0, "may_last": self._may_last(tick)}
        elif window and self.opened_at is None:
            self.opened_at = now
            self.attempt = {"highest": measured, "longest": 0.0} if self._is_due(tick, every) else None
        self.age = None if self.passed_at is None else now - self.passed_at
        is_late = (now - self.began_at if self.age is None else self.age) > every + _GRACE
        self.overdue = is_late and (self.overdue or not self.attempt)
        self.trouble = f"it {self.record['text']}" if self.failed and self.record else None
        return self.attempt is not None and measured is not None

    def _prove(self, tick: Tick, measured: float | None, temperature: float, lasting: float) -> None:
        now, attempt = tick.now, self.attempt
        was_unseen, self._seen_at = now - self._seen_at > tick.dt + 1e-6, now
        if attempt and measured is not None:
            attempt["highest"] = measured if attempt["highest"] is None else max(attempt["highest"], measured)
        if measured is None or measured < temperature - 1e-9:
            self._spell = None
            return
        if was_unseen or not self._spell or self._spell.lowest < temperature - 1e-9:
            self._spell = Spell(now, measured, measured)
        spell, length = self._spell, now - self._spell.since
        spell.lowest, spell.highest = min(spell.lowest, measured), max(spell.highest, measured)
        if attempt:
            attempt["longest"] = max(attempt["longest"], length)
        if length < lasting - 1e-6:
            return
        if now - spell.recorded_at >= DAY:
            spell.recorded_at = now
            held = f"{_shown(spell.lowest)} to {_shown(spell.highest)} for {_length(length)}"
            self._note(tick, "passed" if attempt else "passed by itself", held, temperature, lasting)
        if attempt and self.opened_at is not None:
            self.took = now - self.opened_at
        self.passed_at, self.attempt, self.failed, self.retry_at = now, None, False, None

    def _is_asked(self, tick: Tick, every: float) -> bool | None:
        """Whether a run outside the window should be on, or None if the window decides."""
        if self._planned is None or self.passed_at is None:
            return None
        if self.attempt and self.opened_at is not None:
            return tick.now - self.opened_at < self.attempt["may_last"] if "may_last" in self.attempt else None
        if self.failed:
            return True if self.retry_at is not None and tick.now >= self.retry_at else None
        age, planned = tick.now - self.passed_at, self._planned.evaluate(tick.values)
        lead = max(_LEAST_LEAD, _SLOWER * self.took)
        return age >= max(every - lead, every / 2) or (planned and age >= every / 2)

    def _may_last(self, tick: Tick) -> float:
        """The time allowed for a run outside the window: at least that of the longest window in the next week."""
        first, window, longest = self.foresight.first, self.needs[0], max(_SHORTEST_RUN, _SLOWER * self.took)
        closes, end = tick.utc, tick.utc + 7 * DAY
        while closes < end and (opens := first(window, True, tick.values, closes, end)) < math.inf:
            closes = first(window, False, tick.values, opens, opens + DAY)
            longest = max(longest, closes - opens)
        return min(longest, DAY)

    def _is_due(self, tick: Tick, every: float) -> bool:
        """Whether this window is the last to open before `every` is up."""
        if self.passed_at is None or self.failed:
            return True
        if self.passed_at == tick.now:
            return False
        first, window, utc = self.foresight.first, self.needs[0], tick.utc
        deadline = utc + min(self.passed_at + every - tick.now, _LONGEST_SEARCH)
        closes = first(window, False, tick.values, utc, utc + DAY - QUARTER)
        return (utc + DAY if closes == math.inf else first(window, True, tick.values, closes, deadline)) > deadline

    def _fail(self, tick: Tick, attempt: dict[str, Any], temperature: float, lasting: float) -> None:
        if attempt["highest"] is None:
            found = "there was no good reading"
        else:
            found = f"the water reached {_shown(attempt['highest'])}"
            found += f", and was hot enough for {_length(attempt['longest'])} at a stretch" * bool(attempt["longest"])
        self.failed = True
        self._note(tick, "failed", found, temperature, lasting)

    def _note(self, tick: Tick, result: str, found: str, temperature: float, lasting: float) -> None:
        when = f"{datetime.fromtimestamp(tick.utc, self._zone):%Y-%m-%d at %H:%M}"
        self.news = f"{result} on {when}: {found} (needed: {_shown(temperature)} for {_length(lasting)})"
        self.record = {"utc": tick.utc, "text": self.news}

    def interrupt(self) -> None:
        self._spell = None

    def rest(self) -> bool:
        self._spell = self.opened_at = self.attempt = self.trouble = self.age = self.retry_at = None
        self.failed = self.overdue = False
        return False

    def give_rule(self, say: Say) -> str:
        window, temperature, lasting, every = self.needs
        text = (
            f"At least every {say.value(every)}, {say.value(self._measured)} must stay at {say.value(temperature)} or "
            f"more for {say.value(lasting)}. When that is due, it asks for heat while {say.when(window)}."
        )
        if self._planned:
            text += f" After a first pass it starts when {say.when(self._planned)}, or else in time by itself."
        return f"{text} Each pass and each failure is recorded. A failure raises an alarm, and it tries again."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        window, temperature, lasting, _ = self.needs
        why.rests_on(window)
        latest = f"{why.me} {self.record['text']}" if self.record else f"{why.me} has had no pass yet"
        if not self.attempt:
            return latest
        state, needed = why.state(self._measured), lasting.evaluate(why.values)
        if self._measured.evaluate(why.values) is None:
            return f"{why.me} is due, but {state}"
        left = show_duration(needed - (why.tick.now - self._spell.since if self._spell else 0.0))
        goal = f"must stay at {why.target(temperature)} for another" if self._spell else None
        goal = goal or f"must reach {why.target(temperature)} and stay there for"
        return f"{why.me} is running: {state}, and {goal} {left}" + f"; before, {latest}" * bool(
            why.is_top and self.record
        )


def _shown(temperature: float) -> str:
    return TEMPERATURE.show(temperature, STORED)


def _length(seconds: float) -> str:
    """A duration that is never rounded up, since it is proof."""
    whole = int(seconds + 1e-6)
    return f"{whole} s" if whole < 120 else f"{whole // 60} min" if whole < 4 * HOUR else f"{whole // 3600} h"

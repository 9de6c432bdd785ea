"""The `optimum_start` block."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from controller.expressions.syntax import Formula
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.planner import QUARTER, Foreseeing
from controller.tuning.recovery import Recovery, conditions
from plant_models.foundation.declarations import written
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import FLAG, TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME, show_duration

_DESIGN_LIFT = 30.0  # with no room sensor, the start is `longest` ahead when it is this much colder outdoors
_AFTER_A_DAY_OFF = 1.5
_LEAST_RISE = 0.3  # in K. A room that had less to gain, or gained less, teaches nothing
_LEAST_LIFT = 5.0
_USUAL_NIGHT = 12 * HOUR


@dataclass
class Lesson:
    """A warm-up or a cool-down that is being timed. Only a warm-up has `terms`."""

    began_at: float
    room: float
    setpoint: float
    outdoor: float
    terms: list[float] | None = None


class OptimumStart(Foreseeing):
    """On while the comfort set-point should apply: from early enough to be warm in time, until the room can coast.

    It looks ahead through the schedules behind `occupied`, with their holidays and an operator's "occupied until". It
    times each warm-up and cool-down, and learns how they depend on the room's and the outdoor temperature and on how
    long the heating was off. That survives a restart. See [Optimum start](../validation/optimum-start.md).

    With no good `measured` it goes by the outdoor temperature: it starts `longest` ahead when that is 30 K below the
    set-point, and half as early again after a day off. It is for heating only. The parts `preheating` and `coasting`
    are on during an early start and an early stop. `lead` is the time that a warm-up would take now.
    """

    type_name = "optimum_start"
    speaks_for_itself = True
    saved = ("learnt", "preheating", "coasting", "may_coast", "off_since")

    class Params(BlockParams):
        occupied: Formula
        """A condition that follows schedules: when the room must be warm."""
        setpoint: Formula
        """The comfort set-point."""
        outdoor: Formula
        """The outdoor temperature."""
        measured: Formula | None = None
        """The room's temperature."""
        longest: Formula = written("6 h")
        """The earliest start, before occupancy begins."""
        early_stop: Formula = written("1 h")
        """The earliest stop, before occupancy ends. `0 h` turns the early stop off."""
        tolerance: Formula = written("0.5 K")
        """How far below the set-point the room may be when occupancy begins and ends."""
        learn_while: Formula | None = None
        """A condition, such as that the heating is in service. It learns only from times when this held throughout."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [
            wire.expression(params.occupied, FLAG, "occupied"),
            wire.expression(params.setpoint, TEMPERATURE, "setpoint"),
            wire.expression(params.outdoor, TEMPERATURE, "outdoor"),
            wire.positive(params.longest, TIME, "longest", zero=True),
            wire.positive(params.early_stop, TIME, "early_stop", zero=True),
            wire.positive(params.tolerance, TEMPERATURE_DIFFERENCE, "tolerance"),
        ]
        for key, need in (("longest", self.needs[3]), ("early_stop", self.needs[4])):
            if (need.constant or 0) > 2 * DAY:
                wire.report("this must be 48 h at most", key)
        self._measured = wire.expression(params.measured, TEMPERATURE, "measured") if params.measured else None
        self._learn_while = wire.condition(params.learn_while, "learn_while")
        self.parts = {"preheating": FLAG, "coasting": FLAG, "lead": TIME}
        self.preheating = self.coasting = False
        self.may_coast = True
        self.off_since: float | None = None
        self.lead: float | None = None
        self._model = Recovery()
        self._lesson: Lesson | None = None
        self._on: bool | None = None
        self._occupied: bool | None = None
        self._change_at = math.inf  # the Unix time at which `occupied` next changes, if that is near

    def step(
        self,
        tick: Tick,
        occupied: bool,
        setpoint: float,
        outdoor: float,
        longest: float,
        early_stop: float,
        tolerance: float,
    ) -> bool:
        room = self._measured.evaluate(tick.values) if self._measured else None
        left = self._time_to_change(tick, bool(occupied), early_stop if occupied else longest)
        off_for = _USUAL_NIGHT if self.off_since is None else tick.now - self.off_since
        severity = min(max((setpoint - outdoor) / _DESIGN_LIFT, 0.0), 1.0)

        if occupied:
            if room is None:
                coast = early_stop * (1 - severity)
            else:
                coast = self._model.cool_down_time(room - setpoint + tolerance, room - outdoor)
            self.may_coast &= not (self.coasting and coast < 0)
            self.coasting = self.may_coast and left <= (early_stop if self.coasting else min(coast, early_stop))
            self.preheating, self.lead = False, 0.0
        else:
            if room is None:
                lead = longest * severity * (_AFTER_A_DAY_OFF if off_for > DAY else 1.0)
            elif room < setpoint - tolerance:
                lead = self._model.warm_up_time(conditions(setpoint - room, setpoint - outdoor, off_for))
            else:
                lead = 0.0
            self.lead = min(lead, longest)
            self.preheating = left <= (longest if self.preheating else self.lead)
            self.coasting, self.may_coast = False, True
        on = self.preheating or (bool(occupied) and not self.coasting)

        if room is None or tick.shadow or (self._learn_while and not self._learn_while.evaluate(tick.values)):
            self._lesson = None
        elif self._lesson and self._lesson.terms:
            self._time_warm_up(self._lesson, tick, room, setpoint, tolerance, on, longest)
        elif self._lesson:
            self._time_cool_down(self._lesson, tick, room, tolerance, on, early_stop)
        if on != self._on:
            if self._on is not None and room is not None and not tick.shadow:
                self._begin_lesson(Lesson(tick.now, room, setpoint, outdoor), on, tolerance, off_for)
            if on or self._on or self.off_since is None:
                self.off_since = None if on else tick.now - _USUAL_NIGHT * (self._on is None)
            self._on = on
        return on

    def _time_to_change(self, tick: Tick, occupied: bool, horizon: float) -> float:
        """The seconds until `occupied` changes, or infinity if that is far off. It looks every quarter of an hour."""
        utc = tick.utc
        if occupied != self._occupied or not self.asked_at <= utc < min(self.asked_at + QUARTER, self._change_at):
            until = utc + min(horizon, 2 * DAY) + QUARTER
            self._change_at = self.foresight.first(self.needs[0], not occupied, tick.values, utc, until)
            self._occupied, self.asked_at = occupied, utc
        return self._change_at - utc

    def _begin_lesson(self, lesson: Lesson, on: bool, tolerance: float, off_for: float) -> None:
        shortfall = lesson.setpoint - lesson.room
        if on:
            is_telling = self.preheating and shortfall > tolerance + _LEAST_RISE
            lesson.terms = conditions(shortfall, lesson.setpoint - lesson.outdoor, off_for) if is_telling else None
        else:
            is_telling = shortfall < 2 * tolerance and lesson.room - lesson.outdoor > _LEAST_LIFT
        self._lesson = lesson if is_telling else None

    def _time_warm_up(
        self, lesson: Lesson, tick: Tick, room: float, setpoint: float, tolerance: float, on: bool, longest: float
    ) -> None:
        """Learn once the room has arrived. If it has not after twice `longest`, or by the end, extrapolate its rise."""
        elapsed, risen, needed = tick.now - lesson.began_at, room - lesson.room, setpoint - tolerance - lesson.room
        if abs(setpoint - lesson.setpoint) > tolerance:
            self._lesson = None
        elif risen >= needed or not on or elapsed > 2 * longest:
            if lesson.terms and risen >= _LEAST_RISE and elapsed > 0:
                self._model.learn_warm_up(lesson.terms, min(elapsed * needed / risen, max(2 * longest, elapsed)))
            self._lesson = None

    def _time_cool_down(
        self, lesson: Lesson, tick: Tick, room: float, tolerance: float, on: bool, early_stop: float
    ) -> None:
        elapsed, fall = tick.now - lesson.began_at, lesson.room - room
        if on or elapsed >= early_stop or room < min(lesson.setpoint, lesson.room + tolerance / 2) - tolerance:
            if elapsed > 0 and early_stop and (fall > 0 or not on):
                self._model.learn_cool_down(fall, lesson.room - lesson.outdoor, elapsed)
            self._lesson = None

    def interrupt(self) -> None:
        self._lesson = self._on = self.lead = None

    def rest(self) -> bool:
        self.interrupt()
        self.preheating = self.coasting = False
        return False

    @property
    def learnt(self) -> dict[str, Any]:
        """What it has learnt, to be saved. It is discarded if `measured` has changed."""
        return {"of": self._measured and self._measured.text, "model": asdict(self._model)}

    @learnt.setter
    def learnt(self, state: dict[str, Any]) -> None:
        if state["of"] == self.learnt["of"]:
            self._model = Recovery(**state["model"])

    def give_rule(self, say: Say) -> str:
        occupied, setpoint, _, longest, early_stop, _ = self.needs
        room = say.value(self._measured) if self._measured else "the room"
        text = f"On while {say.when(occupied)}. It starts early enough to bring {room} to {say.value(setpoint)} by then"
        text += ", and learns how long that takes." if self._measured else ", going by the outdoor temperature."
        text += f" The longest lead is {say.value(longest)}."
        stops_early = self._measured and say.term(early_stop).constant != 0
        return text + f" It stops up to {say.value(early_stop)} early if the room will stay warm." * bool(stops_early)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        occupied, setpoint, outdoor = self.needs[:3]
        if self._change_at == math.inf or (self._occupied and not self.coasting):
            return why.because(occupied)
        why.rests_on(occupied, setpoint)
        room = self._measured if self._measured and self._measured.evaluate(why.values) is not None else None
        state, change = why.state(room or outdoor), why.clock(self._change_at)
        if self.coasting:
            return f"{why.me} has stopped early, as the room stays warm enough until {change}; {state}"
        if self.preheating:
            return f"{why.me} has started early, for the room to be warm at {change}; {state}"
        if not self.lead:
            return f"occupancy begins at {change}, and needs no early start so far; {state}"
        return f"occupancy begins at {change}, and {why.me} will start about {show_duration(self.lead)} before; {state}"

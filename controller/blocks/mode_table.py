"""The `mode_table` block."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import Label, spaced
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Declared, Mistake, OneOrMore, suggest, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import FLAG, Kind, show_duration


class Mode(Declared):
    when: Formula | None = None
    """The condition for this mode. Leave it out of the last mode, which applies when no other does."""
    set: dict[str, Formula] = Field(default_factory=dict)
    """A value or an expression for each of the table's outputs."""
    label: Label = ""
    """The mode's name as an operator reads it, such as `heating from the bed`."""


class Wait(Declared):
    for_: Annotated[OneOrMore[str], Field(alias="for")]
    """The outputs of this table, such as dampers, that must first be where the mode sets them."""
    travel_time: Duration = written("0 s")
    """How long those outputs take to move."""
    until: Formula | None = None
    """A further condition to wait for, such as the dampers' end switches."""


@dataclass
class _Wait:
    drive: Drive
    others: list[Drive]
    travel_time: float
    until: Expression | None
    moving: Sequence[str] = ()
    is_waiting: bool = False


class ModeTable(Block):
    """Picks the first mode whose condition is true, and sets all the table's outputs as that mode says.

    Every mode must set every output, so that no damper is left where the previous mode had it. The block's value is the
    mode's name, for use in conditions such as `office_mode == "idle"`.
    """

    type_name = "mode_table"
    saved = ("mode", "entered_at")

    class Params(BlockParams):
        modes: Annotated[dict[str, Mode], Field(min_length=1)]
        """The modes by name, with the highest priority first."""
        min_dwell: Duration = written("0 s")
        """The shortest time for which a mode stays in force."""
        wait: dict[str, Wait] = Field(default_factory=dict)
        """Outputs, such as fans, that stay off until other outputs have moved, by name."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.kind = Kind(form="text", choices=tuple(params.modes))
        self.own_labels = {name: mode.label for name, mode in params.modes.items() if mode.label}
        self._min_dwell = params.min_dwell
        self._conditions = {name: self._condition(name, params, wire) for name in params.modes}

        places: dict[str, tuple[str | int, ...]] = {name: ("drives", i) for i, name in enumerate(params.drives)}
        for name, mode in params.modes.items():
            places = {output: ("modes", name, "set", output) for output in mode.set} | places
        drives = {output: wire.drive(output, None, *place) for output, place in places.items()}
        self.set_own_drives(list(drives.values()))
        self._settings = {name: self._setting(name, mode, drives, wire) for name, mode in params.modes.items()}
        self._waits = [self._wait(name, wait, drives, wire) for name, wait in params.wait.items()]
        self.mode_settings = {
            f"modes.{name}.set": {output: value.text for output, value in mode.set.items()}
            for name, mode in params.modes.items()
        }

        self.mode: str | None = None
        self.entered_at = 0.0
        self._next = ""
        self._unsettled = False
        self._astray_at: dict[Drive, float] = {}

    @staticmethod
    def _condition(name: str, params: Params, wire: Wire) -> Expression | None:
        when, last = params.modes[name].when, name == list(params.modes)[-1]
        if when is None and not last:
            wire.report("only the last mode goes without `when`; add one, or move this mode to the end", "modes", name)
        if when is not None and last:
            wire.report(
                "no mode would hold when this fails; end the table with an idle mode that has no `when`", "modes", name
            )
        return wire.condition(when, "modes", name, "when")

    @staticmethod
    def _setting(name: str, mode: Mode, drives: dict[str, Drive], wire: Wire) -> list[tuple[Drive, Expression]]:
        if unset := [output for output in drives if output not in mode.set]:
            wire.report(
                f"mode '{name}' leaves {', '.join(unset)} unset; every mode must set every output of its table, "
                "so add it under `set`",
                *("modes", name, "set"),
            )
        return [
            (drives[output], wire.setting(value, drives[output].rules, "modes", name, "set", output))
            for output, value in mode.set.items()
        ]

    @staticmethod
    def _wait(name: str, wait: Wait, drives: dict[str, Drive], wire: Wire) -> _Wait:
        for output in (name, *wait.for_):
            if output not in drives:
                raise Mistake(f"this table does not set '{output}'; {suggest(output, drives)}", "wait", name)
        if name in wait.for_:
            raise Mistake("an output cannot wait for itself; take it out of `for`", "wait", name)
        until = wire.condition(wait.until, "wait", name, "until")
        return _Wait(drives[name], [drives[other] for other in wait.for_], wait.travel_time, until)

    def step(self, tick: Tick) -> str | None:
        values = tick.values
        for name, condition in self._conditions.items():  # noqa: B007 (the name is the result)
            holds = condition.evaluate(values) if condition else True
            if holds is None:
                self.blind_on = [condition] if condition else []
                return None
            if holds:
                break
        self._next, self.blind_on = name, ()
        if self.mode not in self._settings or (name != self.mode and self._dwell_left(tick) <= 1e-6):
            self.mode, self.entered_at = name, tick.now
        self._unsettled = self.mode != name
        for drive, setting in self._settings[self.mode or name]:
            drive.value = setting.evaluate(values) if setting.constant is None else setting.constant
        for wait in self._waits:
            self._watch(wait, tick.now)
            wanted = wait.drive.value
            wait.is_waiting = bool(wanted) and wait.drive.rules.is_on(wanted) and self._must_wait(wait, tick)
            if wait.is_waiting:
                wait.drive.value, self._unsettled = wait.drive.rules.off, True
        return self.mode

    def _dwell_left(self, tick: Tick) -> float:
        return self.entered_at + self._min_dwell - tick.now

    def _watch(self, wait: _Wait, now: float) -> None:
        """Note which awaited outputs are not yet in place. Their travel time counts from the last such scan."""
        for other in wait.others:
            value, reading = other.value, other.reading
            if value is None or reading is None or (value != reading and not other.rules.agree(value, reading)):
                self._astray_at[other], self._unsettled = now, True

    def _must_wait(self, wait: _Wait, tick: Tick) -> bool:
        since = min(tick.now - wait.travel_time + 1e-6, math.nextafter(tick.now, -math.inf))
        wait.moving = [each.rules.point.name for each in wait.others if self._astray_at.get(each, -math.inf) > since]
        return bool(wait.moving or (wait.until and not wait.until.evaluate(tick.values)))

    def has_settled(self) -> bool:
        return not self._unsettled

    def rest(self) -> None:
        self.mode = None

    def give_rule(self, say: Say) -> str:
        items = []
        for name, condition in self._conditions.items():
            when = say.term(condition) if condition else None
            if when and when.constant is not None and not when.constant:
                continue
            outputs = defaultdict(list)
            for drive, setting in self._settings[name]:
                outputs[say.setting(drive.rules.point, setting)].append(drive.rules.point.name)
            sets = "; ".join(f"{say.names(names)} to {value}" for value, names in outputs.items())
            is_last = not when or when.constant
            lead = f"if {say.when(when)}" if when and not is_last else "at all other times"
            items.append(f"“{self.own_labels.get(name, spaced(name))}”, {lead}." + f" It sets {sets}." * bool(sets))
            if is_last:
                break
        dwell = f", and keeps it for at least {say.time(self._min_dwell)}" * bool(self._min_dwell)
        text = say.lines(f"Takes the first of these modes that applies{dwell}:", items)
        for wait in self._waits:
            others = say.names(other.rules.point.name for other in wait.others)
            text += f"\n{say.name(wait.drive.rules.point.name)} waits for {others} to move"
            text += f", which takes {say.time(wait.travel_time)}" * bool(wait.travel_time)
            text += f", and until {say.when(wait.until)}." if wait.until else "."
        return text

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self.blind_on or self.mode is None:
            return "its conditions cannot be worked out"
        mode, upcoming = (why.labels.mode(why.block, name) for name in (self.mode, self._next))
        setting = next((value for other, value in self._settings[self.mode] if other is drive), None)
        if wait := next((wait for wait in self._waits if wait.drive is drive and wait.is_waiting), None):
            if wait.moving or not wait.until:
                return f"{mode}, but it waits for {why.called(wait.moving)} to move"
            return f"{mode}, but it waits until {why.condition(wait.until)}"
        if drive and setting and setting.constant is None:
            point = drive.rules.point
            if setting.kind == FLAG and (value := setting.evaluate(why.values)) is not None:
                state = f"{why.labels.of(point.name)} is {why.show_point(point, value)}"
                return with_cause(f"{mode}; {state}", why.because(setting))
            why.me = why.labels.of(point.name)
            return f"{mode}; {why.follows(setting)}"
        # The mode's own condition decided, and so did those of the modes before it, which are all false.
        tried = list(self._conditions.values())[: list(self._conditions).index(self._next) + 1]
        cause = why.because(*(condition for condition in (tried[-1], *tried[:-1]) if condition))
        if self._next != self.mode:
            left = show_duration(self._dwell_left(why.tick))
            return with_cause(f"{mode} for another {left}, to complete its minimum time, and then {upcoming}", cause)
        return with_cause(mode, cause)

"""The base class of control blocks, and the runner through which the scan calls one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from types import MappingProxyType
from typing import Any, ClassVar, Literal

from pydantic import Field

from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.scan.reasons.labels import Label
from controller.scan.reasons.say import Say
from controller.scan.reasons.why import Vocabulary, Why, with_cause
from controller.scan.wire import Drive, Wire
from plant_models.foundation.declarations import Declared, OneOrMore, written
from plant_models.foundation.units import FLAG, Kind

__all__ = ["Block", "BlockParams", "ControlLoop", "Drive", "Runner", "Say", "Tick", "Why", "Wire"]

_NO_VOCABULARY = Vocabulary()


@dataclass(slots=True)
class Tick:
    """One scan's time and values.

    `now` is monotonic seconds, and carries on across restarts. `dt` is the time to integrate over, which is limited
    after a stall. `utc` is Unix time, for schedules only. In `shadow` mode nothing is written to the plant.
    """

    now: float
    dt: float
    utc: float
    values: list[Any]
    shadow: bool = False
    vocabulary: Vocabulary = _NO_VOCABULARY


class Sayings(Declared):
    on: Label = ""
    """What it means that the block is on, such as `the bed is warm enough`."""
    off: Label = ""
    """What it means that the block is off, such as `the bed is too cool`."""


class BlockParams(Declared):
    """The keys that every block has."""

    drives: OneOrMore[str] = Field(default_factory=list)
    """The output, or a list of outputs, to set to the block's value."""
    enable: Formula | None = None
    """A condition. While it is false the block is disabled, and its outputs take their `idle` value."""
    label: Label = ""
    """The block's name as an operator reads it, such as `heating curve`."""
    says: Sayings = written({})
    """For an on/off block, the words in which reasons tell of its value."""
    description: str = Field(default="", max_length=300)
    """A sentence that tells the operator what the block is for. The block's reason begins with it."""


@dataclass(frozen=True)
class ControlLoop:
    """Describes a block that holds `measured` at `setpoint`.

    A `cooling` loop raises its output when the measurement is high. A loop that `modulates` has a continuous
    output; any other switches on and off, or in stages.
    """

    measured: Expression
    setpoint: Expression
    cooling: bool = False
    modulates: bool = True
    dead_band: Expression | None = None

    def explain(self, values: list[Any]) -> str:
        return f"{self.measured.explain(values)}, set-point {self.measured.kind.show(self.setpoint.evaluate(values))}"

    def give_reason(self, why: Why) -> str:
        kind, state = self.measured.kind, why.state(self.measured)
        is_there = kind.show(self.measured.evaluate(why.values)) == kind.show(self.setpoint.evaluate(why.values))
        return f"{state}{', at its set-point of' if is_there else ' and should be'} {why.target(self.setpoint, kind)}"


class Block:
    """The base class of control blocks. See docs/guides/add-a-block.md.

    A subclass sets `type_name` and declares its keys in `Params`. Its constructor sets the `kind` of its value, and
    lists its inputs in `needs`. Each scan calls `step` with their values, unless one of them is bad. The attributes
    named in `saved` survive a restart. `parts` are further values, which expressions can use as `block.part`.
    """

    type_name: ClassVar[str]
    Params: ClassVar[type[BlockParams]]

    saved: tuple[str, ...] = ()
    saves_names = False  # its saved state contains names of outputs, which must follow a rename
    settles_at_once = False  # a second `step` on the same inputs changes nothing, so the scan may skip it
    kind: Kind = FLAG
    needs: Sequence[Expression] = ()
    blind_on: Sequence[Expression] = ()  # inputs outside `needs` that made the latest `step` give no value
    parts: Mapping[str, Kind] = MappingProxyType({})
    kept_by_hour: tuple[str, ...] = ()  # the parts, or "" for its value, whose hourly means are kept for good
    trouble: str | None = None  # while this is set, the block has an alarm with this message
    news = ""  # a line for the event log, which the scan logs once if the block `keeps_records` or `is_schedule`
    keeps_records = False  # its `news` is proof that someone may ask for, so it is logged as a `record`
    record_interval: Expression | None = None  # a longer time between two such records means that one was missed
    trouble_action = "Control goes on as well as it can."  # what Stoker does meanwhile
    trouble_advice = ""  # what the operator should look at
    step: Callable[..., Any]

    # What the block is. The console, the reports and diagnosis ask these, and never look at its class.
    control_loop: ControlLoop | None = None
    moves_heat: tuple[Expression, Expression] | None = None  # it runs a pump or fan from this source to this sink
    store_readings: Sequence[str] = ()  # its value is the content of the store that these points measure
    mode_settings: Mapping[str, Mapping[str, str]] = MappingProxyType({})  # by a mode's key path: each output's setting
    own_labels: Mapping[str, str] = MappingProxyType({})  # of its modes and parts, by name
    passes_on: Expression | None = None  # its value is that of this expression
    speaks_for_itself = False  # its reason makes sense without its name and value
    is_schedule = False  # its value follows the clock, and `foresee` gives it for any time
    is_constant = False  # its value is a setting, which reports do not plot
    is_electric = False  # its value is electric power or energy, which is never shown in Btu
    shows_plan = False  # the console draws its `plan` with `chart`
    plan: Any = None
    verdict: Any = None  # of a trial, as plain data, for the console and a simulation's result
    check_note = ""  # what the integrator should know beforehand, which `stoker check` prints

    def __init__(self, params: Any, wire: Wire) -> None:
        self.description = " ".join(params.description.split()).removesuffix(".")
        self.sayings = {True: params.says.on, False: params.says.off}
        self.drives: list[Drive] = []
        self.sets_own_drives = False
        self.__keys, self.__compiled = params, wire.compiled if wire else []  # a stand-in block has no wire

    def set_own_drives(self, drives: list[Drive]) -> None:
        """Declare that `step` sets these outputs itself. By default, the outputs in `drives` take the block's value."""
        self.drives, self.sets_own_drives = drives, True

    def check_site(self) -> None:
        """Called once the whole site is built. Raise `Mistake` if `wire.figures` lacks what the block needs."""

    def rest(self) -> Any:
        """Called instead of `step` while the block is disabled. Returns the block's value for that time."""
        return False if self.kind == FLAG else None

    def interrupt(self) -> None:
        """Called instead of `step` while a needed input is not good."""

    def step_disabled(self, tick: Tick) -> Any:
        """The scan's call while the block is disabled. Override it to do more than `rest` and idle the outputs."""
        value = self.rest()
        for drive in self.drives:
            drive.value = None if drive.rules.idle_is_safe else drive.rules.idle
        return value

    def step_blind(self, tick: Tick) -> None:
        """The scan's call while a needed input is not good. Override it if `interrupt` would need the time."""
        self.interrupt()

    def has_settled(self) -> bool:
        """Whether the scan may skip `step` until an input, or the reading of a driven output, changes."""
        return self.settles_at_once

    def foresee(self, utc: float, values: list[Any]) -> Any:
        """The block's value at another time, if that does not depend on its past. A planner's thread calls this."""
        raise NotImplementedError

    @property
    def can_foresee(self) -> bool:
        return type(self).foresee is not Block.foresee

    def chart(self) -> list[dict[str, Any]]:
        """The console's panels for the plan. Each has a `unit`, and `series` by name with a value for each slot."""
        raise NotImplementedError

    def part(self, name: str, tick: Tick) -> Any:
        """The present value of one of the `parts`. Called after `step`, `rest` or `interrupt`."""
        return getattr(self, name)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        """The reason for the block's value, or for what it asks of `drive`, in words for the operator."""
        named = (need for need in self.needs if need.constant is None)
        return "; ".join(why.because(need) if need.kind == FLAG else why.state(need) for need in named)

    def give_rule(self, say: Say) -> str:
        """What the block does on this site, in a sentence or two with no subject, for the hand-over document."""
        return say.from_keys(type(self).__doc__, self.__keys, BlockParams.model_fields, self.__compiled)

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        """The reason as plain text. A block may define this in place of `give_reason`."""
        return self.give_reason(Why(tick), drive)


Status = Literal["running", "disabled", "blind", "failed"]


class Runner:
    """Runs one block: checks its `enable` and its inputs, sets its outputs, and catches its errors.

    The scan skips a block that has settled, for as long as `watch(values)` equals `seen`.
    """

    def __init__(self, name: str, slot: int, block: Block, enable: Expression | None) -> None:
        self.watch: Callable[[list[Any]], Any] | None = None
        self.seen: Any = None
        self.name = name
        self.slot = slot
        self.block = block
        self.enable = enable
        self.inputs: Sequence[Expression] = block.needs  # the site adds all others that the block has compiled
        self.status: Status = "blind"
        self.error: Exception | None = None
        self._value_drives = [] if block.sets_own_drives else block.drives
        self.part_slots = {part: slot + 1 + index for index, part in enumerate(block.parts)}
        self._parts = list(self.part_slots.items())
        self._constants = [need.constant for need in block.needs]
        self._variables = [(index, need.evaluate) for index, need in enumerate(block.needs) if need.constant is None]

    def watch_slots(self, slots: Iterable[int]) -> None:
        """Let the scan skip the settled block while these slots stay the same. They must be all the slots it reads."""
        if self.block.settles_at_once or type(self.block).has_settled is not Block.has_settled:
            self.watch = itemgetter(self.slot, self.slot, *slots)

    def run(self, tick: Tick) -> None:
        values, block = tick.values, self.block
        try:
            enabled = True if self.enable is None else self.enable.evaluate(values)
            if enabled is None or enabled:
                inputs = self._constants.copy()
                for index, evaluate in self._variables:
                    inputs[index] = evaluate(values)
                if enabled is None or None in inputs:
                    block.step_blind(tick)
                    self._release("blind", values)
                elif (value := block.step(tick, *inputs)) is None:
                    self._release("blind", values)
                elif isinstance(value, float) and not math.isfinite(value):
                    raise ArithmeticError(f"its value is {value}")
                else:
                    values[self.slot], self.status = value, "running"
                    for drive in self._value_drives:
                        drive.set(value)
            else:
                values[self.slot], self.status = block.step_disabled(tick), "disabled"
            for part, slot in self._parts:
                values[slot] = block.part(part, tick)
            if self.watch:
                self.seen = self.watch(values) if block.has_settled() else None
        except Exception as error:  # one block's fault must not stop the others; the scan raises an alarm
            self.error, self.seen = error, None
            for _, slot in self._parts:
                values[slot] = None
            self._release("failed", values)

    def shown(self, values: list[Any]) -> Iterator[tuple[str, Kind, Any]]:
        """Yield the name, kind and value of the block and of each of its parts."""
        yield self.name, self.block.kind, values[self.slot]
        for part, slot in self.part_slots.items():
            yield f"{self.name}.{part}", self.block.parts[part], values[slot]

    def _release(self, status: Status, values: list[Any]) -> None:
        self.status = status
        values[self.slot] = None
        for drive in self.block.drives:
            drive.value = None

    def _lost_inputs(self, values: list[Any]) -> list[Expression]:
        inputs = [*self.block.needs, *self.block.blind_on, *([self.enable] if self.enable else ())]
        return [need for need in inputs if need.evaluate(values) is None] if self.status == "blind" else []

    def lacks(self, values: list[Any]) -> list[str]:
        """The points and blocks that keep the block from running, because they are not good."""
        return list(dict.fromkeys(name for need in self._lost_inputs(values) for name in need.not_good(values)))

    def saying(self, values: list[Any]) -> str:
        """The site's own words for the block's present value, if it has any."""
        return self.block.sayings[bool(values[self.slot])] if self.status == "running" else ""

    def give_reason(self, why: Why, drive: Drive | None = None) -> str:
        """The block's reason without its name, its `says` or its `description`, as part of a longer one."""
        block = self.block
        if self.status == "failed":
            return f"{why.me} has failed with {self.error!r}"
        if self.status == "disabled" and self.enable:
            if not self.enable.inputs:
                return f"{why.me} is not in use on this site"
            cause = why.because(self.enable)
            return with_cause("it is resting", cause) if why.is_top else cause
        if self._lost_inputs(why.values):
            return why.missing(self.lacks(why.values))
        try:
            if type(block).explain is Block.explain:
                return block.give_reason(why, drive)
            why.rests_on(*block.needs)
            return why.labels.reword(block.explain(why.tick, drive))
        except Exception as error:  # the scan asks for reasons too, and must not stop for want of one
            return f"{why.me} cannot give its reason ({error!r})"

    def tell(self, why: Why, drive: Drive | None = None) -> str:
        """The block's whole reason, led by its label."""
        return f"{why.labels.of(self.name)}: {self.tell_unnamed(why, drive)}"

    def tell_unnamed(self, why: Why, drive: Drive | None = None) -> str:
        """The block's whole reason, for a place that has already named the block."""
        why.block = self.name
        why.is_brief = bool(saying := self.saying(why.values))
        lead = saying or (self.block.description if self.status == "running" else "")
        detail = self.give_reason(why, drive)
        return f"{lead} ({detail})" if lead and detail else lead or detail

    def reason(self, tick: Tick, drive: Drive | None = None) -> str:
        return self.tell(Why(tick), drive)

    def snapshot(self) -> dict[str, Any]:
        return {name: getattr(self.block, name) for name in self.block.saved}

    def restore(self, state: dict[str, Any]) -> None:
        for name in state.keys() & self.block.saved:
            setattr(self.block, name, state[name])

"""The `control`, `interlocks` and `alarms` sections, wired into a program."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term, apply
from controller.scan.alarms import Severity, SiteAlarm
from controller.scan.block import Block, BlockParams, Runner
from controller.scan.calendar_block import CalendarBlock
from controller.scan.interlocks import Interlock
from controller.scan.outputs.cycling import Proof
from controller.scan.outputs.output import Output
from controller.scan.planner import Foreseeing, Foresight
from controller.scan.point_values import check_states, compile_for
from controller.scan.program import Fallback, Program, Readout, Wanted
from controller.scan.reasons.labels import Advice, Label
from controller.scan.wire import SiteFacts, Wire
from controller.site.sections.calendars import SiteCalendar
from controller.site.sections.devices import Inventory, check_label, check_name
from controller.site.sections.meters import Read
from controller.site.sections.points import Written
from drivers.points import Point
from plant_models.foundation.declarations import (
    AlreadyReported,
    Declared,
    KeyPath,
    Mistake,
    Problems,
    a_few,
    pick_type,
    suggest,
    written,
)
from plant_models.foundation.quantities import Duration
from plant_models.foundation.registry import discover
from plant_models.foundation.units import FLAG, TEMPERATURE_DIFFERENCE, ZERO_CELSIUS, Kind

_Graph = dict[str, list[str]]

_WANTED = ".wanted"
_METERS = "meters."
_RESERVED_ALARMS = (
    "scan_late",
    "diagnosis_failed",
    "state_not_saved",
    "state_damaged",
    "reload_refused",
    "history_not_saved",
    "history_damaged",
    "webhook_failed",
)


@cache
def block_types() -> dict[str, type[Block]]:
    return discover("controller.blocks", Block, "stoker.blocks")


class InterlockKeys(Declared):
    when: Formula
    """The condition that trips the interlock. Points give their own readings here, never their `fallback`."""
    force: Annotated[dict[str, Written], Field(min_length=1)]
    """The outputs to force while the interlock is tripped, each with its value. This outranks overrides and blocks."""
    delay: Duration = written("0 s")
    """How long the condition must last before the interlock trips."""
    release_when: Formula | None = None
    """An extra condition for release: the interlock stays tripped until `when` is false and this is true."""
    latch: bool = False
    """If true, the interlock stays tripped until an operator acknowledges its alarm."""
    on_bad: Literal["trip", "ignore"] = "trip"
    """What happens when a reading in `when` is bad or stale. With `trip`, a lost sensor or device trips it."""
    on_lost_state: Literal["trip", "clear"] = "trip"
    """Whether an interlock with `latch` starts tripped or clear after Stoker's saved state was lost."""
    on_stop: Literal["hold", "release"] = "hold"
    """Whether it still forces its outputs when Stoker stops. Use `release` if it forces a source of heat on."""
    immediate: bool = False
    """If true, an output that it forces on starts at once, without waiting for `min_off` or `requires`."""
    severity: Severity = "critical"
    """The severity of the alarm that stands while the interlock is tripped."""
    label: Label = ""
    """The interlock's name as an operator reads it, such as `Frost protection`."""
    advice: Advice = ""
    """What the operator should look at when it trips. By default, the readings that tripped it."""


class AlarmKeys(Declared):
    when: Formula
    """The condition that raises the alarm. While a bad reading leaves it unknown, the alarm stays as it is."""
    delay: Duration = written("0 s")
    """How long the condition must last before the alarm rises."""
    severity: Severity = "warning"
    """How serious the alarm is."""
    message: str | None = None
    """The text that the operator sees. By default, the alarm's name and the readings that raised it."""
    latch: bool = False
    """If true, the alarm stands until an operator acknowledges it, even after the condition has passed."""
    advice: Advice = ""
    """What the operator should look at. By default, the readings behind the condition."""


def point_terms(point: Point, term: Term) -> list[Term]:
    """The meanings of a point in an expression. One in K may be a temperature or a temperature difference."""
    if not point.unit.is_kelvin:
        return [term]
    return [term, apply(TEMPERATURE_DIFFERENCE, lambda celsius: celsius + ZERO_CELSIUS, term)]


def _formulas(value: object) -> Iterator[Formula]:
    if isinstance(value, Formula):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _formulas(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _formulas(item)


def _in_order(needs: Mapping[str, Iterable[str]]) -> tuple[list[str], list[list[str]]]:
    """Sort the names so that each follows those it needs. Also return the circular chains, which are left out."""
    graph = {name: [other for other in others if other in needs] for name, others in needs.items()}
    loops: list[list[str]] = []
    while True:
        try:
            order = graphlib.TopologicalSorter(dict.fromkeys(graph, ()))
            for name, others in graph.items():
                order.add(name, *(other for other in others if other in graph))
            return list(order.static_order()), loops
        except graphlib.CycleError as error:
            loops.append(error.args[1][::-1])
            graph = {name: others for name, others in graph.items() if name not in loops[-1]}


def _depends_on(name: str, other: str, needs: Mapping[str, Iterable[str]]) -> bool:
    reached, seen = [name], {name}
    for each in reached:
        reached += (fresh := set(needs.get(each, ())) - seen)
        seen |= fresh
    return other in seen


class Wiring:
    """Builds a new program from the site's sections. Its blocks have no saved state yet."""

    def __init__(
        self,
        inventory: Inventory,
        facts: SiteFacts,
        problems: Problems,
        meter_part: Callable[[str], tuple[str, Kind, str, Read]] | None = None,
    ) -> None:
        self._meter_part = meter_part
        self._inventory = inventory
        self._facts = facts
        self._problems = problems
        self._outputs = {name: Output(rules) for name, rules in inventory.rules.items()}
        self._computed: dict[str, tuple[int, Kind]] = {}
        self._declared: set[str] = set()
        self._fallbacks_behind: dict[str, set[str]] = {}
        self._foreseen_behind: dict[str, set[Runner]] = {}
        self._driver_of: dict[str, str] = {}
        self.program = Program(list(inventory.points.values()), heartbeats=inventory.heartbeats, figures=facts.figures)
        self.program.labels.update(inventory.labels)
        self.program.spare = {name for name, point in inventory.points.items() if point.optional and not point.writable}
        self.program.spare -= {rules.read_back.name for rules in inventory.rules.values() if rules.read_back}

    def wire(
        self,
        control: dict[str, Any],
        interlocks: dict[str, Any],
        alarms: dict[str, Any],
        calendars: Sequence[SiteCalendar] = (),
    ) -> Program:
        for calendar in calendars:
            with self._problems.at("calendars", calendar.name):
                if calendar.name in control or calendar.name in self._inventory.points:
                    raise Mistake("a point or block has this name too; rename one, since expressions could mean either")
                self._calendar(calendar)
        uses, needs = self._wire_steps(control)
        for name, data in interlocks.items():
            with self._problems.at("interlocks", name):
                self._interlock(name, data)
        for name, data in alarms.items():
            with self._problems.at("alarms", name):
                self._alarm(name, data)
        self._wire_outputs()
        if self.program.wanted:
            self._follow_wanted(uses, needs)
        return self.program

    def scope(self, name: str, as_read: bool) -> Sequence[Term]:
        point = self._inventory.points.get(name)
        if point is not None:
            self.program.spare.discard(name)
            slot = point.slot if as_read or name not in self._computed else self._computed[name][0]
            terms = point_terms(point, Term(point.kind, itemgetter(slot)))
            return terms if slot == point.slot else [replace(term, reading=itemgetter(point.slot)) for term in terms]
        if point := self._wanted_point(name):
            return point_terms(point, Term(point.kind, itemgetter(self._wanted_slot(point))))
        if name in self._computed:
            slot, kind = self._computed[name]
            return [Term(kind, itemgetter(slot))]
        block = name.partition(".")[0]
        if self._meter_part and name.startswith(_METERS) and (name.count(".") > 1 or block not in self._declared):
            meter, kind, self.program.labels[name], read = self._meter_part(name.removeprefix(_METERS))
            self.program.readouts.append(Readout(self.program.figures, meter, read, self._next_slot(name, kind)))
            self.program.figures.reads_meters = True
            return self.scope(name, as_read)
        if (block in self._declared and block not in self._computed) or block in self._inventory.broken:
            raise AlreadyReported
        if block in self._outputs:
            raise Mistake(f"there is no '{name}'; an output has only the part '{block}{_WANTED}'")
        if any(name in point.kind.choices for point in self._inventory.points.values() if point.states):
            raise Mistake(f"there is no point or block '{name}'; if the state is meant, write it in quotes")
        known = [*self._inventory.points, *self._declared, *self._computed]
        raise Mistake(f"there is no point or block '{name}'; {suggest(name, dict.fromkeys(known))}")

    def _wanted_point(self, name: str) -> Point | None:
        """The point that a name of the form `POINT.wanted` is about."""
        return self._inventory.points.get(name.removesuffix(_WANTED)) if name.endswith(_WANTED) else None

    def _wanted_slot(self, point: Point) -> int:
        name, labels = point.name + _WANTED, self.program.labels
        if name not in self._computed:
            output = self._outputs[self._inventory.output(point.name).point.name]
            self.program.wanted.append(Wanted(output, self._next_slot(name, point.kind)))
            labels[name] = f"the {'call' if point.is_flag else 'demand'} for {labels.of(point.name)}"
        return self._computed[name][0]

    def _as_read(self, name: str, as_read: bool) -> Sequence[Term]:
        return self.scope(name, True)

    def _condition(self, formula: Formula | None, *path: str | int, as_read: bool = False) -> Expression | None:
        with self._problems.at(*path):
            return compile_formula(formula, self._as_read if as_read else self.scope, FLAG) if formula else None
        return None

    def _wire_steps(self, control: dict[str, Any]) -> tuple[_Graph, _Graph]:
        """Build the blocks and fallbacks. Return the names that each uses, and the steps that it must come after."""
        self._declared = set(control)
        blocks: dict[str, tuple[type[Block], BlockParams]] = {}
        for name, data in control.items():
            with self._problems.at("control", name):
                check_name(name)
                if name in self._inventory.points:
                    raise Mistake("a point has this name too; rename one, since expressions could mean either")
                kind, keys = pick_type(data, block_types(), "block")
                if params := self._problems.read(kind.Params, keys, "control", name):
                    blocks[name] = kind, params
        formulas = self._inventory.fallbacks | {name: params for name, (_, params) in blocks.items()}
        uses = {name: [used for each in _formulas(keys) for used in each.names()] for name, keys in formulas.items()}
        needs = {name: [used.partition(".")[0] for used in uses[name] if not self._wanted_point(used)] for name in uses}
        order, loops = _in_order(needs)
        for name in order:
            behind = {point for other in needs[name] for point in self._fallbacks_behind.get(other, ())}
            self._fallbacks_behind[name] = behind if name in blocks else {name}
        for loop in loops:
            first = next((name for name in loop if name in blocks), loop[0])
            path = ("control", first) if first in blocks else (*self._inventory.path(first), "fallback")
            self._problems.add(path, f"these need each other in a loop: {' → '.join(loop)}; take one input out of it")
        for name in order:
            if name in blocks:
                with self._problems.at("control", name):
                    self._block(name, *blocks[name])
            else:
                with self._problems.at(*self._inventory.path(name), "fallback"):
                    self._fallback(self._inventory.points[name])
        return uses, needs

    def _follow_wanted(self, uses: _Graph, needs: _Graph) -> None:
        """Move each reader of `POINT.wanted` behind the output's block. In a loop, it gets the last scan's value."""
        for name, names in uses.items():
            for point in filter(None, map(self._wanted_point, names)):
                if (driver := self._driver_of.get(point.name)) and _depends_on(driver, name, needs):
                    self._outputs[point.name].saves_wanted = True
                elif driver:
                    needs[name].append(driver)
        place = {name: index for index, name in enumerate(_in_order(needs)[0])}

        def rank(step: Runner | Fallback | Wanted) -> float:
            if isinstance(step, Wanted):
                return place.get(self._driver_of.get(step.output.point.name, ""), -1) + 0.5
            return place.get(step.name if isinstance(step, Runner) else step.point.name, -1)

        self.program.steps = sorted([*self.program.steps, *self.program.wanted], key=rank)

    def _next_slot(self, name: str, kind: Kind) -> int:
        slot = len(self.program.points) + self.program.computed
        self.program.computed += 1
        self._computed[name] = slot, kind
        return slot

    def _fallback(self, point: Point) -> None:
        value = compile_for(point, self._inventory.fallbacks[point.name], self.scope)
        self.program.steps.append(Fallback(point, self._next_slot(point.name, point.kind), value))

    def _calendar(self, given: SiteCalendar) -> None:
        make = partial(CalendarBlock, calendar=self._facts.calendars[given.name], adjustable=given.keys.adjustable)
        self._block(given.name, make, BlockParams(label=given.keys.label))

    def _block(self, name: str, kind: Callable[[BlockParams, Wire], Block], params: BlockParams) -> None:
        path: KeyPath = ("control", name)
        take = partial(self._take_output, name)
        wire = Wire(self.scope, self._problems, path, self._facts, params.drives, self._inventory.output, take)
        enable = self._condition(params.enable, *path, "enable")
        block = kind(params, wire)
        runner = Runner(name, self._next_slot(name, block.kind), block, enable)
        runner.inputs = [each for each in (*wire.compiled, enable) if each and each.constant is None]
        for part, part_kind in block.parts.items():
            self._next_slot(f"{name}.{part}", part_kind)
        self.program.labels.add(name, params.label)
        self.program.labels.update({f"{name}.{own}": label for own, label in block.own_labels.items()})
        self.program.steps.append(runner)
        self.program.runners.append(runner)
        if not block.sets_own_drives:
            block.drives += [wire.drive(output, block.kind, "drives", i) for i, output in enumerate(params.drives)]
        for drive in block.drives:
            output = self._outputs[drive.rules.point.name]
            output.runner, output.drive = runner, drive
            output.opposite = self._outputs[drive.opposite.rules.point.name] if drive.opposite else None
        names = {used for formula in _formulas(params) for used in formula.names()}
        slots = {used: self._slots_of(used) for used in names}
        runner.watch_slots([*chain(*slots.values()), *(drive.rules.point.slot for drive in block.drives)])
        behind = {other for used in names for other in self._foreseen_behind.get(used, ())}
        if block.can_foresee:
            self._foreseen_behind[name] = behind | {runner}
        if isinstance(block, Foreseeing):
            block.foresight = Foresight(sorted(behind, key=attrgetter("slot")), slots)

    def _slots_of(self, name: str) -> list[int]:
        """The slots of a name. A point with a fallback has two: its reading, and the value that control uses."""
        own = [self._inventory.points[name].slot] if name in self._inventory.points else []
        return own + ([self._computed[name][0]] if name in self._computed else [])

    def _take_output(self, block: str, output: str) -> None:
        if output in self._driver_of:
            raise Mistake(f"{output} is driven by {self._driver_of[output]} already; join the two in one block")
        self._driver_of[output] = block

    def _interlock(self, name: str, data: Any) -> None:
        check_label(name)
        path = ("interlocks", name)
        if (keys := self._problems.read(InterlockKeys, data, *path)) is None:
            return
        force = {}
        for output, value in keys.force.items():
            with self._problems.at(*path, "force", output):
                force[output] = self._inventory.output(output).exactly(value)
        release_when = self._condition(keys.release_when, *path, "release_when", as_read=True)
        if when := self._condition(keys.when, *path, "when", as_read=True):
            trip_on_bad = keys.on_bad == "trip"
            blocks = {input_name.partition(".")[0] for input_name in when.inputs} - self._inventory.points.keys()
            masked = {point for block in blocks for point in self._fallbacks_behind.get(block, ())} - when.inputs.keys()
            if trip_on_bad and masked:
                message = f"a block gives it the fallback of {a_few(sorted(masked))}, so a lost sensor cannot trip it"
                self._problems.warn((*path, "when"), f"{message}; use the point itself, or say `on_bad: ignore`")
            lock = Interlock(
                name, when, force, keys.delay, release_when, keys.latch, trip_on_bad, keys.immediate, keys.severity
            )
            lock.trip_on_lost_state, lock.advice = keys.on_lost_state == "trip", keys.advice
            lock.hold_on_stop = keys.on_stop == "hold"
            self.program.labels.add(lock.alarm, keys.label)
            self.program.interlocks.append(lock)
            for output in force:
                self._outputs[output].interlocks.append(lock)

    def _alarm(self, name: str, data: Any) -> None:
        check_label(name)
        if name in _RESERVED_ALARMS:
            raise Mistake("a built-in alarm has this name; rename it")
        keys = self._problems.read(AlarmKeys, data, "alarms", name)
        if keys and (when := self._condition(keys.when, "alarms", name, "when", as_read=True)):
            alarm = SiteAlarm(name, when, keys.message, keys.severity, keys.delay, keys.latch, keys.advice)
            self.program.alarms.append(alarm)

    def _wire_outputs(self) -> None:
        required: dict[str, Iterable[str]] = {}
        for name, output in self._outputs.items():
            keys, path = self._inventory.output_keys[name], (*self._inventory.path(name), "output")
            output.local = self._condition(keys.local, *path, "local")
            if (shown := output.rules.read_back) and output.rules.states:
                with self._problems.at(*path, "read_back"):
                    check_states(replace(shown.kind, choices=output.rules.states), shown, shown.kind.choices)
            if keys.proof and (when := self._condition(keys.proof.when, *path, "proof", "when", as_read=True)):
                output.proof = Proof(when, keys.proof.within)
            needs = (self._requirement(formula, (*path, "requires", i)) for i, formula in enumerate(keys.requires))
            output.requires = [need for need in needs if need]
            names = list(dict.fromkeys(other for formula in keys.requires for other in formula.names()))
            required[name] = [other for other in names if other in self._outputs]
            for other in required[name]:
                self._outputs[other].required_by.append(output)
                output.required.append(self._outputs[other])
            self.program.slots_required.update(slot for other in names for slot in self._slots_of(other))
        order, loops = _in_order(required)
        for loop in loops:
            path = (*self._inventory.path(loop[0]), "output", "requires")
            self._problems.add(path, f"these require each other, so none could start: {' → '.join(loop)}; remove one")
        self.program.outputs = [self._outputs[name] for name in order]
        if idle := [name for name, output in self._outputs.items() if not (output.drive or output.interlocks)]:
            message = f"no block drives {a_few(idle)}; without an override, an output stays at its safe value"
            self._problems.warn(self._inventory.path(idle[0]), message)
        for name, output in self._outputs.items():
            if output.rules.is_blind and output.required_by and not output.proof:
                path = (*self._inventory.path(output.required_by[0].point.name), "output", "requires")
                message = f"{name} has no read-back and no `proof`, so it counts as running once it has been written"
                self._problems.warn(path, f"{message}; give it a `proof`, such as a flow switch")
            if output.rules.run_on and not output.required_by:
                path = (*self._inventory.path(name), "output", "run_on")
                message = f"no output requires {name}, so it never runs on; add `requires: {name}` to one"
                self._problems.warn(path, message)

    def _requirement(self, formula: Formula, path: KeyPath) -> Expression | None:
        """Compile one entry of `requires`. An output's name alone means that this output is on, whatever its unit."""
        if formula.text not in self._outputs or self._outputs[formula.text].rules.states:
            return self._condition(formula, *path, as_read=True)
        rules = self._outputs[formula.text].rules
        is_on = apply(FLAG, rules.is_on, Term(rules.point.kind, itemgetter(rules.point.slot)))
        return Expression(formula.text, FLAG, is_on.evaluate)

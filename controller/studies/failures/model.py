"""A site's control in all situations: with nothing lost, and with some readings changed."""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Mapping, MutableMapping
from dataclasses import dataclass

from controller.expressions.compiler import Expression
from controller.scan.adjustable import adjustables
from controller.scan.block import Runner
from controller.scan.outputs.output import Output
from controller.scan.program import Fallback
from controller.site.site import Site
from controller.studies.failures.probing import Prober, Read, passed_on, reader
from controller.studies.failures.situations import ALL, Situations, Value, bad, choose


@dataclass
class World:
    """The value in each slot, and what each output's block asks of it. A change can affect the slots `reached`."""

    values: MutableMapping[int, Value]
    asks: MutableMapping[Output, Value]
    read: Read
    reached: set[int]


def _filled(step: Runner | Fallback) -> list[int]:
    return [step.slot, *step.part_slots.values()] if isinstance(step, Runner) else [step.slot]


class Model:
    """Settings are as the site file gives them, but for the operators' `adjustments`. No output is overridden."""

    def __init__(self, site: Site, adjustments: Mapping[str, object] | None = None) -> None:
        self.site, self.situations = site, Situations()
        self.prober = Prober(self.situations, site.start)
        program = self.program = site.program(tap=self.prober.tap)
        for name, (_, block) in adjustables(program).items():
            if (adjustment := (adjustments or {}).get(name)) is not None:
                block.adjustment, block.passes_on = adjustment, None  # it no longer passes the site file's value on
        self.outputs = {output.point.name: output for output in program.outputs}
        self.steps = [step for step in program.steps if isinstance(step, Runner | Fallback)]
        self.steps.sort(key=lambda step: step.slot)  # each after those that it reads
        self.inputs = [self._read_by(step) for step in self.steps]
        self.step_of = {slot: number for number, step in enumerate(self.steps) for slot in _filled(step)}
        self.readers: defaultdict[int, list[int]] = defaultdict(list)
        for number, slots in enumerate(self.inputs):
            for slot in slots:
                self.readers[slot].append(number)
        self._row = [0.0] * (len(program.points) + program.computed)

        values = {point.slot: self.situations.unknown(point.kind, point.name) for point in program.points}
        values |= {wanted.slot: values[wanted.output.point.slot] for wanted in program.wanted}
        self.healthy = World(values, {o: {None: ALL} for o in program.outputs}, reader(self.situations, values), set())
        for step in self.steps:
            self._run(step, self.healthy, self._row.copy())

    def slots(self, expressions: Iterable[Expression | None]) -> set[int]:
        return {slot for each in expressions if each for slot in self.situations.slots(each.term)}

    def _read_by(self, step: Runner | Fallback) -> set[int]:
        if isinstance(step, Fallback):
            return {step.point.slot, *self.slots([step.value])}
        own = {drive.rules.point.slot for drive in step.block.drives if step.block.sets_own_drives}
        return own | self.slots(step.inputs)

    def with_changes(self, changes: Mapping[int, Value]) -> World:
        changed = dict(changes)
        values = ChainMap(changed, self.healthy.values)
        world = World(values, ChainMap({}, self.healthy.asks), reader(self.situations, values), set(changes))
        waiting, due = list(changes), set[int]()
        for slot in waiting:
            for number in set(self.readers.get(slot, ())) - due:
                due.add(number)
                waiting += _filled(self.steps[number])
        world.reached.update(waiting)
        row: list[float | None] = [*self._row] if due else []
        for slot in (slot for slot, value in changes.items() if due and bad(value) == ALL):
            row[slot] = None
        for number in sorted(due):
            if not self.inputs[number].isdisjoint(changed):
                self._run(self.steps[number], world, row)
        return world

    def _run(self, step: Runner | Fallback, world: World, row: list[float | None] | list[float]) -> None:
        if isinstance(step, Fallback):
            reading = world.values[step.point.slot]
            found = [choose(bad(reading), world.read(step.value.term), reading)]
        elif step.block.passes_on and not (step.enable or step.part_slots or step.block.sets_own_drives):
            value = world.read(step.block.passes_on.term)
            found = [value, *(passed_on(value, drive) for drive in step.block.drives)]
        else:
            found = self.prober.probe(step, world.read, self.healthy.read, row)
        slots = _filled(step)
        for slot, value in zip(slots, found, strict=False):
            if value != world.values.get(slot):
                world.values[slot] = value
        for drive, value in zip(
            step.block.drives if isinstance(step, Runner) else (), found[len(slots) :], strict=True
        ):
            world.asks[self.outputs[drive.rules.point.name]] = value

    def behind(self, slots: Iterable[int]) -> set[int]:
        """These slots, and all from which they are worked out."""
        waiting = list(slots)
        found = set(waiting)
        for slot in waiting:
            if slot in self.step_of:
                new = self.inputs[self.step_of[slot]] - found
                found |= new
                waiting += new
        return found

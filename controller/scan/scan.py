"""The scan: a function of the time, the readings and its own state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, Protocol

from controller.scan.alarms import Alarm, Alarms, Cause
from controller.scan.block import Tick
from controller.scan.causes import INTERLOCK, causes
from controller.scan.events import Event, EventKind
from controller.scan.output import Landing, Output, Override
from controller.scan.program import Program
from drivers.readings import Frame, Write

State = dict[str, dict[str, Any]]

_COMPLETE = "complete"
_HEARTBEAT_WRAP = 32766


class Keeps(Protocol):
    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


def _stirring(outputs: list[Output]) -> list[Output]:
    return [
        o
        for o in outputs
        if not o.resting or o.override or o.stopping or o.retiring or (o.drive and o.drive.value != o.asked)
    ]


class Scan:
    """The live supervisor and the simulator both call `run`.

    `longest_step` bounds the time that blocks integrate over, so that a stall causes no jump.
    In `shadow` it decides as if its commands were obeyed, and returns no write.
    """

    def __init__(self, program: Program, longest_step: float = math.inf, shadow: bool = False) -> None:
        self.program = program
        self.longest_step = longest_step
        self.shadow = shadow
        self.outputs = {output.point.name: output for output in program.outputs}
        self.alarms = Alarms()
        self.outside_causes: dict[str, Cause] = {}
        self.events: list[Event] | None = None
        self.landings: list[Landing] = []  # those that the latest scan heard of
        self.restored: State = {}
        self.stopping = False
        self.tick = Tick(math.nan, 0.0, math.nan, [None] * (len(program.points) + program.computed))
        self._linked = [output for output in program.outputs if output.requires or output.required_by]
        self._free = [output for output in program.outputs if not (output.requires or output.required_by)]
        self._required: dict[int, Any] = {}
        self._slots = [(output, output.point.slot) for output in program.outputs]
        self._discrete = [runner for runner in program.runners if runner.block.kind.form == "text"]
        self._beats: dict[int, int] = {}
        self._beats_under_way: set[int] = set()

    def run(self, now: float, utc: float, frame: Frame) -> list[Write]:
        """One cycle at monotonic time `now`. Returns what is to be written, in order."""
        program, before = self.program, self.tick
        dt = min(now - before.now, self.longest_step) if now > before.now else 0.0
        values = frame.values + before.values[len(frame.values) :]
        tick = self.tick = Tick(now, dt, utc, values, self.shadow)

        self._observe(tick, frame)
        shadow = self.shadow  # there, what a block sees of its outputs is not among the values
        for step in program.steps:
            if step.watch is None or shadow or step.watch(values) != step.seen:
                step.run(tick)
        for interlock in program.interlocks:
            interlock.update(tick)
            if interlock.tripped:
                for name in interlock.force:
                    self.outputs[name].resting = False
        free, linked = _stirring(self._free), self._linked_to_decide(tick)
        awake = linked[::-1] + free  # what requires another is guarded first, as the other may have to wait for it
        for output in awake:
            if output.override and now >= output.override.until:
                output.override = None
                self._note("override", output.point.name, f"the override of {output.point.name} has expired")
            output.arbitrate(tick)
        if linked:
            self._check_requirements()
        writes = self._guard(tick, awake)

        found = causes(program, frame, tick, self.alarms, () if self.shadow else awake) | self.outside_causes
        for alarm, rose in self.alarms.update(now, utc, found):
            text = f"alarm {alarm.name}: {alarm.message}" if rose else f"alarm {alarm.name} has cleared"
            self._note("alarm" if rose else "cleared", alarm.name, text, alarm.severity if rose else "info")
        if self.events is not None:
            for runner in self._discrete:
                if (value := tick.values[runner.slot]) != before.values[runner.slot]:
                    self._note("mode", runner.name, f"{runner.name} is now {runner.block.kind.show(value)}")
        if shadow:
            return []
        return writes + self._heartbeats(frame) if program.heartbeats else writes

    def _observe(self, tick: Tick, frame: Frame) -> None:
        values, down, self.landings = frame.values, frame.down, []
        for outcome in frame.outcomes:
            if output := self.outputs.get(outcome.write.point.name):
                if landing := output.conclude(outcome, values[output.point.slot]):
                    self.landings.append(landing)
            else:
                self._beats_under_way.discard(outcome.write.point.slot)
        shadow = self.shadow
        for output, slot in self._slots:
            reading = output.command if shadow and output.command is not None else values[slot]
            if down or not output.resting or reading != output.reading:
                output.resting = False
                output.observe(tick, reading, output.point.device not in down)

    def _linked_to_decide(self, tick: Tick) -> list[Output]:
        """Outputs that require each other rest together or not at all."""
        before, self._required = self._required, {slot: tick.values[slot] for slot in self.program.slots_required}
        return self._linked if self._required != before or _stirring(self._linked) else []

    def _check_requirements(self) -> None:
        have, keep = self._required.copy(), self._required.copy()
        for output in self._linked:
            if output.requires:
                output.check_requirements(have, keep)
            if output.required_by:
                have[output.point.slot], keep[output.point.slot] = output.availability(self.shadow)

    def _guard(self, tick: Tick, outputs: list[Output]) -> list[Write]:
        writes = []
        for output in outputs:
            output.guard(tick)
            was_running = output.cycling.running
            if write := output.write(tick.now):
                writes.append(write)
                if self.shadow:
                    output.writer.adopt(write.value)
                switched = output.cycling.running != was_running and not output.writer.is_retrying(tick.now)
                if self.events is not None and switched:
                    name = output.point.name
                    self._note("output", name, f"{name} {output.point.show(write.value)}: {output.reason(tick)}")
                output.resting = False
            else:
                output.consider_rest()
        return writes

    def _heartbeats(self, frame: Frame) -> list[Write]:
        """A beat waits for the one before it, so that a slow link cannot hide every second toggle."""
        beats = []
        for point in self.program.heartbeats:
            if point.device not in frame.down and point.slot not in self._beats_under_way:
                count = self._beats[point.slot] = self._beats.get(point.slot, 0) % _HEARTBEAT_WRAP + 1
                toggles = point.is_flag or isinstance(frame.values[point.slot], bool)
                beats.append(Write(point, count % 2 == 1 if toggles else point.to_value(count), always=True))
                self._beats_under_way.add(point.slot)
        return beats

    def _note(self, kind: EventKind, subject: str, text: str, severity: str = "info") -> None:
        if self.events is not None:
            self.events.append(Event(kind, subject, text, severity))

    def acknowledge(self, name: str) -> list[Alarm]:
        """Acknowledging an interlock's alarm also lets a latched interlock release."""
        alarms = self.alarms.acknowledge(name)
        for interlock in self.program.interlocks:
            interlock.acknowledged |= any(alarm.name == INTERLOCK + interlock.name for alarm in alarms)
        return alarms

    def begin_stop(self) -> None:
        """From the next scan on, outputs go to their `on_stop` state."""
        self.stopping = True
        for output in self.program.outputs:
            output.stopping = True

    def _keepers(self) -> Iterator[tuple[str, Keeps]]:
        yield "alarms", self.alarms
        for runner in self.program.runners:
            if runner.block.saved:
                yield f"block/{runner.block.type_name}/{runner.name}", runner
        for interlock in self.program.interlocks:
            yield f"interlock/{interlock.name}", interlock
        for meter in self.program.meters:
            yield f"meter/{meter.name}", meter
        for name, output in self.outputs.items():
            yield f"output/{name}", output

    def snapshot(self, complete: bool = False) -> State:
        """All that must survive a restart, as plain data. It is `complete` if this scan will write no more."""
        state = {key: keeper.snapshot() for key, keeper in self._keepers()}
        for name, output in self.outputs.items():
            if output.override:
                state[f"override/{name}"] = asdict(output.override) | {"kind": output.point.kind.describe()}
        return state | ({_COMPLETE: {}} if complete else {})

    def restore(self, state: State) -> None:
        """Take up what still applies of a snapshot, which may be of an earlier version of the site."""
        self.restored = state
        for key, keeper in self._keepers():
            if key in state:
                keeper.restore(state[key])
        for name, output in self.outputs.items():
            if f"output/{name}" in state and _COMPLETE not in state:
                output.writer.recover()
            saved = state.get(f"override/{name}")
            if saved and saved["kind"] == output.point.kind.describe():
                output.override = Override(saved["value"], saved["until"])

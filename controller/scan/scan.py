"""The scan: a function of the time, the readings and its own state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Protocol

from controller.scan.alarms import Alarm, Alarms, Cause
from controller.scan.block import Tick
from controller.scan.causes import INTERLOCK, causes
from controller.scan.output import Override
from controller.scan.program import Program
from drivers.readings import Frame, Write

State = dict[str, dict[str, Any]]

_COMPLETE = "complete"
_HEARTBEAT_WRAP = 32766


class Keeps(Protocol):
    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Event:
    text: str
    severity: str = "info"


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
        self._blanks = [None] * program.computed
        self.tick = Tick(math.nan, 0.0, math.nan, [None] * len(program.points) + self._blanks)
        self._linked = [output for output in program.outputs if output.requires or output.required_by]
        # What requires another output is guarded first, because the other may have to wait for it.
        free = [output for output in program.outputs if not (output.requires or output.required_by)]
        self._guard_order = self._linked[::-1] + free
        self._discrete = [runner for runner in program.runners if runner.block.kind.form == "text"]
        self._beats: dict[int, int] = {}
        self._beats_under_way: set[int] = set()

    def run(self, now: float, utc: float, frame: Frame) -> list[Write]:
        """One cycle at monotonic time `now`. Returns what is to be written, in order."""
        program, before = self.program, self.tick
        dt = min(now - before.now, self.longest_step) if now > before.now else 0.0
        tick = self.tick = Tick(now, dt, utc, frame.values + self._blanks)

        self._observe(tick, frame)
        for step in program.steps:
            step.run(tick)
        for interlock in program.interlocks:
            interlock.update(tick)
        for output in program.outputs:
            if output.override and now >= output.override.until:
                output.override = None
                self._note(f"the override of {output.point.name} has expired")
            output.arbitrate(tick)
        if self._linked:
            self._check_requirements(tick)
        writes = self._guard(tick)

        found = dict(causes(program, frame, tick, self.alarms, writing=not self.shadow)) | self.outside_causes
        for alarm, rose in self.alarms.update(now, utc, found):
            text = f"alarm {alarm.name}: {alarm.message}" if rose else f"alarm {alarm.name} has cleared"
            self._note(text, alarm.severity if rose else "info")
        if self.events is not None:
            for runner in self._discrete:
                if (value := tick.values[runner.slot]) != before.values[runner.slot]:
                    self._note(f"{runner.name} is now {runner.block.kind.show(value)}")
        return [] if self.shadow else writes + self._heartbeats(frame)

    def _observe(self, tick: Tick, frame: Frame) -> None:
        values, down = frame.values, frame.down
        for outcome in frame.outcomes:
            if output := self.outputs.get(outcome.write.point.name):
                output.conclude(outcome, values[output.point.slot])
            else:
                self._beats_under_way.discard(outcome.write.point.slot)
        for output in self.program.outputs:
            obeyed = self.shadow and output.command is not None
            reading = output.command if obeyed else values[output.point.slot]
            output.observe(tick, reading, output.point.device not in down)

    def _check_requirements(self, tick: Tick) -> None:
        have = {slot: tick.values[slot] for slot in self.program.slots_required}
        keep = have.copy()
        for output in self._linked:
            if output.requires:
                output.check_requirements(have, keep)
            if output.required_by:
                have[output.point.slot], keep[output.point.slot] = output.availability(self.shadow)

    def _guard(self, tick: Tick) -> list[Write]:
        writes = []
        for output in self._guard_order:
            output.guard(tick)
            was_running = output.cycling.running
            if write := output.write(tick.now):
                writes.append(write)
                if self.shadow:
                    output.writer.adopt(write.value)
                if self.events is not None and output.cycling.running != was_running:
                    self._note(f"{output.point.name} {output.point.show(write.value)}: {output.reason(tick)}")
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

    def _note(self, text: str, severity: str = "info") -> None:
        if self.events is not None:
            self.events.append(Event(text, severity))

    def acknowledge(self, name: str) -> list[Alarm]:
        """Acknowledging an interlock's alarm also lets a latched interlock release."""
        alarms = self.alarms.acknowledge(name)
        for interlock in self.program.interlocks:
            interlock.acknowledged |= any(alarm.name == INTERLOCK + interlock.name for alarm in alarms)
        return alarms

    def begin_stop(self) -> None:
        """From the next scan on, outputs go to their `on_stop` state."""
        for output in self.program.outputs:
            output.stopping = True

    def _keepers(self) -> Iterator[tuple[str, Keeps]]:
        yield "alarms", self.alarms
        for runner in self.program.runners:
            if runner.block.saved:
                yield f"block/{runner.block.type_name}/{runner.name}", runner
        for interlock in self.program.interlocks:
            yield f"interlock/{interlock.name}", interlock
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
        for key, keeper in self._keepers():
            if key in state:
                keeper.restore(state[key])
        for name, output in self.outputs.items():
            if f"output/{name}" in state and _COMPLETE not in state:
                output.writer.recover()
            saved = state.get(f"override/{name}")
            if saved and saved["kind"] == output.point.kind.describe():
                output.override = Override(saved["value"], saved["until"])

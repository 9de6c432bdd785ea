"""The scan: a function of the time, the readings and its own state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import UTC, tzinfo
from functools import partial
from typing import Any, Protocol

from controller.scan.alarms import Alarm, Alarms, Cause
from controller.scan.block import Tick
from controller.scan.events import Event, EventKind
from controller.scan.interlocks import Hold
from controller.scan.outputs.output import Landing, Output, Override
from controller.scan.outputs.reasons import tell
from controller.scan.outputs.writer import RELEASED
from controller.scan.program import Program
from controller.scan.reasons.alarm_advice import Adviser
from controller.scan.reasons.alarm_causes import causes
from controller.scan.reasons.why import STORED, Vocabulary, Why, safely
from drivers.readings import Frame, Rank, Write

State = dict[str, dict[str, Any]]

COMPLETE = "complete"
LOST = "lost"
_HEARTBEAT_WRAP = 32766


class Keeps(Protocol):
    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


def _awake(outputs: list[Output]) -> list[Output]:
    """The outputs that this scan must decide: all but those that are resting and have been asked nothing new."""
    return [
        o
        for o in outputs
        if not o.resting or o.override or o.stopping or o.retiring or (o.drive and o.drive.value != o.asked)
    ]


class Scan:
    """Runs a program one cycle at a time. The live supervisor and the simulator both call `run`.

    `longest_step` limits the time that blocks integrate over, so that a stall causes no jump. In `shadow` mode the scan
    decides as if its commands were obeyed, and returns no writes. Reasons give times in the `zone`.
    """

    def __init__(
        self, program: Program, longest_step: float = math.inf, shadow: bool = False, zone: tzinfo = UTC
    ) -> None:
        self.program = program
        self.longest_step = longest_step
        self.shadow = shadow
        self.outputs = {output.point.name: output for output in program.outputs}
        self.alarms = Alarms()
        self.outside_causes: dict[str, Cause] = {}
        self.events: list[Event] | None = None
        self.landings: list[Landing] = []  # the writes whose outcomes arrived in the latest scan
        self.restored: State = {}
        self.stopping = False
        self.must_save = False  # state has changed that a crash must not undo, and no event will cause a save
        self.meters = program.meters if program.figures.reads_meters else []  # the supervisor counts them in any case
        self.unread = [output for output in program.outputs if not output.point.readable]
        words = Vocabulary(program.labels, {runner.name: runner for runner in program.runners}, zone)
        self.tick = Tick(math.nan, 0.0, math.nan, [None] * (len(program.points) + program.computed), shadow, words)
        self._adviser = Adviser(program)
        self._linked = [output for output in program.outputs if output.requires or output.required_by]
        self._free = [output for output in program.outputs if not (output.requires or output.required_by)]
        self._required: dict[int, Any] = {}
        self._slots = [(output, output.point.slot) for output in program.outputs]
        self._coded = [output for output in program.outputs if output.point.states]
        self._ranked = [] if shadow else [o for o in program.outputs if o.point.place.priority is not None]
        self._moved: list[Output] = []  # to another priority
        self._discrete = [runner for runner in program.runners if runner.block.kind.form == "text"]
        self._newsy = [runner for runner in program.runners if runner.block.is_schedule or runner.block.keeps_records]
        self._beats: dict[str, int] = {}
        self._beat_at, self._beat_gap = -math.inf, 0.0
        self._beats_under_way: set[str] = set()

    @property
    def has_run(self) -> bool:
        return not math.isnan(self.tick.now)

    def run(self, now: float, utc: float, frame: Frame) -> list[Write]:
        """Run one cycle at monotonic time `now`, and return the writes to send, in order."""
        program, before = self.program, self.tick
        dt = min(now - before.now, self.longest_step) if now > before.now else 0.0
        values = frame.values + before.values[len(frame.values) :]
        tick = self.tick = Tick(now, dt, utc, values, self.shadow, before.vocabulary)

        self._observe(tick, frame)
        for wanted in program.wanted:  # for a block that runs before the output's own
            values[wanted.slot] = wanted.output.wanted
        for readout in program.readouts:
            readout.run(tick)
        shadow = self.shadow  # in shadow mode a block's outputs can change unseen by `watch`, so none is skipped
        for step in program.steps:
            if step.watch is None or shadow or step.watch(values) != step.seen:
                step.run(tick)
        for readout in program.readouts:  # a power may rest on a block
            readout.run(tick)
        for interlock in program.interlocks:
            acknowledged = interlock.acknowledged
            interlock.update(tick)
            if acknowledged != interlock.acknowledged:
                self.must_save = True
                if interlock.latch:
                    self.alarms.ask_again(interlock.alarm)
            if interlock.tripped:
                for name in interlock.force:
                    self.outputs[name].resting = False
        for wanted in program.wanted:
            wanted.run(tick)
        free, linked = _awake(self._free), self._linked_to_decide(tick)
        awake = linked[::-1] + free  # guard a burner before its pump, which may have to wait for it
        for output in awake:
            if output.override and now >= output.override.until:
                output.override = None
                name = output.point.name
                self._note("override", name, f"the override of {program.labels.of(name)} has expired")
            output.arbitrate(tick)
        if linked:
            self._check_requirements()
        writes = self._guard(tick, awake)
        for meter in self.meters:
            meter.update(tick)

        found = causes(program, frame, tick, self.alarms, () if self.shadow else awake) | self.outside_causes
        changes = self.alarms.update(now, utc, found)
        if self.events is not None:
            self._note_alarms(changes, found)
            self._note_blocks(before)
        if shadow:
            return []
        for output in (output for output in self._moved if output.former.held and output.reachable):
            if not (output.is_local or output.writer.is_owed or output.writer.pending or output.writer.failure):
                writes += output.former.releases(now)
        return writes + self._heartbeats(frame) if program.heartbeats else writes

    def hear(self, frame: Frame) -> None:
        """Pass the outcomes of earlier writes to their outputs."""
        values, self.landings = frame.values, []
        for coded in self._coded:
            coded.unlisted = frame.unlisted(coded.rules.read_back or coded.point)
        for ranked in self._ranked:
            if (claim := frame.claims.get(ranked.point.slot)) != ranked.claim:
                self._note_claim(ranked, claim.above if claim else "")
                ranked.claim, ranked.resting = claim, False
        for outcome in frame.outcomes:
            if (output := self.outputs.get(outcome.write.point.name)) and outcome.write.priority is not None:
                output.former.conclude(outcome)
                self.must_save = True
            elif output:
                if landing := output.conclude(outcome, values[(output.rules.read_back or output.point).slot]):
                    self.landings.append(landing)
                self.must_save |= output.worth_saving
            else:
                self._beats_under_way.discard(outcome.write.point.name)

    def _note_claim(self, output: Output, above: str) -> None:
        if above != output.held_above and not output.former.held:
            news = f"is held at {above}, which outranks Stoker" if above else "is no longer held at a higher priority"
            self._note("output", output.point.name, f"{self.program.labels.of(output.point.name)} {news}")

    def _observe(self, tick: Tick, frame: Frame) -> None:
        self.hear(frame)
        values, down = tick.values, frame.down
        for output in self.unread:
            values[output.point.slot] = output.stand_in(tick)
        shadow = self.shadow
        for output, slot in self._slots:
            reading = output.command if shadow and output.command is not None else values[slot]
            if down or not output.resting or reading != output.reading:
                output.resting = False
                output.observe(tick, reading, output.point.device not in down)

    def _linked_to_decide(self, tick: Tick) -> list[Output]:
        """The outputs linked by `requires`, or none if all are resting. They are always decided together."""
        before, self._required = self._required, {slot: tick.values[slot] for slot in self.program.slots_required}
        return self._linked if self._required != before or _awake(self._linked) else []

    def _check_requirements(self) -> None:
        have, keep = self._required.copy(), self._required.copy()
        for output in self._linked:
            if output.requires:
                output.check_requirements(have, keep)
                if not self.shadow:  # in shadow mode, nothing was told to run
                    output.find_blockage(self.tick.now, have)
            if output.required_by:
                have[output.point.slot], keep[output.point.slot] = output.availability(self.shadow)

    def _guard(self, tick: Tick, outputs: list[Output]) -> list[Write]:
        writes = []
        for output in outputs:
            output.guard(tick)
            was_running, was_held, was_released = output.cycling.running, output.writer.held, output.writer.has_released
            if write := output.write(tick.now):
                writes.append(write)
                self.must_save |= output.worth_saving
                if self.shadow:
                    output.writer.adopt(RELEASED if write.release else write.value)
                    if output.cycling.under_way:
                        output.cycling.begin_timer(tick.now)
                switched = write.value != was_held if output.rules.states else output.cycling.running != was_running
                switched = write.release != was_released or (switched and not write.release)
                if (
                    self.events is not None
                    and switched
                    and not (output.is_pulsed or output.writer.is_retrying(tick.now))
                ):
                    name, why = output.point.name, Why(tick, STORED)
                    value = "gives up its priority" if write.release else why.show_point(output.point, write.value)
                    self._note("output", name, f"{why.labels.of(name)} {value}: {safely(partial(tell, output, why))}")
                output.resting = False
            else:
                output.consider_rest()
        return writes

    def _heartbeats(self, frame: Frame) -> list[Write]:
        """The heartbeats that are due. Each waits for the last, so that a slow link cannot drop every second one."""
        beats: list[Write] = []
        if self.tick.now < self._beat_at + self._beat_gap:
            return beats
        self._beat_at = self.tick.now
        for point in self.program.heartbeats:
            if point.device not in frame.down and point.name not in self._beats_under_way:
                count = self._beats[point.name] = self._beats.get(point.name, 0) % _HEARTBEAT_WRAP + 1
                if point.type and point.type.high < _HEARTBEAT_WRAP:  # a narrow field would stick at its top
                    count %= int(point.type.high) + 1
                toggles = point.is_flag or isinstance(frame.values[point.slot], bool)
                beats.append(Write(point, count % 2 == 1 if toggles else point.to_value(count), rank=Rank.HEARTBEAT))
                self._beats_under_way.add(point.name)
        return beats

    def _note_alarms(self, changes: list[tuple[Alarm, bool]], found: Mapping[str, Cause]) -> None:
        """Bring the advice of the standing alarms up to date, and log those that rose or cleared."""
        if changes or found:
            standing = ((alarm, found.get(alarm.name)) for alarm in self.alarms.standing())
            unadvised = [alarm for alarm, cause in standing if not (cause.advice if cause else alarm.advice)]
            self._adviser.update(unadvised, self.tick)
        for alarm, rose in changes:
            message = alarm.first_message or alarm.message
            text = f"alarm {alarm.name}{'' if rose else ' has cleared'}" + f": {message}" * bool(message)
            self._note("alarm" if rose else "cleared", alarm.name, text, alarm.severity if rose else "info")

    def _note_blocks(self, before: Tick) -> None:
        for runner in self._newsy:
            if runner.block.news:
                kind: EventKind = "record" if runner.block.keeps_records else "adjust"
                self._note(kind, runner.name, f"{self.program.labels.of(runner.name)} {runner.block.news}")
                runner.block.news = ""
        for runner in self._discrete:
            if (mode := self.tick.values[runner.slot]) != before.values[runner.slot]:
                why = Why(self.tick, STORED)
                label, now = why.labels.of(runner.name), why.labels.mode(runner.name, mode or "without a mode")
                reason = safely(partial(runner.tell_unnamed, why))
                told = reason if reason.startswith(now) else f"{now}: {reason}"
                self._note("mode", runner.name, f"{label} is now {told}")

    def _note(self, kind: EventKind, subject: str, text: str, severity: str = "info") -> None:
        if self.events is not None:
            self.events.append(Event(kind, subject, text, severity))

    def acknowledge(self, name: str) -> list[Alarm]:
        """Acknowledge alarms by name or subject. That also lets a latched interlock release."""
        alarms = self.alarms.acknowledge(name)
        for interlock in self.program.interlocks:
            interlock.acknowledged |= any(alarm.name == interlock.alarm for alarm in alarms)
        for output in self.unread:
            if output.rules.trigger and any(alarm.name == f"write_failed.{output.point.name}" for alarm in alarms):
                output.writer.forgive()
        return alarms

    def begin_stop(self, beat_gap: float = 0.0) -> None:
        """Send the outputs to their `on_stop` state from the next scan on.

        Scans come quickly during a stop, so heartbeats stay `beat_gap` apart, or they would crowd out the safe values.
        """
        self.stopping, self._beat_gap = True, beat_gap
        for output in self.program.outputs:
            output.stopping = True

    def _keepers(self) -> Iterator[tuple[str, Keeps]]:
        yield "alarms", self.alarms
        for runner in self.program.runners:
            if runner.block.saved:
                yield f"block/{runner.block.type_name}/{runner.name}", runner
        for interlock in self.program.interlocks:
            if not isinstance(interlock, Hold):
                yield f"interlock/{interlock.name}", interlock
        for meter in self.program.meters:
            yield f"meter/{meter.name}", meter
        for name, output in self.outputs.items():
            yield f"output/{name}", output

    def snapshot(self, complete: bool = False) -> State:
        """The state that must survive a restart, as plain data. Mark it `complete` if no more writes will follow."""
        state = {key: keeper.snapshot() for key, keeper in self._keepers()}
        for name, output in self.outputs.items():
            if output.override:
                state[f"override/{name}"] = asdict(output.override) | {"kind": output.point.kind.describe()}
        for hold in self.program.interlocks:
            if isinstance(hold, Hold) and not hold.acknowledged:
                state[f"hold/{hold.name}"] = hold.snapshot()
        return state | ({COMPLETE: {}} if complete else {})

    def restore(self, state: State) -> None:
        """Restore whatever still applies of a snapshot, which may be from an earlier version of the site."""
        self.restored = state
        for key, keeper in self._keepers():
            if key in state:
                keeper.restore(state[key])
        for name, output in self.outputs.items():
            if f"output/{name}" in state and COMPLETE not in state:
                output.recover()
            output.known |= LOST in state
            saved = state.get(f"override/{name}")
            if saved and saved["kind"] == output.point.kind.describe() and output.rules.suits(saved["value"]):
                output.override = Override(**{key: value for key, value in saved.items() if key != "kind"})
            if (saved := state.get(f"hold/{name}")) and not any(isinstance(lock, Hold) for lock in output.interlocks):
                hold = Hold(output.rules, **saved)
                output.interlocks.insert(0 if hold.first else len(output.interlocks), hold)
                self.program.interlocks.append(hold)
        self._moved = [output for output in self.program.outputs if output.former.held]
        if LOST in state:
            for output in self._linked:  # assume it runs, so what it requires stays on until it reads as off
                if output.required and not output.rules.is_blind:
                    output.cycling.running = True
            for interlock in self.program.interlocks:
                if interlock.latch and interlock.trip_on_lost_state:
                    interlock.trip("the saved state was lost, and it may have been tripped", in_doubt=True)

    def take_over(self, before: Scan, names: Mapping[str, str]) -> None:
        """After a reload and `restore`, continue the old scan's pending writes. `names` maps old outputs to new."""
        self._beats = before._beats
        for old, new in ((before.outputs[old], self.outputs[new]) for old, new in names.items()):
            if (old.rules.trigger, not old.rules.read_back) == (new.rules.trigger, not new.rules.read_back):
                new.take_over(old)

"""Adds two sentences to each standing alarm: what Stoker has done about it, and what to look at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from controller.expressions.compiler import Expression
from controller.scan.alarms import Alarm
from controller.scan.block import Tick
from controller.scan.interlocks import Hold, Interlock
from controller.scan.labels import listed
from controller.scan.outputs.output import Output
from controller.scan.program import Fallback, Program
from controller.scan.why import STORED, Why, lost_behind

_GOES_ON = "Control goes on as before."
_DISK = "Check that the disk of Stoker's computer is neither full nor read-only."
_INSTALLER = "Tell whoever set Stoker up."
_FIXED = {
    "scan_late": ("Stoker has caught up, and control goes on.", "If this recurs, check the load of Stoker's computer."),
    "line_overloaded": ("Control goes on, with older readings.", _INSTALLER),
    "state_not_saved": ("Control goes on, and Stoker keeps trying to save.", _DISK),
    "history_not_saved": ("Control goes on, but the trends will have a gap.", _DISK),
    "state_damaged": ("Control goes on with what could be read.", "Check the settings, overrides and other alarms."),
    "history_damaged": ("Control goes on, and so does the recording.", "Check the disk of Stoker's computer."),
    "reload_refused": (_GOES_ON, "Tell whoever changed the site file."),
    "webhook_failed": ("Stoker keeps trying.", "Check the network, and watch the console until this clears."),
    "diagnosis_failed": (_GOES_ON, _INSTALLER),
    "finding": (_GOES_ON, "Look at the trends of the last few days."),
    "output_stranded": ("Stoker no longer controls it.", "Check the equipment, and switch it off by hand."),
    "write_failed": ("Stoker keeps trying.", "Check that the device is in remote or automatic mode, with no fault."),
}
_STALE_FEED = "Stoker keeps trying, and estimates what is missing.", "Check the network, or the file."


class Adviser:
    """Advises on the alarms of one scan."""

    def __init__(self, program: Program, tick: Tick) -> None:
        self._program, self._tick, self._why = program, tick, Why(tick, STORED)
        self._locks = {lock.alarm: lock for lock in program.interlocks}
        self._own = {alarm.name: alarm for alarm in program.alarms}

    def complete(
        self,
        alarms: Iterable[Alarm],
    ) -> None:
        """Set each alarm's `action` and `advice`."""
        for alarm in alarms:
            alarm.action, alarm.advice = self._advise(alarm)

    def _advise(self, alarm: Alarm) -> tuple[str, str]:
        kind, subject, called = alarm.name.partition(".")[0], alarm.subject, self._why.labels.of(alarm.subject)
        if own := self._own.get(alarm.name):
            return _GOES_ON, own.advice or self._look_at(own.when)
        if lock := self._locks.get(alarm.name):
            return self._of_interlock(lock)
        if kind == "point_bad":
            return self._without([subject]), f"Check the sensor for {called}, and its wiring."
        if kind == "device_lost":
            lost = [point.name for point in self._program.points if point.device == subject]
            own_outputs = [output for output in self._program.outputs if output.point.device == subject]
            unset = f"Stoker cannot set {self._called(own_outputs)}. " if own_outputs else ""
            return unset + self._without(lost), f"Check the power and the cable of the device {subject}."
        if kind == "proof_failed":
            return self._of_failed_proof(subject)
        if runner := self._tick.vocabulary.runners.get(subject) if kind.startswith("block_") else None:
            if kind == "block_trouble":
                return runner.block.trouble_action, runner.block.trouble_advice or f"Look at {called} under Control."
            return self._without([subject]), _INSTALLER
        if kind == "write_failed" and alarm.latch:
            return "Stoker does not send it again.", f"Check whether {called} has acted."
        return _FIXED.get(kind) or (_STALE_FEED if kind.startswith("stale_") else (_GOES_ON, _INSTALLER))

    def _called(self, outputs: Iterable[Output]) -> str:
        return self._why.called(output.point.name for output in outputs)

    def _held(self, outputs: Sequence[Output]) -> str:
        """Such as `burner at 0 %; fan and pump off`."""
        alike: dict[str, list[str]] = {}
        for output in outputs:
            value = "at " * (not output.point.is_flag) + self._why.show_point(output.point, output.wanted)
            alike.setdefault(value, []).append(self._why.labels.of(output.point.name))
        return "; ".join(f"{listed(names)} {value}" for value, names in alike.items())

    def _look_at(self, condition: Expression) -> str:
        names = [name for name in condition.inputs if not self._is_setting(name)]
        return f"Look at the trend of {self._why.called(names)}, and at the equipment." if names else ""

    def _is_setting(self, name: str) -> bool:
        return (runner := self._tick.vocabulary.runners.get(name)) is not None and runner.block.is_constant

    def _of_interlock(self, lock: Interlock) -> tuple[str, str]:
        forced = [output for output in self._program.outputs if output.forced_by is lock]
        action = f"Stoker holds {self._held(forced)}." if forced else "Another interlock holds the same outputs."
        if isinstance(lock, Hold):
            return action, "Check that it is safe to run, and then acknowledge this alarm."
        if lost := lost_behind(lock.when.not_good(self._tick.values), self._tick):
            return action, f"Check the sensor for {self._why.called(lost)}, its wiring and its device."
        return action, lock.advice or self._look_at(lock.when)

    def _of_failed_proof(self, name: str) -> tuple[str, str]:
        users = next((output.required_by for output in self._program.outputs if output.point.name == name), [])
        action = f"Stoker keeps {self._called(users)} off meanwhile." if users else "Stoker keeps asking it to run."
        return action, f"Check {self._why.labels.of(name)}: its fuse, its local switch, and the sensor that proves it."

    def _without(self, lost: Sequence[str]) -> str:
        """What Stoker does for lack of these points or blocks."""
        held = list(dict.fromkeys(output for name in lost for output in self._held_for.get(name, ())))
        taken = [self._assumed[name] for name in lost if name in self._assumed]
        done = [f"Stoker takes {listed(taken, 4)}."] * bool(taken) + [f"Stoker holds {self._held(held)}."] * bool(held)
        return " ".join(done) or "Control goes on without it."

    @cached_property
    def _assumed(self) -> dict[str, str]:
        """For each point that has a fallback, the value that stands in for it."""
        values, of = self._tick.values, self._why.labels.of
        steps = (step for step in self._program.steps if isinstance(step, Fallback) and values[step.slot] is not None)
        return {s.point.name: f"{of(s.point.name)} to be {s.point.kind.show(values[s.slot], STORED)}" for s in steps}

    @cached_property
    def _held_for(self) -> dict[str, list[Output]]:
        """For each lost point or failed block, the outputs that are safe or forced because of it."""
        found: dict[str, list[Output]] = {}
        for output in self._program.outputs:
            if output.forced_by:
                lacking = output.forced_by.when.not_good(self._tick.values)
            else:
                lacking = [output.runner.name] if output.runner and output.source == "safe" else []
            for name in lost_behind(lacking, self._tick) if output.reachable else ():
                found.setdefault(name, []).append(output)
        return found

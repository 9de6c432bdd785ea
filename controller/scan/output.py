"""One output: who decides it, and the guards that every command passes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from controller.expressions.compiler import Expression
from controller.scan.block import Drive, Runner, Tick
from controller.scan.cycling import Cycling
from controller.scan.interlocks import Interlock
from controller.scan.proof import Proof
from controller.scan.rules import OutputRules
from controller.scan.writer import Writer
from drivers.points import Raw
from drivers.readings import Outcome, Write
from plant_models.units import show_duration

Source = Literal["interlock", "override", "control", "safe"]


@dataclass(frozen=True)
class Override:
    """`until` is on the scan's own clock."""

    value: Raw
    until: float


class Landing(NamedTuple):
    """A write that was `issued` on the scan's clock, and reached the device `delay` later."""

    output: str
    issued: float
    delay: float
    error: str | None


class Output:
    """A scan calls `observe` and `arbitrate` on every output, then `guard` and `write`.

    It may leave out one that is `resting`, until its reading, its block's wish or its owner changes.
    """

    def __init__(self, rules: OutputRules) -> None:
        self.rules = rules
        self.point = rules.point
        self.cycling = Cycling(rules)
        self.writer = Writer(rules)

        self.interlocks: list[Interlock] = []
        self.override: Override | None = None
        self.runner: Runner | None = None
        self.drive: Drive | None = None
        self.requires: list[Expression] = []
        self.required: list[Output] = []
        self.required_by: list[Output] = []
        self.proof: Proof | None = None
        self.local: Expression | None = None

        self.reading: Raw | None = None
        self.reachable = False
        self.is_local = False
        self.stopping = self.retiring = self.saw_stop = False
        self.source: Source = "safe"
        self.wanted: Raw = rules.safe
        self.command: Raw | None = None
        self._forced_by: Interlock | None = None
        self._unmet: Expression | None = None
        self._cut = self._hurried = False
        self._held_by: tuple[float, str] | None = None
        self._observed: Raw | None = None
        self._adrift = True
        self.resting = False
        self.asked: Any = None

    def conclude(self, outcome: Outcome, reading: Raw | None) -> Landing | None:
        """Return how the write landed, if a timer may run from that."""
        if outcome.write is not self.writer.pending:
            return None
        issued = self.writer.last_write
        is_timed = self.cycling.since == issued or self.rules.min_write_interval
        self.cycling.landed(issued, outcome.delay, self.rules.is_on(outcome.held))
        self.writer.conclude(outcome, reading)
        self._observed = None
        return Landing(self.point.name, issued, outcome.delay, outcome.error) if is_timed else None

    def observe(self, tick: Tick, reading: Raw | None, reachable: bool) -> None:
        """Take in the read-back, before the blocks run."""
        if reachable and not self.reachable and reading is None:
            self.writer.doubt()
        self.reading, self.reachable = reading, reachable
        if self.drive:
            self.drive.reading = reading
        self._adrift |= not reachable or self.is_local
        if reading is None or not reachable or self.writer.pending or (reading == self._observed and not self._adrift):
            return
        # Guards go on from what the device holds, unless that is only its rounding of the last write.
        switched = self.cycling.observe(self.rules.is_on(reading), tick.now)
        if self._adrift or (switched and self._observed is not None):
            self.command = self.rules.clamp(reading)
        self._observed, self._adrift = reading, False

    def arbitrate(self, tick: Tick) -> None:
        """Interlock, then override, then control, then safe."""
        rules, drive = self.rules, self.drive
        if self.local and (switch := self.local.evaluate(tick.values)) is not None:
            self.is_local = bool(switch)
        if self.proof:
            self.proof.update(tick.now, tick.values, bool(self.cycling.running) and not self.is_local)
            if drive:
                drive.proven, drive.unproven = self.proof.holds, self.proof.failed(tick.now)
        self._forced_by = next((lock for lock in self.interlocks if lock.tripped), None) if self.interlocks else None
        self.saw_stop = leaving = self.stopping or self.retiring
        if self._forced_by:
            self.source, self.wanted = "interlock", self._forced_by.force[self.point.name]
        elif self._holding and self.command is not None:
            self.wanted = self.command
            self.source = "control" if self.source == "interlock" else self.source
        elif self.override and not leaving:
            self.source, self.wanted = "override", rules.clamp(self.override.value)
        elif drive and drive.value is not None and drive.value == drive.value and not leaving:  # NaN is no value
            self.source, self.wanted = "control", rules.clamp(drive.value)
        else:
            self.source, self.wanted = "safe", rules.safe

    @property
    def _exact(self) -> bool:
        return self._cut or self._hurried or self.source in ("interlock", "safe")

    @property
    def _holding(self) -> bool:
        return self.stopping and self.rules.hold_on_stop and not self.retiring

    def check_requirements(self, have: dict[int, Any], keep: dict[int, Any]) -> None:
        """Judge `requires` on what runs now (`have`) and on what is also meant to go on running (`keep`).

        Equipment that has lost what it needs stops at once. Where that is only about to stop, it
        waits, and this output stops first: under its own guards, or at once if the other is going safe.
        """
        lost = next((need for need in self.requires if not need.evaluate(have)), None)
        self._unmet = lost or next((need for need in self.requires if not need.evaluate(keep)), None)
        self._cut = lost is not None and bool(self.cycling.running) and not self._immediate
        going_safe = any(
            (other._exact and not other.rules.is_on(other.wanted)) or other._hurried for other in self.required
        )
        self._hurried = going_safe and bool(self.cycling.running) and not self._may_run

    @property
    def _immediate(self) -> bool:
        return self._forced_by is not None and self._forced_by.immediate

    @property
    def _may_run(self) -> bool:
        if self._unmet is None or self._immediate:
            return True
        return self.source == "interlock" and bool(self.cycling.running) and not self._cut

    def availability(self, trust_commands: bool) -> tuple[Raw | None, Raw | None]:
        """This output's value to those that require it: as it runs now, and as it is meant to go on."""
        rules = self.rules
        value = self.command if trust_commands else self.reading
        if self.proof and not self.proof.holds and not trust_commands:
            value = rules.off
        if self.is_local:
            return value, value
        if not self.cycling.running:
            return rules.off, rules.off
        if self._may_run and rules.is_on(self.wanted):
            return value, value
        return rules.off if self._cut or self.source == "interlock" else value, rules.off

    def guard(self, tick: Tick) -> None:
        rules, running, exact = self.rules, self.cycling.running, self._exact
        value = self.wanted if self._may_run else rules.off
        present = rules.off if self.command is None else self.command
        on, held_by = rules.is_on(value), None
        if on and not running and not self._immediate:
            if held_by := self.cycling.wait_to_start(tick.now, count_starts=not exact):
                value = rules.off
        elif running and not on:
            held_by = (None if exact else self.cycling.wait_to_stop(tick.now)) or self._wait_for_others(tick.now)
            if held_by:
                value = present if rules.is_on(present) else rules.clamp(self.reading or rules.on)
        if rules.ramp and not (exact or held_by) and abs(value - present) > rules.ramp * tick.dt:
            held_by = abs(value - present) / rules.ramp, "ramp"
            value = present + math.copysign(rules.ramp * tick.dt, value - present)
        self.command, self._held_by = value, held_by
        if drive := self.drive:
            drive.command = value
            drive.in_charge = self.source == "control" and self.reachable and not (self.is_local or self.saw_stop)

    def _wait_for_others(self, now: float) -> tuple[float, str] | None:
        """Keep going for the equipment that requires this. Only an interlock cuts a run-on short."""
        run_on = self.rules.run_on
        if self.source == "interlock" or self._cut:
            return None
        for other in self.required_by:
            if other.cycling.running:
                if other._unmet is not None:
                    return math.inf, other.point.name
            elif run_on and (left := other.cycling.stopped_at + run_on - now) > 1e-6:
                return left, "run_on"
            elif other.writer.pending and (run_on or self.source != "safe"):
                return math.inf, other.point.name
        return None

    def write(self, now: float) -> Write | None:
        if self.is_local:
            self.writer.forgive()
        if self.is_local or not self.reachable or self.command is None:
            return None
        if self._holding and self._may_run and self.source != "interlock":
            return None
        write = self.writer.next_write(now, self.command, self.wanted, self.reading, self._exact)
        if write:
            self.cycling.switch(self.rules.is_on(write.value), now)
        return write

    def consider_rest(self) -> None:
        """It rests when no timer runs and the device holds its command, so that a further scan would change nothing."""
        self.asked = self.drive.value if self.drive else None
        command, reading = self.command, self.reading
        busy = self._held_by or self._forced_by or self.override or self.saw_stop or self.proof or self.local
        if busy or self._adrift or command is None or reading is None or reading != self._observed:
            self.resting = False
        else:
            self.resting = self.reachable and self.writer.has_nothing_to_do(command, reading)

    @property
    def settled(self) -> bool:
        """Whether a stop has nothing more to wait for on this output."""
        return self.is_local or not self.reachable or not (self._held_by or self.writer.pending or self.writer.wait)

    @property
    def owes_write(self) -> bool:
        """Whether the device was last known to hold something other than the command."""
        if self.is_local or (self._holding and self.source != "interlock") or self.command is None:
            return False
        return self.writer.trouble is not None or (not self.reachable and self.writer.differs(self.command))

    def reason(self, tick: Tick) -> str:
        """Why the command is as it is, in a sentence."""
        reason = self._owner(tick)
        wanted = self.point.show(self.wanted)
        if self.is_local and self.local:
            return f"in local control ({self.local.text}), so Stoker does not write it; {reason}"
        if self._held_by and self._held_by[0] == math.inf:
            reason = f"kept on until {self._held_by[1]} stops; {reason}"
        elif self._held_by and self._held_by[1] == "ramp":
            reason = f"on its ramp to {wanted}; {reason}"
        elif self._held_by:
            reason = f"waiting {show_duration(self._held_by[0])} for {self._held_by[1]}; {reason}"
        elif self._unmet and not self._may_run and self.rules.is_on(self.wanted):
            reason = f"waiting for {self._unmet.text}, which it requires; {reason}"
        elif self.writer.wait:
            reason = f"waiting {show_duration(self.writer.wait)} for min_write_interval; {reason}"
        return reason if self.reachable else f"not written while {self.point.device} is lost; {reason}"

    def _owner(self, tick: Tick) -> str:
        if self._forced_by:
            return self._forced_by.reason()
        if self.stopping:
            return "Stoker is stopping"
        if self.retiring:
            return "the reloaded site no longer has it"
        if self.source == "override" and self.override:
            left = show_duration(self.override.until - tick.now)
            return f"overridden to {self.point.show(self.override.value)} for another {left}"
        return self.runner.reason(tick, self.drive) if self.runner else "no block drives it"

    def snapshot(self) -> dict[str, Any]:
        proof = self.proof.missing_since if self.proof else None
        return {**self.cycling.snapshot(), **self.writer.snapshot(), "unproven_since": proof, "local": self.is_local}

    def restore(self, state: dict[str, Any]) -> None:
        self.cycling.restore(state)
        self.writer.restore(state)
        self.is_local = state["local"] and self.local is not None
        if self.proof:
            self.proof.missing_since = state["unproven_since"]

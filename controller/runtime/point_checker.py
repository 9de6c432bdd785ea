"""Runs the point-to-point check: tests outputs by short overrides, and records each result with what Stoker saw."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from controller.runtime.state.point_checks import (
    CheckRecord,
    OutputTest,
    PointCheck,
    Result,
    append_check,
    read_checks,
    wiring_of,
)
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.events import Event
from controller.scan.outputs.output import Output
from controller.scan.outputs.reasons import tell, tell_owner
from controller.scan.outputs.rules import OutputRules
from controller.scan.reasons.why import Why
from drivers.points import Point, Value

TEST_NOTE = "point-to-point check"
TEST_TIME = 600.0
_MOST_TESTS = 20
_VERBS = {"pass": "passed", "fail": "failed", "skip": "was skipped in"}


def values_to_test(rules: OutputRules) -> list[Value]:
    """Off and on, each state, or the ends and the middle of the range. A register's own limits are never offered."""
    if rules.states:
        return list(rules.states)
    if rules.point.is_flag:
        return [False, True]
    if not rules.ranged:
        return [rules.safe]
    lowest = rules.low if rules.least is None else rules.least
    return sorted({rules.clamp(value) for value in (rules.low, lowest, (lowest + rules.high) / 2, rules.high)})


def is_test_of(who: str, output: Output) -> bool:
    """Whether the output's override is one that this person set in the check."""
    return output.override is not None and (output.override.who, output.override.note) == (who, TEST_NOTE)


@dataclass
class _Testing:
    """An output's tests since its last result. The latest, set by `who`, has no entry until a scan has seen it."""

    who: str
    wiring: str
    tests: list[OutputTest] = field(default_factory=list)
    is_seen: bool = False


class PointChecker(Watcher):
    """It adds nothing to a scan unless an output is being tested."""

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor = supervisor
        self._folder = folder
        self._testing: dict[str, _Testing] = {}
        self._held: set[str] = set()  # the outputs whose test is in force
        self._writing = asyncio.Lock()

    def read(self) -> CheckRecord:
        """The record as it is on the disk. Call this in a thread."""
        return read_checks(self._folder)

    def tests_of(self, point: Point) -> list[OutputTest]:
        """The tests that the point's next result will hold."""
        testing = self._testing.get(point.name)
        return testing.tests if testing and testing.wiring == wiring_of(self._supervisor.site, point) else []

    async def start(self) -> None:
        for output in self._supervisor.scan.outputs.values():
            if output.override and output.override.note == TEST_NOTE:  # a test from before a restart
                self._follow(output.point, output.override.who)

    def _follow(self, point: Point, who: str) -> None:
        earlier = self.tests_of(point)[1 - _MOST_TESTS :]
        self._testing[point.name] = _Testing(who, wiring_of(self._supervisor.site, point), earlier)
        self._held.add(point.name)

    async def test(self, output: Output, value: Value, who: str) -> bool:
        """Override an output for a short time. Return whether that has reached the disk."""
        supervisor = self._supervisor
        self._follow(output.point, who)
        duration = min(TEST_TIME * max(supervisor.pace.clock.speed, 1), supervisor.site.keys.max_override)
        return await supervisor.override(output, value, duration, who, TEST_NOTE)

    async def release(self, name: str, who: str) -> bool:
        """Release this person's test, and no other override. Return whether that has reached the disk."""
        output = self._supervisor.scan.outputs.get(name)
        return not (output and is_test_of(who, output)) or await self._supervisor.override(output, None, who=who)

    def scanned(self) -> None:
        for name in tuple(self._held):
            output, testing = self._supervisor.scan.outputs.get(name), self._testing.get(name)
            if not (output and output.override and testing and is_test_of(testing.who, output)):
                self._held.remove(name)
                continue
            earlier = testing.tests[:-1] if testing.is_seen else testing.tests
            testing.tests, testing.is_seen = [*earlier, self._observe(output, output.override.value)], True

    def _observe(self, output: Output, asked: Value) -> OutputTest:
        shown = output.point.in_own_unit
        return OutputTest(
            time=self._now(),
            asked=shown(asked),
            command=shown(output.command),
            read_back=None if output.rules.is_blind else shown(output.reading),
            proof=output.proof.holds if output.proof else None,
            held_back=self._supervisor.site.scrub(self._hindrance(output, asked)),
        )

    def _hindrance(self, output: Output, asked: Value) -> str:
        why = Why(self._supervisor.scan.tick)
        reason, owner = tell(output, why), tell_owner(output, why)
        if output.source != "override":
            return "" if output.command == asked and reason == owner else reason
        shadow = "a shadow run writes nothing" if self._supervisor.mode == "shadow" else ""
        return reason.removesuffix(owner).removesuffix("; ") or shadow

    def _now(self) -> datetime:
        return datetime.fromtimestamp(round(self._supervisor.pace.clock.utc()), UTC)

    async def conclude(self, point: Point, result: Result, who: str, note: str, reference: Value | None) -> PointCheck:
        """Record a result on the disk, and release the point's test. Raises `ValueError` or `OSError`."""
        supervisor, name = self._supervisor, point.name
        site, output = supervisor.site, supervisor.scan.outputs.get(name)
        reading = supervisor.bus.readings.values()[point.slot]
        problem = site.scrub(supervisor.bus.readings.quality(point)[1]) if reading is None else ""
        if output and output.rules.is_blind:
            reading, problem = None, "it cannot be read back" if output.reachable else "its device does not answer"
        if result == "pass" and reading is None and not (output and output.rules.is_blind and output.reachable):
            raise ValueError(f"{name} cannot pass without a good reading ({problem}); mend that, or fail or skip it")
        check = PointCheck(
            point=name,
            result=result,
            who=who,
            time=self._now(),
            note=site.scrub(note),
            mode=supervisor.mode,
            unit=point.unit.text,
            reading=point.in_own_unit(reading),
            problem=problem,
            reference=point.in_own_unit(reference),
            command=point.in_own_unit(output.command) if output else None,
            tests=self.tests_of(point),
            wiring=wiring_of(site, point),
        )
        async with self._writing:
            await asyncio.to_thread(append_check, self._folder, check)
        self._testing.pop(name, None)
        text = f"{name} {_VERBS[result]} the point-to-point check"
        supervisor.note(Event("check", name, text, "warning" if result == "fail" else "info", who, note))
        await self.release(name, who)
        return check

"""Planners as they were recorded. A log holds neither the forecasts that they had nor when their plans were ready."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from controller.scan.block import Block, BlockParams, Drive, Runner, Tick
from controller.scan.planner import Planner
from controller.scan.program import Program


class Recorded(Block):
    """Gives what the log has under the block's name, and for its parts and outputs."""

    def __init__(self, runner: Runner, logged: Callable[[str], Any]) -> None:
        super().__init__(BlockParams(), None)  # type: ignore[arg-type]
        self._name, self._logged, own = runner.name, logged, runner.block
        self.kind, self.parts, self.drives, self.sets_own_drives = own.kind, own.parts, own.drives, own.sets_own_drives

    def step(self, tick: Tick) -> Any:
        for drive in self.drives if self.sets_own_drives else ():
            name = drive.rules.point.name
            drive.value = None if self._logged(f"{name}.source") == "safe" else self._logged(f"{name}.command")
        return self._logged(self._name)

    def part(self, name: str, tick: Tick) -> Any:
        return self._logged(f"{self._name}.{name}")

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        return "its plan is taken from the log"


def take_plans_as_recorded(program: Program, names: Collection[str], logged: Callable[[str], Any]) -> list[str]:
    """Do so for each planner whose value is among the logged `names`, and return which those are."""
    taken = []
    for place, runner in enumerate(program.runners):
        if isinstance(runner.block, Planner) and runner.name in names:
            stand_in = Runner(runner.name, runner.slot, Recorded(runner, logged), None)
            program.runners[place] = program.steps[program.steps.index(runner)] = stand_in
            for output in (output for output in program.outputs if output.runner is runner):
                output.runner = stand_in
            taken.append(runner.name)
    return taken

"""Blocks with slow work, which is done between scans or beside them, and never within one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from controller.scan.block import Block
from controller.scan.lookahead import Foresight
from controller.scan.program import Program


class Planner(Block):
    """`step` leaves a `task` that holds frozen inputs, or None while there is nothing to plan.

    The runtime runs it every `period` seconds of the scan's clock, and hands back its result or its error.
    """

    period: float
    task: Callable[[], Any] | None = None
    asked_at = -math.inf
    foresight = Foresight()  # the site's wiring fills it in

    @property
    def plan_lasts(self) -> float:
        """Long enough for one plan to be missed."""
        return 2.5 * self.period

    def accept(self, plan: Any, asked_at: float) -> None:
        raise NotImplementedError

    def refuse(self, error: Exception) -> None:
        raise NotImplementedError

    def is_due(self, now: float, slack: float = 0.0) -> bool:
        return now - self.asked_at >= self.period * (1 + slack) - 1e-6 and self.task is not None


def planners(program: Program) -> Iterator[Planner]:
    return (runner.block for runner in program.runners if isinstance(runner.block, Planner))


class InlineJobs:
    """For virtual time, which stands still while a plan is made."""

    def __init__(self, program: Program) -> None:
        self._planners = list(planners(program))

    def after_scan(self, now: float) -> None:
        for planner in self._planners:
            if planner.is_due(now) and (task := planner.task):
                planner.asked_at = now
                try:
                    planner.accept(task(), now)
                except Exception as error:  # the block falls back and alarms
                    planner.refuse(error)

    def close(self) -> None:
        """Nothing runs in the background."""

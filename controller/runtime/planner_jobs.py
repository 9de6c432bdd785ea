"""Runs planners beside a live scan, on APScheduler."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from controller.runtime.scheduling import Every, start_scheduler
from controller.scan.planner import Planner, planners
from controller.scan.program import Program
from controller.threads import in_own_thread

_SHORTEST_INTERVAL = 0.5
_OVERDUE = 0.2


class ScheduledJobs:
    """Each task runs in a thread of its own, so a solver that hangs holds up neither a scan nor a stop."""

    def __init__(self, program: Program, now: Callable[[], float], speed: float) -> None:
        self._now = now
        self._busy: set[Planner] = set()
        self._jobs: dict[Planner, Any] = {}
        self._scheduler: Any = None
        for planner in planners(program):
            self._scheduler = self._scheduler or start_scheduler()
            interval = max(planner.period / speed, _SHORTEST_INTERVAL)
            self._jobs[planner] = self._scheduler.add_job(self._start, Every(interval), [planner])

    def after_scan(self, now: float) -> None:
        """Bring a job forward for its first plan, or when its plan is overdue."""
        for planner, job in self._jobs.items():
            if planner not in self._busy and planner.is_due(now, _OVERDUE):
                job.modify(next_run_time=datetime.now(UTC))

    async def _start(self, planner: Planner) -> None:
        task = planner.task
        if task is None or planner in self._busy:
            return
        self._busy.add(planner)
        asked_at = planner.asked_at = self._now()
        outcome = asyncio.wrap_future(in_own_thread(task, "planner"))
        outcome.add_done_callback(lambda done: self._deliver(planner, done, asked_at))

    def _deliver(self, planner: Planner, done: asyncio.Future[Any], asked_at: float) -> None:
        self._busy.discard(planner)
        try:
            planner.accept(done.result(), asked_at)
        except Exception as error:
            planner.refuse(error)

    def close(self) -> None:
        if self._scheduler:
            self._scheduler.shutdown(wait=False)
        self._scheduler, self._jobs = None, {}

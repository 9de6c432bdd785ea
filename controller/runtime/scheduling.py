"""Runs slow periodic jobs, such as planners, beside the scan on APScheduler.

No run is dropped after a stall, and none is delayed or piled up by a jump of the clock.
"""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from controller.scan.planner import Planner, planners
from controller.scan.program import Program
from controller.threads import in_own_thread

_SHORTEST_INTERVAL = 0.5
_OVERDUE = 0.2  # share of a planner's period
_LEAST_JUMP = timedelta(milliseconds=1)

logging.getLogger("apscheduler").setLevel(logging.ERROR)  # each job's owner raises its own alarm when it is late


class _Scheduler(AsyncIOScheduler):  # type: ignore[misc]
    """APScheduler times jobs by the wall clock. When that is put back, this moves the jobs back with it.

    When the clock is put forward, the jobs that it passes run once, early.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._origin = _monotonic_origin()

    def _process_jobs(self) -> Any:
        jump = _monotonic_origin() - self._origin
        if abs(jump) >= _LEAST_JUMP:
            self._origin += jump
        if jump <= -_LEAST_JUMP:
            for job in self.get_jobs():
                job.modify(next_run_time=job.next_run_time + jump)
        return super()._process_jobs()


def _monotonic_origin() -> datetime:
    """The wall-clock time at which the monotonic clock was zero. It changes only when the wall clock jumps."""
    return datetime.now(UTC) - timedelta(seconds=time.monotonic())


def start_scheduler() -> Any:
    scheduler = _Scheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
    scheduler.start()
    return scheduler


class Every(BaseTrigger):  # type: ignore[misc]
    """Fires at an interval. APScheduler's own trigger would list every run since 1970 when the clock gets set."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval


class ScheduledJobs:
    """Runs the planners, each in its own thread, so that a hung solver delays neither a scan nor a stop."""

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
        """Start a planner at once if it has no plan yet, or if its plan is overdue."""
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

"""APScheduler as Stoker uses it: no run is dropped after a stall, and none is put off or piled up by a clock jump."""

from __future__ import annotations

import logging
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

logging.getLogger("apscheduler").setLevel(logging.ERROR)  # a job that is late is its owner's alarm

_LEAST_JUMP = timedelta(milliseconds=1)


class _Scheduler(AsyncIOScheduler):  # type: ignore[misc]
    """The library keeps each job's time by the wall clock. When that is put back, this moves the jobs back with it.

    When it is put forward, the jobs that it passes run once, early.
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
    """When the monotonic clock was at zero, by the wall clock. It moves as far as the wall clock jumps."""
    return datetime.now(UTC) - timedelta(seconds=time.monotonic())


def start_scheduler() -> Any:
    scheduler = _Scheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
    scheduler.start()
    return scheduler


class Every(BaseTrigger):  # type: ignore[misc]
    """Counts from each run. The library's own interval trigger lists every run missed when a clock leaves 1970."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval

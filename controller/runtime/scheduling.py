"""APScheduler as Stoker uses it: in UTC, with no run dropped after a stall, and none piled up after a clock jump."""

from __future__ import annotations

import logging
from datetime import UTC, datetime, timedelta
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

logging.getLogger("apscheduler").setLevel(logging.ERROR)  # a job that is late is its owner's alarm


def start_scheduler() -> Any:
    scheduler = AsyncIOScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})
    scheduler.start()
    return scheduler


class Every(BaseTrigger):  # type: ignore[misc]
    """Counts from each run. The library's own interval trigger lists every run missed when a clock leaves 1970."""

    def __init__(self, seconds: float) -> None:
        self._interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + self._interval

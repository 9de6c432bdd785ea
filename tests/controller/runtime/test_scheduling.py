import asyncio
import sys
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from controller.runtime.scheduling import Every, start_scheduler
from tests.support.stalls import virtual_time


async def test_a_job_runs_once_when_the_clock_leaves_1970():
    runs = []

    async def job():
        runs.append(1)

    scheduler = start_scheduler()
    added = scheduler.add_job(job, Every(3600), next_run_time=datetime(1970, 1, 2, tzinfo=UTC))
    assert len(added._get_run_times(datetime.now(UTC))) == 1
    while not runs:
        await asyncio.sleep(0.01)
    assert scheduler.get_job(added.id).next_run_time > datetime.now(UTC)
    scheduler.shutdown(wait=False)


@pytest.mark.parametrize("jump", [-3600, -56 * 365 * 86400, 3600, 56 * 365 * 86400])
async def test_jobs_keep_their_intervals_when_the_clock_jumps(monkeypatch, jump):
    wall, runs = datetime(2027, 1, 1, tzinfo=UTC), {"periodic": [], "once": []}

    class WallClock(datetime):
        @staticmethod
        def now(zone):
            return wall + timedelta(seconds=time.monotonic())

    for module in ("apscheduler.schedulers.base", "controller.runtime.scheduling"):
        monkeypatch.setattr(sys.modules[module], "datetime", WallClock)

    async def job(name):
        runs[name].append(time.monotonic())

    with virtual_time():
        scheduler = start_scheduler()
        scheduler.add_job(job, Every(60), ["periodic"])
        scheduler.add_job(job, "date", ["once"], run_date=wall + timedelta(seconds=200))
        await asyncio.sleep(90)
        wall += timedelta(seconds=jump)
        await asyncio.sleep(220)
        scheduler.shutdown(wait=False)
    assert [after - before for before, after in pairwise(runs["periodic"])] == pytest.approx([60] * 4)
    assert runs["once"] == pytest.approx([200 if jump < 0 else 120])

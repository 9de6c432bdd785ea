import asyncio
from datetime import UTC, datetime

from controller.runtime.scheduling import Every, start_scheduler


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

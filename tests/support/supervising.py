"""Runs a real supervisor on the test's own event loop."""

import asyncio
import threading
from contextlib import asynccontextmanager

from tests.support.processes import PATIENCE


@asynccontextmanager
async def scanning(supervisor):
    task = asyncio.create_task(supervisor.run())
    try:
        yield
    finally:
        supervisor.stop()
        await task
        for thread in [thread for thread in threading.enumerate() if thread.name.startswith("state")]:
            await asyncio.to_thread(thread.join, 1)  # it closes the file, as the end of a process would


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not (result := condition()):
            await asyncio.sleep(0.005)
    return result

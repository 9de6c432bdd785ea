"""A timeout that does not count the time during which this process itself was stalled."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

T = TypeVar("T")

_STEPS = 10
_ON_TIME = 0.005
_LONGEST_GRACE = 0.1
_MOST_GRACES = 3


async def wait_for(work: Awaitable[T], timeout: float) -> T:
    """The result of `work`. After `timeout` seconds, cancel it and raise `TimeoutError`.

    After a stall, a plain timer fires before the reply that waits in the socket has been read. So the time is counted
    in steps, and a stall of any length uses up only one. If the last step ends late, a short grace follows it.
    """
    task, loop = asyncio.ensure_future(work), asyncio.get_running_loop()
    step = timeout / _STEPS
    try:
        for count, wait in enumerate([step] * _STEPS + [min(step, _LONGEST_GRACE)] * _MOST_GRACES, 1):
            due = loop.time() + wait
            await asyncio.wait([task], timeout=wait)
            if task.done():
                return task.result()
            if count >= _STEPS and loop.time() - due < _ON_TIME:
                break
        raise TimeoutError
    finally:
        if task.cancel():
            await asyncio.gather(task, return_exceptions=True)

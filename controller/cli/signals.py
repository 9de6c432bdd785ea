"""SIGTERM, Ctrl-C, SIGHUP and `--for`, for the commands that keep running."""

from __future__ import annotations

import asyncio
import math
import signal
import sys
from collections.abc import Callable, Coroutine
from typing import Any

_STOPS = (signal.SIGTERM, signal.SIGINT)


def exit_quietly_on_stop() -> None:
    """Exit with status 0 on a stop signal. For start-up, when no output has been written yet."""
    for number in _STOPS:
        signal.signal(number, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)


def on_stop(stop: Callable[[], object], after: float = math.inf) -> None:
    loop = asyncio.get_running_loop()
    timer = loop.call_later(after, stop) if math.isfinite(after) else None

    def signalled() -> None:
        if timer:
            timer.cancel()
        stop()

    for number in _STOPS:
        loop.add_signal_handler(number, signalled)


async def until_stopped(work: Coroutine[Any, Any, None], after: float = math.inf) -> bool:
    """Run `work` until it ends, a stop signal arrives or `after` seconds pass. Return whether it ended."""
    task = asyncio.create_task(work)
    on_stop(task.cancel, after)
    await asyncio.wait([task])
    return not task.cancelled() and task.result() is None

"""Stalls the running event loop as SIGSTOP and SIGCONT would, in real or in virtual time."""

import asyncio
import time
from contextlib import contextmanager
from selectors import EVENT_WRITE
from unittest.mock import patch


def stall(seconds, when=lambda: True):
    """The loop stalls in its first wait `when` that holds. It wakes with its timers due, and its sockets unread."""
    selector = asyncio.get_running_loop()._selector
    select = selector.select

    def stopped(timeout):
        if timeout == 0:
            return []
        if not when():
            time.sleep(0.001)
            return [(key, EVENT_WRITE) for key, events in select(0) if events & EVENT_WRITE]
        del selector.select
        time.sleep(seconds)
        return []

    selector.select = stopped


@contextmanager
def virtual_time(stalls=()):
    """The monotonic clock starts at zero, and jumps to each timer. `stalls` lists when it stops, and for how long."""
    now, stalls = 0.0, list(stalls)

    def select(timeout):
        nonlocal now
        now += timeout
        if timeout and stalls and stalls[0][0] <= now:
            now += stalls.pop(0)[1]
        return []

    with patch("time.monotonic", lambda: now), patch.object(asyncio.get_running_loop()._selector, "select", select):
        yield

"""The computer that Stoker runs on: virtual clocks, and threads that run at once in their caller."""

import heapq
import itertools
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

BOOT_ID = "/proc/sys/kernel/random/boot_id"
READ_THE_DATE = ("controller.runtime.", "controller.history.", "apscheduler.")


class Machine:
    """`now` is true time, in seconds since the world began. The plant's events go on whether Stoker runs or not."""

    def __init__(self):
        self.now = 0.0
        self.booted_at = -1000.0
        self.utc_offset = 1_800_000_000.0
        self._events = []
        self._order = itertools.count()

    def monotonic(self):
        return self.now - self.booted_at

    def utc(self):
        return self.now + self.utc_offset

    def at(self, when, action, *arguments):
        heapq.heappush(self._events, (when, next(self._order), action, arguments))

    def advance(self, until, interrupted=()):
        """Run the plant's events up to `until`, or until one of them puts something in `interrupted`."""
        events = self._events
        while events and events[0][0] <= until and not interrupted:
            when, _, action, arguments = heapq.heappop(events)
            self.now = max(self.now, when)
            action(*arguments)
        if not interrupted:
            self.now = max(self.now, until)

    def installed(self):
        """A context in which this process has this machine's clocks and no threads."""
        read_text = Path.read_text

        def read_boot_id(path, *arguments, **options):
            return f"boot at {self.booted_at}" if str(path) == BOOT_ID else read_text(path, *arguments, **options)

        patches = [
            patch.multiple(time, monotonic=self.monotonic, perf_counter=self.monotonic, time=self.utc),
            patch.object(Path, "read_text", read_boot_id),
            patch.object(ThreadPoolExecutor, "submit", _submit_inline),
            patch("controller.threads.threading", SimpleNamespace(Thread=_inline_thread)),
        ]
        for name, module in list(sys.modules.items()):
            if name.startswith(READ_THE_DATE) and vars(module).get("datetime") is datetime:
                patches.append(patch.object(module, "datetime", _VirtualDatetime))
        stack = ExitStack()
        for each in patches:
            stack.enter_context(each)
        return stack


class _AnyDatetime(type):
    def __instancecheck__(cls, value):
        return isinstance(value, datetime)


class _VirtualDatetime(datetime, metaclass=_AnyDatetime):
    @classmethod
    def now(cls, tz=None):
        return datetime.fromtimestamp(time.time(), tz)


def _submit_inline(executor, work, /, *arguments, **options):
    outcome = Future()
    try:
        outcome.set_result(work(*arguments, **options))
    except Exception as error:
        outcome.set_exception(error)
    return outcome


def _inline_thread(target, **_):
    return SimpleNamespace(start=target)

"""Logs to standard error, one line for each record, with secrets removed."""

from __future__ import annotations

import logging
import os
import queue
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_STDERR = 2
_BACKLOG = 10_000
_OWN_LOGGERS = ("controller", "drivers", "plant_models")


def printable(text: str) -> str:
    """Replace control characters, so that text cannot forge a log line or move a terminal's cursor."""
    return _CONTROL.sub(" ", text)


class _Formatter(logging.Formatter):
    def __init__(self, scrub: Callable[[str], str]) -> None:
        super().__init__("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
        self._scrub = scrub

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return printable(self._scrub(super().formatMessage(record)))

    def format(self, record: logging.LogRecord) -> str:
        return self._scrub(super().format(record))


class _DroppingQueueHandler(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


@contextmanager
def logging_to_stderr(scrub: Callable[[str], str], level: int = logging.INFO) -> Iterator[None]:
    """Log from a thread during this block, so that a blocked terminal or pipe never delays a scan."""
    records: queue.Queue[logging.LogRecord] = queue.Queue(_BACKLOG)
    handler = _DroppingQueueHandler(records)
    handler.setFormatter(_Formatter(scrub))
    listener = QueueListener(records, _Stderr())
    listener.start()
    logging.getLogger().addHandler(handler)
    for name in _OWN_LOGGERS:
        logging.getLogger(name).setLevel(level)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with records.all_tasks_done:
            drained = records.all_tasks_done.wait_for(lambda: not records.unfinished_tasks, timeout=2.0)
        if drained:
            listener.stop()


class _Stderr(logging.Handler):
    """Writes without a lock. If the pipe were blocked, the interpreter would wait for that lock at exit."""

    def handle(self, record: logging.LogRecord) -> bool:
        with suppress(OSError, ValueError):
            if sys.stderr is sys.__stderr__:
                os.write(_STDERR, f"{record.getMessage()}\n".encode(errors="replace"))
            else:  # a live display has replaced standard error
                print(record.getMessage(), file=sys.stderr)
        return True

"""Processes that simulate, each at the end of a pipe."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection


class Worker:
    """Runs `serve(pipe, *arguments)`. It is deaf to Ctrl-C from birth, so its owner must `end` it."""

    def __init__(self, serve: Callable[..., None], *arguments: object) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, *arguments))
        resource_tracker.ensure_running()  # its start would lift the mask
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def telling(pipe: Connection) -> Callable[[float], bool]:
    """For a run that sends its share done, and always goes on."""

    def tell(done: float) -> bool:
        pipe.send(done)
        return True

    return tell

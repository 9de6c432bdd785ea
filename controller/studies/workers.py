"""Processes that simulate, each at the end of a pipe."""

from __future__ import annotations

import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

# A multiprocessing.Process prints a traceback if its owner dies as it starts, and runs the owner's script again.
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import begin; begin(int(sys.argv[1]))"


def begin(handle: int) -> None:
    """The worker's side: its first message says what to run."""
    pipe = Connection(handle)
    try:
        serve, arguments = pipe.recv()
    except (EOFError, OSError):
        return
    serve(pipe, *arguments)


class Worker:
    """Runs `serve(pipe, *arguments)`. It is deaf to Ctrl-C from birth, so its owner must `end` it."""

    def __init__(self, serve: Callable[..., None], *arguments: object) -> None:
        self.pipe, theirs = Pipe()
        command = [sys.executable, "-c", _START, str(theirs.fileno()), *map(str, sys.path)]
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            theirs.close()
        with suppress(OSError):  # the owner finds it dead at its next message
            self.pipe.send((serve, arguments))

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self.pipe.close()


def telling(pipe: Connection) -> Callable[[float], bool]:
    """For a run that sends its share done, and always goes on."""

    def tell(done: float) -> bool:
        pipe.send(done)
        return True

    return tell

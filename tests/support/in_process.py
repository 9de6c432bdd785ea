"""Runs the `stoker` command in the test's own process, which saves the seconds that a new one takes to start."""

import io
import logging
import os
import signal
import sys
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from controller.cli.main import main


class Finished(NamedTuple):
    status: int
    stdout: str
    stderr: str


def call(arguments, folder, environment):
    """Everything that a command may change in its process is put back afterwards."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.getsignal(number))
        for logger in map(logging.getLogger, ("controller", "drivers", "plant_models")):
            stack.callback(logger.setLevel, logger.level)
        for change in (
            chdir(folder),
            redirect_stdout(out),
            redirect_stderr(err),
            patch.dict(os.environ, environment, clear=True),
            patch.object(sys, "argv", ["stoker", *arguments]),
            patch.object(logging.root, "handlers", []),  # without pytest's, a library's warning reaches `err`
        ):
            stack.enter_context(change)
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
    return Finished(status, *(each.buffer.getvalue().decode().replace("\r\n", "\n") for each in (out, err)))

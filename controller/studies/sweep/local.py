"""Runs a sweep on this machine. Each process does one run after another, and is replaced if it dies."""

from __future__ import annotations

import shutil
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from controller.studies.sweep.portable_run import Job
from controller.studies.sweep.work import Outcome, run_job
from controller.studies.workers import Pool, Worker, telling


def _serve(pipe: Connection, folder: Path) -> None:
    """A worker's loop. It ends when the pipe closes, and so also when the sweep is killed."""
    with suppress(EOFError, OSError):
        while True:
            job, files = pipe.recv()
            pipe.send(run_job(job, files, folder, telling(pipe)))
    shutil.rmtree(folder, ignore_errors=True)


class _Worker(Worker):
    def __init__(self) -> None:
        self.has: set[str] = set()
        self._folder = Path(tempfile.mkdtemp(prefix="stoker-sweep-"))
        super().__init__(_serve, self._folder)

    def end(self) -> None:
        super().end()
        shutil.rmtree(self._folder, ignore_errors=True)


class LocalWorkers(Pool[_Worker]):
    """A pool of `workers` processes. Each is sent a data file only once."""

    def __init__(self, files: dict[str, bytes], workers: int) -> None:
        super().__init__(_Worker, workers)
        self._files = files

    def start(self, number: int, job: Job) -> None:
        worker = self.assign(number)
        worker.send((job, {name: self._files[name] for name in job.files if name not in worker.has}))
        worker.has.update(job.files)

    def news(self) -> list[tuple[int, float | Outcome]]:
        died = Outcome(error="its process died; if memory is short, try fewer --jobs")
        return [(number, died if message is None else message) for number, message in self.messages()]


def local_workers(files: dict[str, bytes], count: int) -> LocalWorkers:
    return LocalWorkers(files, count)

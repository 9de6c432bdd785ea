"""Workers on this machine. Each process does one run after another, and is replaced if it dies."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path

from controller.studies.sweep.portable_run import Job
from controller.studies.sweep.work import Outcome, run_job
from controller.studies.workers import Worker, telling


def _serve(pipe: Connection, folder: Path) -> None:
    """Ends when the pipe does, so also when the sweep is killed."""
    with suppress(EOFError, OSError):
        while True:
            job, files = pipe.recv()
            pipe.send(run_job(job, files, folder, telling(pipe)))
    shutil.rmtree(folder, ignore_errors=True)


class _Worker(Worker):
    def __init__(self) -> None:
        self.number: int | None = None
        self.has: set[str] = set()
        self._folder = Path(tempfile.mkdtemp(prefix="stoker-sweep-"))
        super().__init__(_serve, self._folder)

    def end(self) -> None:
        super().end()
        shutil.rmtree(self._folder, ignore_errors=True)


class LocalWorkers:
    def __init__(self, files: dict[str, bytes], workers: list[_Worker]) -> None:
        self._files, self._workers = files, workers

    def has_room(self) -> bool:
        return any(worker.number is None for worker in self._workers)

    def start(self, number: int, job: Job) -> None:
        place = [worker.number for worker in self._workers].index(None)
        if not self._workers[place].is_alive():
            self._workers[place].end()
            self._workers[place] = _Worker()
        worker = self._workers[place]
        worker.number = number
        with suppress(OSError):  # `news` finds it dead
            worker.pipe.send((job, {name: self._files[name] for name in job.files if name not in worker.has}))
        worker.has.update(job.files)

    def news(self) -> list[tuple[int, float | Outcome]]:
        busy = {worker.pipe: (worker, worker.number) for worker in self._workers if worker.number is not None}
        ready, news = wait(list(busy), timeout=0.1), []
        for worker, number in (pair for pipe, pair in busy.items() if pipe in ready):
            try:
                message = worker.pipe.recv()
            except (EOFError, OSError):
                worker.end()
                message = Outcome(error="its process died; if memory is short, try fewer --jobs")
            if isinstance(message, Outcome):
                worker.number = None
            news.append((number, message))
        return news


@contextmanager
def local_workers(files: dict[str, bytes], count: int) -> Iterator[LocalWorkers]:
    """No process outlives the block."""
    workers: list[_Worker] = []
    try:
        workers.extend(_Worker() for _ in range(count))
        yield LocalWorkers(files, workers)
    finally:
        for worker in workers:
            worker.end()

"""A sweep's workers: how one simulates a job, their interface, and the pool of them on this machine."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol

from controller.simulation.simulate import Simulation, run_watched
from controller.site.errors import SiteError
from controller.site.load import load_site
from controller.studies.sweep.portable_run import Job, unpack
from controller.studies.workers import Pool, Worker, telling


@dataclass(frozen=True)
class Outcome:
    """A run's `result`, as `simulate --json` would print it, or the `error` that prevented one."""

    result: dict[str, Any] | None = None
    error: str | None = None

    @property
    def kpis(self) -> Mapping[str, Any]:
        kpis: Mapping[str, Any] = self.result["kpi"] if self.result else {}
        return kpis


class WorkersLostError(Exception):
    """The workers are gone, so nothing more can run. Finished runs remain valid."""


class Workers(Protocol):
    """A set of workers, local or on a cluster. Each run is identified by a number."""

    def has_room(self) -> bool: ...

    def start(self, number: int, job: Job) -> None: ...

    def news(self) -> list[tuple[int, float | Outcome]]:
        """Wait briefly for news, and return each run's share done or its outcome."""


def failure(error: Exception) -> Outcome:
    """An error as a one-line outcome, without the packed site's paths and lines, which mean nothing to the user."""
    if isinstance(error, SiteError):
        text = "; ".join(f"{found.key}: {found.message}" if found.path else found.message for found in error.findings)
    else:
        text = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    return Outcome(error=re.sub(r"(?<!\S)\S*\b[0-9a-f]{32}/", "", " ".join(text[:2000].split())))


def run_job(job: Job, files: dict[str, bytes], folder: Path, go_on: Callable[[float], bool]) -> Outcome:
    """Simulate a job. Any error becomes its outcome, so that the other runs go on."""
    site = None
    try:
        site = load_site(unpack(job, files, folder))
        simulation = Simulation(site)
        if not run_watched(simulation, [], go_on):
            return Outcome(error="its worker was told to stop")
        result = json.loads(json.dumps(simulation.result()), parse_constant=lambda _: None)
    except Exception as error:
        text = str(failure(error).error)
        return Outcome(error=site.scrub(text) if site else text)
    if result["balance_error"] is None:
        return Outcome(error="the plant's numbers overflowed; check the values")
    return Outcome(result)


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

"""Runs a sweep on a Dask cluster. Its workers need the same version of Stoker, but none of the user's files."""

from __future__ import annotations

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

from controller.studies.sweep.portable_run import Job, build
from controller.studies.sweep.work import Outcome, WorkersLostError, run_job

_TIMEOUT = 10
_MOST_AT_ONCE = 1000
_LOOK_EVERY = 5.0
_INSTALL = "install this same Stoker, with its `dask` extra, on the scheduler and on every worker"

# A simulation holds the GIL, so a worker would gain nothing from running two at once.
_one_at_a_time = threading.Lock()


def require_dask(address: str) -> None:
    if find_spec("distributed") is None:
        raise ValueError("--scheduler needs Dask, which is not installed; in the clone, run: pip install '.[dask]'")
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port:
            return
    raise ValueError("--scheduler: write the address as tcp://HOST:PORT, as `dask scheduler` prints it")


class _DataFiles:
    """Wraps a sweep's data files, because Dask would search a bare dict for tasks."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = files


def _run(job: Job, data: _DataFiles, wanted: str) -> Outcome:
    from distributed import get_worker

    if build() != wanted:
        return Outcome(error=f"the worker has Stoker {build()}, and this is {wanted}; {_INSTALL}")
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def is_wanted(_: float) -> bool:
        return task.state != "cancelled" and worker.status.name not in ("closing", "closed")

    with _one_at_a_time, TemporaryDirectory(prefix="stoker-sweep-", dir=worker.local_directory) as folder:
        return run_job(job, data.files, Path(folder), is_wanted)


class ClusterWorkers:
    def __init__(self, client: Any, files: dict[str, bytes], most: int, say: Callable[[str], None]) -> None:
        self._client, self._most, self._say = client, most, say
        # A task rather than scattered data, so that the scheduler can make it again when workers die.
        self._data = client.submit(_DataFiles, files, pure=False)
        self._running: dict[str, tuple[int, Job, Any]] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._suspects: list[tuple[int, Job]] = []
        self._alone: int | None = None
        self._look_at, self._has_no_workers = 0.0, False

    def has_room(self) -> bool:
        return len(self._running) < self._most and not self._suspects and self._alone is None

    def start(self, number: int, job: Job) -> None:
        with self._connected():
            future = self._client.submit(_run, job, self._data, build(), pure=False)
        self._running[future.key] = number, job, future
        future.add_done_callback(self._done.put)

    def news(self) -> list[tuple[int, float | Outcome]]:
        """Collect results. Dask blames a worker's death on all its runs, so each of them is retried alone."""
        from distributed import KilledWorker

        if self._suspects and not self._running:
            self._alone, job = self._suspects.pop(0)
            self.start(self._alone, job)
        try:
            future = self._done.get(timeout=0.1)
        except queue.Empty:
            self._look_for_workers()
            return []
        number, job, _ = self._running.pop(future.key)
        was_alone, self._alone = self._alone == number, None
        with self._connected():
            try:
                return [(number, future.result())]
            except KilledWorker:
                if was_alone:
                    return [(number, Outcome(error="each worker that tried it died; see the workers' logs"))]
        self._suspects.append((number, job))
        return []

    def _look_for_workers(self) -> None:
        if time.monotonic() >= self._look_at:
            self._look_at = time.monotonic() + _LOOK_EVERY
            with self._connected():
                has_no_workers = not self._client.nthreads()
            if has_no_workers and not self._has_no_workers:
                self._say("the cluster has no workers; waiting for one")
            self._has_no_workers = has_no_workers

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn Dask's errors into `WorkersLostError`. A run's own errors are in its outcome, and never raised."""
        from concurrent.futures import CancelledError

        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise WorkersLostError("the connection to the scheduler was lost") from None
            raise WorkersLostError(f"the cluster cannot run Stoker ({str(error)[:200]}); {_INSTALL}") from None


@contextmanager
def cluster_workers(
    files: dict[str, bytes], address: str, most: int | None, say: Callable[[str], None]
) -> Iterator[ClusterWorkers]:
    """Connect to a cluster. When the block ends, waiting runs are dropped and running ones stop."""
    import distributed

    for name in ("distributed", "distributed.client"):  # their tracebacks would repeat our errors
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_TIMEOUT, set_as_default=False)
    except Exception:
        raise WorkersLostError(
            f"no Dask scheduler answers at {address}; check the address, and that `dask scheduler` runs there"
        ) from None
    try:
        yield ClusterWorkers(client, files, most or _MOST_AT_ONCE, say)
    finally:
        with suppress(OSError):
            client.close(timeout=_TIMEOUT)

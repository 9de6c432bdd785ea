"""Several variants of a site, simulated in parallel, and what each saves against one of them."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from controller.site.document import Change
from controller.site.load import load_site
from controller.studies.recording import Recorder, Recording
from controller.studies.running import run_watched
from controller.studies.simulate import Simulation
from plant_models.units import tidy

Result = dict[str, Any]
Figures = dict[str, float | None]

_SAVINGS = {"cost": ("cost_saved", "cost_saved_share"), "co2_kg": ("co2_saved_kg", "co2_saved_share")}
SAVINGS = [name for names in _SAVINGS.values() for name in names]


class WorkerDiedError(Exception):
    """The process that ran the variant named in the message ended without a result."""


@dataclass(frozen=True)
class Run:
    result: Result
    recording: Recording | None = None


def _work(pipe: Connection, path: Path, share: float | None) -> None:
    """Answer each list of changes with shares done, and then a run or an error. Ends when the pipe does."""

    def tell(done: float) -> bool:
        pipe.send(done)
        return True

    with suppress(EOFError, ConnectionError):
        while True:
            try:
                simulation = Simulation(load_site(path, pipe.recv()))
                recorder = Recorder(simulation, share) if share else None
                run_watched(simulation, [recorder.record] if recorder else [], tell)
                pipe.send(Run(simulation.result(), recorder.finish() if recorder else None))
            except ValueError as error:
                pipe.send(ValueError(str(error)))


@contextmanager
def _workers(count: int, path: Path, share: float | None) -> Iterator[list[Connection]]:
    """A pipe to each of `count` processes. They are deaf to Ctrl-C from birth, and none outlives the block."""
    context, processes, pipes = multiprocessing.get_context("spawn"), [], []
    resource_tracker.ensure_running()  # its start would lift the mask
    try:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                process = context.Process(target=_work, args=(theirs, path, share))
                process.start()
                theirs.close()
                processes.append(process)
                pipes.append(ours)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield pipes
    finally:
        for process in processes:
            process.kill()
        for process, pipe in zip(processes, pipes, strict=True):
            process.join()
            pipe.close()


def simulate_all(
    path: Path,
    variants: Mapping[str, Sequence[Change]],
    jobs: int | None = None,
    record: bool = False,
    go_on: Callable[[Mapping[str, float]], bool] = lambda _: True,
) -> dict[str, Run]:
    """Each variant's run, in the order given, with its recording if `record`.

    `go_on` hears the share done of each variant that has begun, a few times a second. If it says no,
    the workers end at once and only the finished runs are returned.
    """
    waiting, count = list(variants), min(len(variants), jobs or os.cpu_count() or 1)
    busy: dict[Connection, str] = {}
    done: dict[str, float] = {}
    runs: dict[str, Run] = {}
    with _workers(count, path, 1 / len(variants) if record else None) as pipes:
        while go_on(done) and (waiting or busy):
            ready = wait(list(busy), timeout=0.1) if busy else []
            for pipe in pipes:
                try:
                    if pipe in ready:
                        message = pipe.recv()
                        if isinstance(message, ValueError):
                            raise ValueError(f"{busy[pipe]}: {message}")
                        done[busy[pipe]] = 1.0 if isinstance(message, Run) else message
                        if isinstance(message, Run):
                            runs[busy.pop(pipe)] = message
                    if waiting and pipe not in busy:
                        busy[pipe] = waiting.pop(0)
                        pipe.send(variants[busy[pipe]])
                except (EOFError, OSError):
                    raise WorkerDiedError(busy[pipe]) from None
    return {name: runs[name] for name in variants if name in runs}


def length(result: Result) -> float:
    """Of a run, in seconds."""
    return (datetime.fromisoformat(result["end"]) - datetime.fromisoformat(result["start"])).total_seconds()


def _saved(result: Result, baseline: Result | None) -> Figures:
    saved: Figures = dict.fromkeys(SAVINGS)
    if baseline is not None and length(baseline) == length(result):
        for kpi, (amount, share) in _SAVINGS.items():
            before, after = baseline["kpi"][kpi], result["kpi"][kpi]
            if before is not None and after is not None:
                saved[amount] = tidy(before - after, 10)
                saved[share] = tidy((before - after) / abs(before), 10) if before else None
    return saved


@dataclass(frozen=True)
class Comparison:
    """The baseline is missing from `results` if its run was stopped."""

    results: Mapping[str, Result]
    baseline: str

    def savings(self) -> dict[str, Figures]:
        """Of each other run. None where a tariff is missing, or the two runs differ in length."""
        baseline = self.results.get(self.baseline)
        return {name: _saved(result, baseline) for name, result in self.results.items() if name != self.baseline}

    def kpis(self) -> dict[str, Figures]:
        """By KPI, and then by run."""
        columns = {
            name: {
                "bought_kwh": tidy(result["kpi"]["electricity_kwh"] + result["kpi"]["fuel_kwh"], 10),
                **result["kpi"],
            }
            for name, result in self.results.items()
        }
        names = dict.fromkeys(kpi for column in columns.values() for kpi in column)
        return {kpi: {name: column.get(kpi) for name, column in columns.items()} for kpi in names}

    def saved(self) -> dict[str, Figures]:
        """The savings, laid out as `kpis` is."""
        savings = self.savings()
        return {figure: {name: savings.get(name, {}).get(figure) for name in self.results} for figure in SAVINGS}

    def change(self, row: Figures, name: str) -> float | None:
        """How far a run's figure is from the baseline's, as a share of that."""
        before, after = row.get(self.baseline), row[name]
        return (after - before) / abs(before) if before and after is not None and name != self.baseline else None

    def caveats(self) -> list[str]:
        if self.baseline not in self.results:
            return [f"the baseline, {self.baseline}, did not finish, so there are no savings"]
        if len({length(result) for result in self.results.values()}) > 1:
            return ["these runs differ in length, and only those as long as the baseline have savings; give --duration"]
        if len({result["start"] for result in self.results.values()}) > 1:
            return ["these runs do not all cover the same time"]
        return []

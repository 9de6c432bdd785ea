"""Several variants of a site, simulated in parallel."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from controller.site.document import Change
from controller.site.load import load_site
from controller.studies.simulate import Simulation


def _simulate(path: Path, changes: Sequence[Change]) -> dict[str, Any]:
    simulation = Simulation(load_site(path, changes))
    simulation.run()
    return simulation.result()


def simulate_all(
    path: Path, variants: Mapping[str, Sequence[Change]], jobs: int | None = None
) -> dict[str, dict[str, Any]]:
    """Each variant's result, in the order given. Ctrl-C ends the workers at once."""
    workers = min(len(variants), jobs or os.cpu_count() or 1)
    context, before = multiprocessing.get_context("spawn"), set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            runs = {name: pool.submit(_simulate, path, changes) for name, changes in variants.items()}
            return {name: run.result() for name, run in runs.items()}
        except BaseException:
            for worker in set(multiprocessing.active_children()) - before:
                worker.kill()
            raise

"""Simulates one job in a worker, and defines the interface of a sweep's workers."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from controller.simulation.simulate import Simulation, run_watched
from controller.site.errors import SiteError
from controller.site.load import load_site
from controller.studies.sweep.portable_run import Job, unpack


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

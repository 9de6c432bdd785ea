"""Checks a sweep before any of it runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.simulation.simulate import Simulation
from controller.site.errors import SiteError, without_secrets
from controller.site.load import load_site
from controller.site.reading.document import Change
from controller.studies.sweep.grid import Grid, Point
from controller.studies.sweep.portable_run import Packer, unpack
from controller.studies.sweep.work import Outcome, failure

_MOST_NUMBERS = 9
_MOST_TRIES = 25


@dataclass
class Checked:
    kpis: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    failed: dict[Point, Outcome] = field(default_factory=dict)
    name: str = ""
    secrets: dict[str, str] = field(default_factory=dict)

    def scrub(self, text: str) -> str:
        return without_secrets(text, self.secrets)


def _spread(count: int, most: int) -> list[int]:
    """Up to `most` indices, evenly spread from the first to the last."""
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})


def check(packer: Packer, grid: Grid, shared: Sequence[Change], go_on: Callable[[], bool]) -> Checked:
    """Find a grid point that can start. From there, try each axis's values, or a sample of a long numeric axis.

    If no point can start, the fault lies in no single value, and the first error is raised.
    """
    with TemporaryDirectory(prefix="stoker-sweep-") as folder:
        return _check(packer, grid, shared, go_on, Path(folder))


def _check(packer: Packer, grid: Grid, shared: Sequence[Change], go_on: Callable[[], bool], folder: Path) -> Checked:
    checked, errors = Checked(), []
    sound: set[Point] = set()

    def starts(point: Point) -> bool:
        if point not in sound and point not in checked.failed and go_on():
            try:
                changes = grid.changes(point, shared)
                site = load_site(packer.path, changes)  # load the user's files first, so that errors name their lines
                kpis = Simulation(load_site(unpack(packer.job(changes), packer.files, folder))).accounts.kpis()
            except Exception as error:
                errors.append(error)
                checked.failed[point] = failure(error)
            else:
                checked.kpis |= dict.fromkeys(kpis)
                checked.warnings |= dict.fromkeys(map(str, site.warnings))
                checked.name = site.scrub(site.name)
                checked.secrets |= site.secrets
                sound.add(point)
        return point in sound

    anchor = next(filter(starts, (grid.points[place] for place in _spread(len(grid.points), _MOST_TRIES))), None)
    if anchor is None:
        if not go_on():
            return checked
        raise errors[0] if isinstance(errors[0], SiteError) else ValueError(failure(errors[0]).error)
    for index, axis in enumerate(grid.axes):
        for place in _spread(len(axis.values), _MOST_NUMBERS) if axis.numbers else range(len(axis.values)):
            starts((*anchor[:index], place, *anchor[index + 1 :]))
    return checked

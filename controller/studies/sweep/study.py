"""The course of a sweep: checks it, takes finished runs from the journal, and gives the others to workers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.simulation.simulate import Simulation
from controller.simulation.wording import Wording
from controller.site.errors import SiteError, without_secrets
from controller.site.load import load_site
from controller.site.reading.document import Change
from controller.studies.sweep.grid import Grid, Point
from controller.studies.sweep.journal import Journal
from controller.studies.sweep.portable_run import Packer, unpack
from controller.studies.sweep.work import Outcome, Workers, failure

_MOST_NUMBERS = 9
_MOST_TRIES = 25


@dataclass
class Checked:
    """The findings of `check`. `kpis` and `warnings` are ordered sets."""

    kpis: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    failed: dict[Point, Outcome] = field(default_factory=dict)
    name: str = ""
    secrets: dict[str, str] = field(default_factory=dict)
    wordings: list[Wording] = field(default_factory=list)

    def scrub(self, text: str) -> str:
        return without_secrets(text, self.secrets)


def _spread(count: int, most: int) -> list[int]:
    """Up to `most` indices, evenly spread from the first to the last."""
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})


def check(packer: Packer, grid: Grid, shared: Sequence[Change], go_on: Callable[[], bool]) -> Checked:
    """Find a grid point that can start. From there, try each axis's values, or a sample of a long numeric axis.

    If no point can start, the fault lies in no single value, and the first error is raised.
    """
    checked, errors = Checked(), list[Exception]()
    sound: set[Point] = set()

    def starts(point: Point) -> bool:
        if point not in sound and point not in checked.failed and go_on():
            try:
                changes = grid.changes(point, shared)
                site = load_site(packer.path, changes)  # load the user's files first, so that errors name their lines
                kpis = Simulation(load_site(unpack(packer.job(changes), packer.files, Path(folder)))).accounts.kpis()
            except Exception as error:
                errors.append(error)
                checked.failed[point] = failure(error)
            else:
                checked.kpis |= dict.fromkeys(kpis)
                checked.warnings |= dict.fromkeys(map(str, site.warnings))
                checked.name = site.scrub(site.name)
                checked.secrets |= site.secrets
                checked.wordings.append(Wording.of(site))
                sound.add(point)
        return point in sound

    with TemporaryDirectory(prefix="stoker-sweep-") as folder:
        anchor = next(filter(starts, (grid.points[place] for place in _spread(len(grid.points), _MOST_TRIES))), None)
        if anchor is None:
            if not go_on():
                return checked
            raise errors[0] if isinstance(errors[0], SiteError) else ValueError(failure(errors[0]).error)
        for index, axis in enumerate(grid.axes):
            for place in _spread(len(axis.values), _MOST_NUMBERS) if axis.numbers else range(len(axis.values)):
                starts((*anchor[:index], place, *anchor[index + 1 :]))
    return checked


class Study:
    """The state of a checked sweep. At first, `outcomes` holds only the runs that failed the checks."""

    def __init__(
        self, grid: Grid, shared: Sequence[Change], packer: Packer, journal: Journal, failed: Mapping[Point, Outcome]
    ) -> None:
        self._grid, self._shared, self._packer, self._journal = grid, shared, packer, journal
        self._keys: dict[Point, str] = {}
        self.outcomes = dict(failed)
        self.variables: set[str] = set()

    def pack(self, go_on: Callable[[], bool]) -> None:
        """Compute each run's key. This also reads the data files."""
        for point in self.waiting():
            if not go_on():
                return
            try:
                job = self._packer.job(self._grid.changes(point, self._shared))
            except ValueError as error:
                self.outcomes[point] = failure(error)
            else:
                self._keys[point] = job.key
                self.variables.update(job.variables)

    def resume(self) -> int:
        """Load finished runs from the journal, and return how many there were."""
        results = self._journal.read(set(self._keys.values()))
        known = {point: Outcome(results[key]) for point, key in self._keys.items() if key in results}
        self.outcomes |= known
        return len(known)

    def waiting(self) -> list[Point]:
        return [point for point in self._grid.points if point not in self.outcomes]

    def run(self, workers: Workers, go_on: Callable[[float], bool], on_failure: Callable[[Point], None]) -> None:
        """Run what is waiting. `go_on` gets the share done a few times a second, and returns False to stop."""
        points = self.waiting()
        waiting, finished = deque(enumerate(points)), 0
        running: dict[int, float] = {}
        while (waiting or running) and go_on((finished + sum(running.values())) / len(points)):
            while waiting and workers.has_room():
                number, point = waiting.popleft()
                workers.start(number, self._packer.job(self._grid.changes(point, self._shared)))
                running[number] = 0.0
            for number, news in workers.news():
                if not isinstance(news, Outcome):
                    running[number] = news
                    continue
                del running[number]
                finished += 1
                self.outcomes[points[number]] = news
                if news.result is None:
                    on_failure(points[number])
                else:
                    self._journal.add(self._keys[points[number]], news.result)

"""A sweep in progress: takes finished runs from the journal, and gives the others to workers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence

from controller.site.reading.document import Change
from controller.studies.sweep.grid import Grid, Point
from controller.studies.sweep.journal import Journal
from controller.studies.sweep.portable_run import Packer
from controller.studies.sweep.work import Outcome, Workers, failure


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

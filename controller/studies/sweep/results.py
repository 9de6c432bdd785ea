"""A sweep's results: a row for each run, the best run, and their JSON and CSV forms."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TextIO

from controller.simulation.csv_output import as_text
from controller.simulation.wording import Wording
from controller.site.sections.kpis import BUILT_IN_KPIS, DISCOMFORT
from controller.studies.sweep.goal import Goal, Kpis
from controller.studies.sweep.grid import Grid, Point
from controller.studies.sweep.work import Outcome

FORMAT = 1
DONE, FAILED, NOT_RUN = "done", "failed", "not run"
_MOST_ERRORS = 20


@dataclass(frozen=True)
class Row:
    """One run of the grid. `broken` lists the conditions that it does not meet, if it has finished."""

    point: Point
    outcome: Outcome
    broken: list[str]

    @property
    def kpis(self) -> Kpis:
        return self.outcome.kpis

    @property
    def status(self) -> str:
        return DONE if self.outcome.result else NOT_RUN if self.outcome.error is None else FAILED

    @property
    def meets(self) -> bool | None:
        return not self.broken if self.outcome.result else None


def figure(value: Any) -> str:
    """Format a KPI with enough digits to tell neighbouring runs apart."""
    if value is None or isinstance(value, bool):
        return "-" if value is None else "yes" if value else "no"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value + 0.0:.5g}"


class Results:
    """The rows of a sweep, and the `best` of them. In a tie, the first wins."""

    def __init__(
        self, grid: Grid, goal: Goal, outcomes: Mapping[Point, Outcome], wording: Wording | None = None
    ) -> None:
        self.grid, self.goal, self.wording = grid, goal, wording or Wording()
        found = ((point, outcomes.get(point, Outcome())) for point in grid.points)
        self.rows = [Row(point, run, goal.broken(run.kpis) if run.result else []) for point, run in found]
        self.done = self.having(DONE)
        self.kpis = [*dict.fromkeys(name for row in self.done for name in row.kpis)]
        self._scores = {
            row.point: score for row in self.done if row.meets and (score := goal.score(row.kpis)) is not None
        }
        scored = [row for row in self.done if row.point in self._scores]
        self.best = (max if goal.highest else min)(scored, key=lambda row: self._scores[row.point], default=None)

    def having(self, status: str) -> list[Row]:
        return [row for row in self.rows if row.status == status]

    def telling(self) -> list[str]:
        """The KPIs worth showing: the goal's, then those that differ between runs: discomfort, the site's, the rest."""
        differing = [name for name in self.kpis if len({figure(row.kpis.get(name)) for row in self.done}) > 1]
        own = [name for name in differing if name not in BUILT_IN_KPIS]
        comfort = [DISCOMFORT] * (DISCOMFORT in differing)
        return [*dict.fromkeys([*self.goal.kpis, *comfort, *own, *differing])] or self.kpis

    def headline(self) -> list[str]:
        """The KPIs that describe the best run: the goal's, and its discomfort if that is measured."""
        comfort = [DISCOMFORT] * (DISCOMFORT in self.kpis and self.wording.measures_comfort)
        return [*dict.fromkeys([*self.goal.kpis, *comfort])]

    def remark(self, row: Row) -> str:
        if row.status != DONE:
            return row.status
        return "best" if row is self.best else f"not {row.broken[0]}" if row.broken else ""

    def failures(self) -> list[str]:
        """A line for each different error."""
        points: dict[str | None, list[Point]] = {}
        for row in self.having(FAILED):
            points.setdefault(row.outcome.error, []).append(row.point)
        lines = [
            f"Failed with {self.grid.describe(first)}{f', and {len(others)} more' if others else ''}: {error}"
            for error, (first, *others) in points.items()
        ]
        return lines[:_MOST_ERRORS] + ["--csv has the other errors."] * (len(lines) > _MOST_ERRORS)

    def verdict(self) -> list[str]:
        """Sentences that say how the goal was met, the answer first."""
        goal, meeting = self.goal, sum(bool(row.meets) for row in self.done)
        among = f"{len(self.done)} {'finished ' * (len(self.done) < len(self.rows))}run{'s' * (len(self.done) > 1)}"
        if not self.done:
            return ["No run finished."]
        if not meeting:
            limited = dict.fromkeys(name for condition in goal.conditions for name in condition.inputs)
            return [f"None of the {among} meets {goal.where()}.", *map(self._range, limited)]
        met = [f"{meeting} of the {among} {'meets' if meeting == 1 else 'meet'} {goal.where()}."]
        met = met if goal.conditions else []
        if goal.objective is None:
            return met
        if self.best is None:
            return [f"There is no best run, because {goal.objective.text} is unknown in all that could be.", *met]
        score = self._scores[self.best.point]
        extreme = f"{'highest' if goal.highest else 'lowest'} {goal.objective.text}, {figure(score)}"
        extreme += f" {self.wording.currency}".rstrip() if goal.objective.text in ("cost", "demand_cost") else ""
        lines = [f"Best: {self.grid.describe(self.best.point)}, with the {extreme}.", *self._comfort(self.best), *met]
        if ties := sum(other == score for other in self._scores.values()) - 1:
            return [*lines, f"{ties} more {'is' if ties == 1 else 'are'} just as good."]
        ends = [
            label
            for axis, label, place in zip(self.grid.axes, self.grid.labels, self.best.point, strict=True)
            if axis.numbers and len(axis.numbers) > 2 and axis.numbers[place] in (min(axis.numbers), max(axis.numbers))
        ]
        return lines + [f"It is at an end of the range of {' and '.join(ends)}; a better may lie beyond."] * bool(ends)

    def _comfort(self, best: Row) -> list[str]:
        if DISCOMFORT not in self.headline():
            return []
        own, least = figure(best.kpis[DISCOMFORT]), figure(min(row.kpis[DISCOMFORT] for row in self.done))
        others = "and no run has less" if own == least else f"against {least} K·h in the most comfortable run"
        return [f"Its discomfort is {own} K·h, {others}."]

    def _range(self, name: str) -> str:
        values = [row.kpis[name] for row in self.done if row.kpis.get(name) is not None]
        if not values:
            return f"{name} is unknown in all of them."
        low, high = figure(min(values)), figure(max(values))
        return f"{name} is {low} in all of them." if low == high else f"{name} goes from {low} to {high}."

    def document(self) -> dict[str, Any]:
        goal = self.goal
        return {
            "format": FORMAT,
            "vary": {axis.path: {"values": [*axis.values], "unit": axis.unit or None} for axis in self.grid.axes},
            "maximise" if goal.highest else "minimise": goal.objective.text if goal.objective else None,
            "where": [condition.text for condition in goal.conditions],
            "best": self._entry(self.best) if self.best else None,
            "runs": [self._entry(row) for row in self.rows],
        } | ({"stopped_early": True} if self.having(NOT_RUN) else {})

    def _entry(self, row: Row) -> dict[str, Any]:
        values = {axis.path: axis.plain(place) for axis, place in zip(self.grid.axes, row.point, strict=True)}
        head = {"values": values, "status": row.status, "error": row.outcome.error, "meets": row.meets}
        return head | (row.outcome.result or {"kpi": None})

    def write_csv(self, file: TextIO) -> None:
        axes, table = self.grid.axes, csv.writer(file)
        varied = [f"{axis.path} [{axis.unit}]" if axis.unit else axis.path for axis in axes]
        table.writerow(map(as_text, [*varied, *self.kpis, "status", "meets", "best", "error"]))
        for row in self.rows:
            cells: list[Any] = [axis.plain(place) for axis, place in zip(axes, row.point, strict=True)]
            cells += [*map(row.kpis.get, self.kpis), row.status, row.meets, row is self.best, row.outcome.error]
            table.writerow(map(_cell, cells))


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, str) else int(value) if isinstance(value, bool) else value

"""The report of `stoker sweep`, with its charts of a KPI over one or two axes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from controller.reports.charts import Figure, colour, label
from controller.reports.formatting import kpi_heading, kpi_label, span
from controller.reports.page import Cell, Chart, Page, Part, Section, Table, Text, Tile, Tiles
from controller.studies.sweep.grid import Point
from controller.studies.sweep.results import Results, Row, figure

_MOST_LINES = 8
_MOST_CHARTS = 13
_MOST_ROWS = 1000
_INK = "#1d2733"
_SHADES = [[0, "#fdf3e3"], [0.5, "#f0b45c"], [1, "#cf5a26"]]
_MOST_TICKS, _MOST_LINE_TICKS = 12, 7
_MOST_WRITTEN = 80


def sweep_page(site: str, results: Results, conditions: Sequence[str] = (), warnings: Sequence[str] = ()) -> Page:
    spans = {span(row.outcome.result) for row in results.done if row.outcome.result}
    subtitle = f"A sweep of {' and '.join(results.grid.labels)}" + (f", {spans.pop()}" if len(spans) == 1 else "")
    sections = [answer(results, warnings), plots(results), runs(results)]
    return Page(site, subtitle, conditions, [section for section in sections if section.parts])


def answer(results: Results, warnings: Sequence[str]) -> Section:
    grid, best = results.grid, results.best
    parts: list[Part] = []
    if best:
        tiles = [Tile(name, value) for name, value in zip(grid.labels, grid.values(best.point), strict=True)]
        for kpi in results.headline():
            name, unit = kpi_label(kpi, results.wording)
            tiles.append(Tile(name, figure(best.kpis.get(kpi)), unit))
        parts.append(Tiles(tiles))
    if verdict := results.verdict():
        parts.append(Text(" ".join(verdict), warning=not any(row.meets for row in results.done)))
    parts += [Text(notice, warning=True) for notice in (*warnings, *results.failures())]
    return Section("Best run" if results.goal.objective else "Notes", parts)


def plots(results: Results) -> Section:
    """Plot the KPIs. The longest numeric axis is horizontal, and the next gives the lines or a heat map's rows."""
    if not results.done:
        return Section("Plots", [])
    axes, labels = results.grid.axes, results.grid.labels
    sizes = [len(axis.values) for axis in axes]
    across, *others = sorted(range(len(axes)), key=lambda i: (sizes[i] == 1, not axes[i].numbers, -sizes[i]))
    up = others.pop(0) if others and sizes[others[0]] > 1 else None
    through = (results.best or results.done[0]).point
    plane = Plane(results, across, up, through)
    few_lines = up is None or sizes[up] <= _MOST_LINES

    legend = ["The star is the best run."] if results.best else []
    if results.goal.conditions:
        legend.append(f"Hollow or crossed runs do not meet {results.goal.where()}.")
    if up is not None and few_lines:
        legend.append(f"Each line is a value of {labels[up]}.")
    if others:
        legend.append(f"All are for {', '.join(f'{labels[i]} = {axes[i].values[through[i]]}' for i in others)}.")
    parts: list[Part] = [Text(" ".join(legend))] if legend else []
    for place, kpi in enumerate(results.telling()[:_MOST_CHARTS]):
        name, unit = kpi_label(kpi, results.wording)
        if up is not None and (place == 0 or not few_lines):
            parts.append(Chart(name, plane.heat_map(kpi, unit), 360))
        if few_lines:
            leads = place == 0 and up is None
            parts.append(Chart(name, plane.lines(kpi, unit), 340 if leads else 260, wide=leads))
    return Section("Plots", parts)


def runs(results: Results) -> Section:
    kpis = [*dict.fromkeys([*results.telling(), *results.kpis])]
    rows = []
    for row in results.rows[:_MOST_ROWS]:
        first, *others = results.grid.values(row.point)
        figures = [figure(row.kpis.get(kpi)) for kpi in kpis]
        rows.append([Cell(first, results.remark(row)), *map(Cell, (*others, *figures))])
    headings = [*results.grid.labels, *(kpi_heading(kpi, results.wording) for kpi in kpis)]
    parts: list[Part] = [Table("", headings, rows)]
    if len(results.rows) > _MOST_ROWS:
        parts.append(Text(f"These are the first {_MOST_ROWS:,} of {len(results.rows):,} runs. --csv has them all."))
    return Section("Each run", parts)


class Plane:
    """A slice of the grid along the axes `across` and, if given, `up`. The other axes are fixed at `through`."""

    def __init__(self, results: Results, across: int, up: int | None, through: Point) -> None:
        self._results, self._across, self._up = results, across, up
        rows: Mapping[Point, Row] = {row.point: row for row in results.rows}
        self._columns = self._places(across)
        self._lines = [0] if up is None else self._places(up)
        self._rows = [
            [
                rows[tuple({across: column, up: line}.get(index, held) for index, held in enumerate(through))]
                for column in self._columns
            ]
            for line in self._lines
        ]

    def _places(self, index: int) -> list[int]:
        axis = self._results.grid.axes[index]
        return sorted(range(len(axis.values)), key=axis.numbers.__getitem__ if axis.numbers else int)

    def _title(self, index: int) -> dict[str, str]:
        grid = self._results.grid
        return {"text": label(", ".join(filter(None, (grid.labels[index], grid.axes[index].unit))))}

    def _categories(self, index: int, places: Sequence[int]) -> dict[str, Any]:
        """A chart axis that places the values at 0, 1, 2 and so on."""
        axis, every = self._results.grid.axes[index], -(-len(places) // _MOST_TICKS)
        texts = [figure(axis.numbers[place]) if axis.numbers else _short(axis.values[place]) for place in places]
        ticks = {"tickvals": [*range(len(places))][::every], "ticktext": [*map(label, texts)][::every]}
        return {"title": self._title(index), "zeroline": False, "showgrid": False, "fixedrange": True, **ticks}

    def _hover(self, row: Row, kpi: str) -> str:
        value = f"{kpi_heading(kpi, self._results.wording)}: {figure(row.kpis.get(kpi))}"
        lines = self._results.grid.describe(row.point), value, self._results.remark(row)
        return "<br>".join(map(label, filter(None, lines)))

    def _star(self, xs: Sequence[float], kpi: str | None) -> list[dict[str, Any]]:
        """A star on the best run: at the height of its `kpi`, or with None in its row of the heat map."""
        return [
            {
                "type": "scatter",
                "mode": "markers",
                "x": [xs[column]],
                "y": [_number(row, kpi) if kpi else line],
                "marker": {"symbol": "star", "size": 16, "color": _INK, "line": {"color": "#fff", "width": 1}},
                "hoverinfo": "skip",
            }
            for line, rows in enumerate(self._rows)
            for column, row in enumerate(rows)
            if row is self._results.best
        ]

    def lines(self, kpi: str, unit: str) -> Figure:
        axes = self._results.grid.axes
        numbers = axes[self._across].numbers
        xs = [numbers[place] for place in self._columns] if numbers else [*range(len(self._columns))]
        data = [
            {
                "type": "scatter",
                "mode": "lines+markers" if numbers else "markers",
                "x": xs,
                "y": [_number(row, kpi) for row in rows],
                "line": {"color": colour(line), "width": 2},
                "marker": {
                    "size": 9 if len(xs) <= 40 else 5,
                    "color": [colour(line) if row.meets else "#fff" for row in rows],
                    "line": {"color": colour(line), "width": 1.5},
                    "opacity": 1,
                },
                "hovertext": [self._hover(row, kpi) for row in rows],
                "hoverinfo": "text",
            }
            for line, rows in enumerate(self._rows)
        ]
        across = {"title": self._title(self._across), "tickformat": ",~g", "zeroline": False, "fixedrange": True}
        if len(xs) <= _MOST_LINE_TICKS:
            across["tickvals"] = xs
        layout = {
            "xaxis": across if numbers else self._categories(self._across, self._columns),
            "yaxis": {"title": {"text": label(unit)}, "tickformat": ",.9~r", "fixedrange": True},
            "shapes": [
                {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": limit, "y1": limit}
                | {"line": {"color": _INK, "width": 1, "dash": "dash"}}
                for limit in self._results.goal.limits(kpi)
            ],
        }
        names = [] if self._up is None else [axes[self._up].values[place] for place in self._lines]
        legend = [(name, colour(line)) for line, name in enumerate(names)]
        return {"data": [*data, *self._star(xs, kpi)], "layout": layout, "legend": legend}

    def heat_map(self, kpi: str, unit: str) -> Figure:
        assert self._up is not None
        written = len(self._columns) <= _MOST_TICKS and len(self._columns) * len(self._lines) <= _MOST_WRITTEN
        cells = {
            "type": "heatmap",
            "z": [[_number(row, kpi) for row in rows] for rows in self._rows],
            "hovertext": [[self._hover(row, kpi) for row in rows] for rows in self._rows],
            "hoverinfo": "text",
            "colorscale": _SHADES,
            "colorbar": {"title": {"text": label(unit)}, "thickness": 12, "outlinewidth": 0},
            "xgap": int(written),
            "ygap": int(written),
        }
        if written:
            texts = [[figure(row.kpis.get(kpi)) for row in rows] for rows in self._rows]
            cells |= {"text": texts, "texttemplate": "%{text}", "textfont": {"color": _INK, "size": 12}}
        out = [(x, y) for y, rows in enumerate(self._rows) for x, row in enumerate(rows) if row.broken]
        crosses = {
            "type": "scatter",
            "mode": "markers",
            "x": [x + 0.36 * written for x, _ in out],
            "y": [y for _, y in out],
            "marker": {"symbol": "x-thin", "size": 7, "line": {"color": _INK, "width": 1.2}},
            "hoverinfo": "skip",
        }
        layout = {
            "xaxis": self._categories(self._across, self._columns) | {"range": [-0.5, len(self._columns) - 0.5]},
            "yaxis": self._categories(self._up, self._lines) | {"range": [-0.5, len(self._lines) - 0.5]},
        }
        xs = [x + 0.36 * written for x in range(len(self._columns))]
        return {"data": [cells, crosses, *self._star(xs, None)], "layout": layout}


def _number(row: Row, kpi: str) -> float | None:
    return None if (value := row.kpis.get(kpi)) is None else float(value)


def _short(text: str) -> str:
    return text if len(text) <= 30 else f"{text[:12]}…{text[-17:]}"

"""The report of `stoker sweep`."""

from __future__ import annotations

from collections.abc import Sequence

from controller.reports.formatting import kpi_heading, kpi_label, span
from controller.reports.page import Cell, Chart, Page, Part, Section, Table, Text, Tile, Tiles
from controller.reports.sweep_charts import Plane
from controller.studies.sweep.results import Results, figure

_MOST_LINES = 8
_MOST_CHARTS = 13
_MOST_ROWS = 1000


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
        for kpi in results.goal.kpis:
            name, unit = kpi_label(kpi)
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
        name, unit = kpi_label(kpi)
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
    headings = [*results.grid.labels, *map(kpi_heading, kpis)]
    parts: list[Part] = [Table("", headings, rows)]
    if len(results.rows) > _MOST_ROWS:
        parts.append(Text(f"These are the first {_MOST_ROWS:,} of {len(results.rows):,} runs. --csv has them all."))
    return Section("Each run", parts)

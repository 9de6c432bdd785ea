"""The sections of a comparison about payback, and about each fuel and year."""

from __future__ import annotations

from controller.reports import charts
from controller.reports.page import Cell, Chart, Fold, Part, Section, Table, Text
from controller.reports.words import kpi_label, number
from controller.studies.comparison import breakdown
from controller.studies.comparison.compare import Comparison
from controller.studies.comparison.economics import never_comes


def _heading(figure: str) -> str:
    return ", ".join(filter(None, kpi_label(figure)))


def payback(comparison: Comparison) -> Section:
    appraisal, rows = comparison.appraisal(), []
    for figure, row in comparison.yearly().items():
        cells = {name: number(value) for name, value in row.items()}
        cells |= {name: "never" for name in row if never_comes(figure, appraisal[name])}
        cells |= {name: f"{100 * v:g} %" for name, v in row.items() if figure == "discount_rate" and v is not None}
        rows.append([Cell(_heading(figure)), *map(Cell, cells.values())])
    parts: list[Part] = [Table("", ["", *comparison.results], rows)] if rows else []
    if rows and any(breakdown.year_rows(result) for result in comparison.results.values()):
        parts.append(
            Text(
                "The yearly figures and the simple payback are those of the run's last whole year. Break-even and net "
                "present value take each whole year as it was simulated, and then repeat the last."
            )
        )
    if courses := comparison.courses():
        parts.append(Chart("Cumulative discounted saving, less the capital", _balances(comparison, courses)))
    return Section("Yearly cost and payback", parts)


def _balances(comparison: Comparison, courses: dict[str, list[float]]) -> charts.Figure:
    colours = {name: charts.colour(index) for index, name in enumerate(comparison.results)}
    data = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": charts.label(name),
            "y": [round(balance, 2) for balance in course],
            "line": {"color": colours[name], "width": 2},
            "marker": {"size": 4},
            "hovertemplate": "%{fullData.name}<br>after %{x} years: %{y:,.0f}<extra></extra>",
        }
        for name, course in courses.items()
    ]
    layout = {
        "xaxis": {"title": {"text": "years"}, "fixedrange": True, "zeroline": False},
        "yaxis": {"title": {"text": "net present value"}, "fixedrange": True, "rangemode": "tozero"},
    }
    return {"data": data, "layout": layout, "legend": [(name, colours[name]) for name in courses]}


def _tables(title: str, rows: breakdown.Rows) -> list[Part]:
    if not rows:
        return []
    cells = [[Cell(name), *(Cell(number(value)) for value in own.values())] for name, own in rows]
    return [Table(title, ["", *map(_heading, rows[0][1])], cells)]


def _each_year_and_fuel(result: dict[str, object]) -> breakdown.Rows:
    return [
        (f"{name}: {carrier}", own)
        for name, year in breakdown.years(result)
        for carrier, own in breakdown.carrier_rows(year)
    ]


def by_fuel_and_year(comparison: Comparison) -> Section:
    parts: list[Part] = []
    folds: list[Part] = []
    for name, saved in comparison.breakdowns().items():
        parts += _tables(f"Saved by {name}, by fuel", breakdown.carrier_rows(saved))
        parts += _tables(f"Saved by {name}, by year", breakdown.year_rows(saved))
        if detail := _tables("", _each_year_and_fuel(saved)):
            folds.append(Fold(f"Saved by {name}, by year and fuel", detail))
    if parts:
        parts.append(Text("A negative saving is a rise. Electricity that the plant makes is a negative purchase."))
    for name, result in comparison.results.items():
        tables = _tables("By fuel", breakdown.carrier_rows(result)) + _tables("By year", breakdown.year_rows(result))
        if tables:
            folds.append(Fold(f"Bought by {name}", tables + _tables("By year and fuel", _each_year_and_fuel(result))))
    several = any(breakdown.year_rows(result) for result in comparison.results.values())
    return Section("By fuel and by year" if several else "By fuel", parts + folds)

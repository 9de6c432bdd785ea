"""The report of `stoker compare`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from controller.reports import charts, run
from controller.reports.energy_flows import STORED, bought, flows
from controller.reports.formatting import change, kpi_heading, number, percent, period_names, signed, span
from controller.reports.page import Cell, Chart, Fold, Page, Part, Section, Table, Text
from controller.simulation.bills import Figures
from controller.simulation.recording import Recording
from controller.simulation.wording import Wording
from controller.site.sections.kpis import DISCOMFORT
from controller.studies.comparison import breakdown
from controller.studies.comparison.compare import Comparison
from controller.studies.comparison.economics import never_comes

_WHICH_YEARS = (
    "The yearly figures and the simple payback are those of the run's last whole year. Break-even and net "
    "present value take each whole year as it was simulated, and then repeat the last."
)


def comparison_page(
    site: str,
    comparison: Comparison,
    recordings: Mapping[str, Recording],
    conditions: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Page:
    days = " and ".join(f"{count:g} days of {day}" for day, count in comparison.days.items())
    spans = {f"over {days}"} if days else {span(result) for result in comparison.results.values()}
    subtitle = f"Scenarios against {comparison.baseline}" + (f", {spans.pop()}" if len(spans) == 1 else "")
    sections = [
        savings(comparison, warnings),
        payback(comparison),
        by_fuel_and_year(comparison),
        side_by_side(comparison),
        *([] if days else [energy(recordings)]),
        heat(recordings),
        each_run(comparison, recordings),
    ]
    return Page(site, subtitle, conditions, [section for section in sections if section.parts])


def savings(comparison: Comparison, warnings: Sequence[str] = ()) -> Section:
    notices = [*warnings, *(f"Note: {caveat}." for caveat in comparison.caveats())]
    notices += [f"{name}: {alarm}" for name, result in comparison.runs().items() for alarm in run.alarms(result)]
    parts: list[Part] = [Text(notice, warning=True) for notice in notices]
    kpis, saved, comfort = comparison.kpis(), comparison.saved(), _comfort(comparison)
    for kpi, (amount, _) in comparison.measures().items():
        title = kpi_heading(kpi, comparison.wording)
        most = max(abs(value or 0.0) for value in kpis[kpi].values()) or 1.0
        rows = [
            [
                Cell(name, bar=abs(value or 0.0) / most, colour=charts.colour(index)),
                Cell(number(value)),
                Cell("baseline")
                if name == comparison.baseline
                else Cell(number(saved[amount][name]), percent(comparison.shown_share(kpi, name))),
                comfort[name],
            ]
            for index, (name, value) in enumerate(kpis[kpi].items())
        ]
        parts.append(Table(title, ["scenario", "in all", "saved", "discomfort, K·h"], rows, wide=False))
    if any(None in kpis[kpi].values() for kpi in comparison.measures()):
        parts.append(Text("Cost and emissions are known only where the site's tariffs cover all that was bought."))
    return Section("Savings", parts)


def _comfort(comparison: Comparison) -> dict[str, Cell]:
    """Each column's discomfort, over its difference from the baseline's."""
    row = comparison.discomfort()
    return {name: Cell(number(value), _difference(comparison, row, name)) for name, value in row.items()}


def _difference(comparison: Comparison, row: Figures, name: str) -> str:
    return signed(more) if (more := comparison.difference(row, name)) else ""


def side_by_side(comparison: Comparison) -> Section:
    rows = []
    for kpi, row in comparison.kpis().items():
        cells = [
            Cell(number(value), change(comparison.change(kpi, row, name)) or _difference(comparison, row, name))
            for name, value in row.items()
        ]
        rows.append([Cell(kpi_heading(kpi, comparison.wording)), *cells])
    return Section("Headline figures", [Table("", ["", *comparison.results], rows)])


def energy(recordings: Mapping[str, Recording]) -> Section:
    """Energy bought by period, if all runs cover the same periods. `each_run` has each run's own chart."""
    first, *others = recordings.values()
    periods, parts = period_names(first), []
    if all(other.energy.starts == first.energy.starts for other in others):
        carriers = {name: bought(recording.energy) for name, recording in recordings.items()}
        colours = [charts.colour(index) for index in range(len(recordings))]
        for carrier in dict.fromkeys(carrier for used in carriers.values() for carrier in used):
            series = {name: used.get(carrier, [0.0] * len(periods)) for name, used in carriers.items()}
            parts.append(Chart(f"Bought: {carrier}", charts.bars(periods, series, colours, "kWh", stack=False), 280))
    return Section(f"Energy by {first.energy.period}", parts)


def heat(recordings: Mapping[str, Recording]) -> Section:
    found = [flows(recording.energy) for recording in recordings.values()]
    meanings = {flow.name: flow.meaning for column in found for flow in column}
    totals = [{flow.name: flow.total for flow in column} for column in found]
    sums = {name: sum(column.get(name, 0.0) for column in totals) for name in meanings}
    tables = []
    for title, sign in (("Came in, kWh", 1), ("Went out, kWh", -1)):
        names = [name for name in sums if sign == (1 if sums[name] > 0 and name != STORED else -1)]
        rows = [
            [Cell(name, meanings[name]), *(Cell(number(sign * column.get(name, 0.0))) for column in totals)]
            for name in sorted(names, key=lambda name: -abs(sums[name]))
        ]
        tables.append(Table("", [title, *recordings], rows))
    return Section("Where the heat went", tables)


def each_run(comparison: Comparison, recordings: Mapping[str, Recording]) -> Section:
    last = list(recordings)[-1]
    folds = [
        Fold(name, [Text(span(result)), *run.details(result, recordings[name], comparison.wording)], name == last)
        for name, result in comparison.runs().items()
    ]
    return Section("Each scenario", folds)


def payback(comparison: Comparison) -> Section:
    appraisal, rows = comparison.appraisal(), []
    for figure, row in comparison.yearly().items():
        cells = {name: number(value) for name, value in row.items()}
        cells |= {name: "never" for name in row if never_comes(figure, appraisal[name])}
        cells |= {name: f"{100 * v:g} %" for name, v in row.items() if figure == "discount_rate" and v is not None}
        rows.append([Cell(kpi_heading(figure, comparison.wording)), *map(Cell, cells.values())])
    if rows:
        rows.append([Cell(kpi_heading(DISCOMFORT), "in all"), *_comfort(comparison).values()])
    parts: list[Part] = [Table("", ["", *comparison.results], rows)] if rows else []
    if rows and any(breakdown.year_rows(result) for result in comparison.results.values()):
        parts.append(Text(_WHICH_YEARS))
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
    money = charts.label(", ".join(filter(None, ("net present value", comparison.wording.currency))))
    layout = {
        "xaxis": {"title": {"text": "years"}, "fixedrange": True, "zeroline": False},
        "yaxis": {"title": {"text": money}, "fixedrange": True, "rangemode": "tozero"},
    }
    return {"data": data, "layout": layout, "legend": [(name, colours[name]) for name in courses]}


def _tables(title: str, rows: breakdown.Rows, wording: Wording) -> list[Part]:
    if not rows:
        return []
    cells = [[Cell(name), *(Cell(number(value)) for value in own.values())] for name, own in rows]
    return [Table(title, ["", *(kpi_heading(figure, wording) for figure in rows[0][1])], cells)]


def _each_year_and_fuel(result: dict[str, object]) -> breakdown.Rows:
    return [
        (f"{name}: {carrier}", own)
        for name, year in breakdown.years(result)
        for carrier, own in breakdown.carrier_rows(year)
    ]


def by_fuel_and_year(comparison: Comparison) -> Section:
    parts: list[Part] = []
    folds: list[Part] = []
    tables, discomfort = partial(_tables, wording=comparison.wording), comparison.discomfort()
    for name, saved in comparison.breakdowns().items():
        found = tables(f"Saved by {name}, by fuel", breakdown.carrier_rows(saved))
        found += tables(f"Saved by {name}, by year", breakdown.year_rows(saved))
        if found and discomfort[name] is not None:
            own, base = number(discomfort[name]), number(discomfort[comparison.baseline])
            found.append(Text(f"Its discomfort is {own} K·h, against the baseline's {base} K·h."))
        parts += found
        if detail := tables("", _each_year_and_fuel(saved)):
            folds.append(Fold(f"Saved by {name}, by year and fuel", detail))
    if parts:
        parts.append(Text("A negative saving is a rise. Electricity that the plant makes is a negative purchase."))
    for name, result in comparison.results.items():
        if found := tables("By fuel", breakdown.carrier_rows(result)) + tables("By year", breakdown.year_rows(result)):
            folds.append(Fold(f"Bought by {name}", found + tables("By year and fuel", _each_year_and_fuel(result))))
    several = any(breakdown.year_rows(result) for result in comparison.results.values())
    return Section("By fuel and by year" if several else "By fuel", parts + folds)

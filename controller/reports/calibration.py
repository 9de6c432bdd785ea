"""The report of `stoker calibrate`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.reports import charts
from controller.reports.page import Cell, Chart, Page, Part, Section, Table, Text
from controller.studies.calibration.results import Calibration, Comparison
from controller.studies.calibration.study import Study
from controller.studies.calibration.summary import ERRORS, VALUES, error_rows, period, value_rows
from plant_models.foundation.arrays import runs
from plant_models.series.log import Log

_MOST_CHARTS = 12
_SHADE = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
_FEW_POINTS = 60


def calibration_page(title: str, study: Study, log: Log, conditions: Sequence[str], notes: Sequence[str]) -> Page:
    sections = [_section(calibration, log) for calibration in study.calibrations]
    remarks = [*notes, *(f"{name} was skipped: {why}" for name, why in study.skipped.items())]
    sections += [Section("Notes", [Text(remark) for remark in remarks])] if remarks else []
    return Page(title, f"A calibration on the log of {period(log)}", conditions, sections)


def _section(calibration: Calibration, log: Log) -> Section:
    values, errors = ([[*map(Cell, row)] for row in rows(calibration)] for rows in (value_rows, error_rows))
    parts: list[Part] = [Table("Values", VALUES, values)]
    parts += [Text(note) for note in calibration.notes]
    parts += [Table("Root mean square error", ERRORS, errors)] if errors else []
    for comparison in calibration.comparisons[:_MOST_CHARTS]:
        parts.append(Chart(f"{comparison.name}: the shaded stretches were held out", _figure(comparison, log), 280))
    return Section(f"{calibration.subject}, by {calibration.method}", parts)


def _figure(comparison: Comparison, log: Log) -> charts.Figure:
    sides = {"measured": comparison.measured, "fitted": comparison.modelled, "before the fit": comparison.before}
    times, held_out = comparison.times, comparison.held_out
    # Break the line where the method left rows out.
    steps = np.diff(times)
    breaks = np.flatnonzero(steps > 3 * np.median(steps)) + 1 if len(times) > _FEW_POINTS else np.array([], int)
    series = {
        name: np.insert((values - comparison.unit.offset) / comparison.unit.gain, breaks, np.nan)
        for name, values in sides.items()
    }
    figure = charts.lines(np.insert(times, breaks, times[breaks - 1] + 1), log.zone, series, comparison.unit.text)
    measured, _, before = figure["data"]
    measured["line"]["width"], before["line"]["dash"] = 3, "dot"
    if len(times) <= _FEW_POINTS:
        for trace in figure["data"]:
            trace["mode"] = "markers"
    places = charts.clock_times(times, log.zone) * 1000
    if log.elapsed:
        places = times / 3600
        hours = np.cumsum([figure["times"]["first"], *(s for s, n in figure.pop("times")["steps"] for _ in range(n))])
        for trace in figure["data"]:
            trace |= {"x": np.round(hours / 3.6e6, 3).tolist(), "hovertemplate": "%{x} h: %{y:.4~r}<extra></extra>"}
        figure["layout"]["xaxis"] = {"title": {"text": "hours"}}
    figure["layout"]["shapes"] = [
        _SHADE | {"x0": float(places[first]), "x1": float(places[end - 1]), "fillcolor": "rgba(125,135,148,0.18)"}
        for first, end in zip(*runs(held_out), strict=True)
    ]
    return figure

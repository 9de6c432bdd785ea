"""The report of `stoker diagnose`: a list of the findings, and then each with a chart of its evidence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from controller.reports import charts
from controller.reports.page import Chart, Link, Links, Page, Part, Section, Text
from controller.simulation.wording import Wording
from controller.studies.diagnosis.costs import YearlyCost
from controller.studies.diagnosis.diagnose import Diagnosis
from controller.studies.diagnosis.finding import Finding, Unchecked
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import FLAG
from plant_models.series.log import Log

_SWITCHED = "off, on"


def diagnosis_page(title: str, diagnosis: Diagnosis, conditions: Sequence[str] = ()) -> Page:
    log, wording = diagnosis.log, diagnosis.wording
    links: list[Link] = []
    found: list[Part] = []
    for number, (finding, cost) in enumerate(diagnosis.with_costs(), 1):
        heading, anchor = _heading(finding, wording), f"finding-{number}"
        yearly = f" In a year: {cost.figures()}." if cost else ""
        links.append(Link(heading, anchor, f"From {log.stamp(finding.start)} to {log.stamp(finding.end)}.{yearly}"))
        found.append(Section(f"{number}. {heading}", _evidence(finding, cost, log, wording), anchor))
    unchecked = [Text(f"{_heading(each, wording)}: {wording.labels.reword(each.why)}") for each in diagnosis.unchecked]
    columns = [Text(f"{role}: {', '.join(wording.names(names))}") for role, names in diagnosis.roles.items()]
    sections = [
        Section("Findings", [Links(links) if links else Text("Nothing was found by the checks that could be made.")]),
        Section("Evidence", found),
        Section("Not checked", unchecked),
        Section("Columns", columns),
        Section("Notes", [Text(note) for note in diagnosis.notes]),
    ]
    subtitle = f"{log.stamp(log.times[0])} to {log.stamp(log.times[0] + log.duration)} ({log.zone})"
    return Page(title, subtitle, conditions, [section for section in sections if section.parts])


def _heading(result: Finding | Unchecked, wording: Wording) -> str:
    return f"{result.kind.replace('_', ' ').capitalize()}: {wording.labels.reword(wording.labels.of(result.subject))}"


def _evidence(finding: Finding, cost: YearlyCost | None, log: Log, wording: Wording) -> list[Part]:
    """A finding's sentences, and a chart for each unit. Its time span is shaded, unless it fills the chart."""
    times = log.times if finding.times is None else finding.times
    by_unit: dict[str, dict[str, Array]] = defaultdict(dict)
    for name, trace in zip(wording.names(list(finding.traces)), finding.traces.values(), strict=True):
        unit = _SWITCHED if trace.kind == FLAG else trace.unit.text
        by_unit[unit][name] = (trace.values - trace.unit.offset) / trace.unit.gain
    edges = np.array([times[0], times[-1], finding.start, finding.end]).clip(times[0], times[-1])
    clock = charts.clock_times(edges, log.zone)
    first, last, start, end = (f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}" for time in clock)
    shade = {"type": "rect", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1, "layer": "below"}
    shade |= {"fillcolor": "rgba(200, 67, 47, 0.09)", "line": {"width": 0}}
    evidence, look_at = wording.sentence(finding.evidence), wording.labels.reword(finding.look_at)
    parts: list[Part] = [Text(evidence, warning=True), Text(f"Look at: {look_at}")]
    parts += [Text(f"In a year: {cost}")] if cost else []
    for unit, series in by_unit.items():
        figure = charts.lines(times, log.zone, series, unit, steps=unit == _SWITCHED)
        figure["layout"]["xaxis"]["range"] = [first, last]
        figure["layout"]["shapes"] = [shade] if (start, end) != (first, last) else []
        parts.append(Chart("", figure, 140 if unit == _SWITCHED else 240))
    return parts

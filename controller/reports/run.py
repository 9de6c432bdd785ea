"""The report of `stoker simulate`. The report of `stoker compare` reuses its sections."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from controller.reports import charts
from controller.reports.energy_flows import STORED, Flow, bought, flows
from controller.reports.formatting import kpi_label, number, percent, period_names, span
from controller.reports.page import Cell, Chart, Fold, Page, Part, Section, Table, Text, Tile, Tiles
from controller.simulation.modes import telling_meters
from controller.simulation.recording import NO_MODE, Lines, Recording
from controller.simulation.wording import Wording
from plant_models.foundation.units import show_duration

Result = Mapping[str, Any]


def run_page(
    result: Result,
    recording: Recording,
    conditions: Sequence[str] = (),
    warnings: Sequence[str] = (),
    wording: Wording | None = None,
) -> Page:
    subtitle = f"{span(result)} ({recording.zone}), in {result['steps']:,} steps"
    sections = [headline(result, warnings, wording), *details(result, recording, wording)]
    return Page(result["site"], subtitle, conditions, sections)


def _labelled(recording: Recording, wording: Wording) -> Recording:
    """The recording with labels in place of the names of its points, blocks and modes."""
    tables = recording.modes.tables
    modes = (wording.modes(block, names) for block, names in tables.items())
    return replace(
        recording,
        temperatures=replace(recording.temperatures, names=wording.names(recording.temperatures.names)),
        contents=replace(recording.contents, names=wording.names(recording.contents.names)),
        modes=replace(recording.modes, tables=dict(zip(wording.names(list(tables)), modes, strict=True))),
    )


def details(result: Result, recording: Recording, wording: Wording | None = None) -> list[Section]:
    """The sections after the headline figures, without those that would be empty."""
    labelled = _labelled(recording, wording or Wording())
    sections = [
        energy(recording),
        heat(result, recording, wording),
        lines("Stored energy", labelled.contents, labelled, 320),
        modes(labelled),
        lines("Temperatures", labelled.temperatures, labelled, 420),
    ]
    return [section for section in sections if section.parts]


def alarms(result: Result) -> list[str]:
    return [f"At the end, alarm {name} stands: {message}" for name, message in result["alarms"].items()]


def headline(result: Result, warnings: Sequence[str] = (), wording: Wording | None = None) -> Section:
    tiles = []
    for name, value in result["kpi"].items():
        label, unit = kpi_label(name, wording)
        if isinstance(value, int | float) and abs(value) >= 1e9:  # more digits than a tile has room for
            value, unit = value / 1e6, f"million {unit}".strip()
        tiles.append(Tile(label, number(value), "" if value is None else unit, "not known" if value is None else ""))
    notices = [Text(text, warning=True) for text in (*warnings, *alarms(result))]
    return Section("Headline figures", [*notices, Tiles(tiles)])


def _coloured(recording: Recording) -> list[tuple[Flow, str]]:
    found = flows(recording.energy)
    return [(flow, "#b4bcc6" if flow.name == STORED else charts.colour(index)) for index, flow in enumerate(found)]


def energy(recording: Recording) -> Section:
    periods, carriers, coloured = period_names(recording), bought(recording.energy), _coloured(recording)
    parts: list[Part] = []
    if carriers:
        colours = [charts.colour(1 + index) for index in range(len(carriers))]
        parts.append(Chart("Bought", charts.bars(periods, carriers, colours, "kWh", stack=True), wide=False))
    if coloured:
        series, colours = {flow.name: flow.kwh for flow, _ in coloured}, [colour for _, colour in coloured]
        figure = charts.bars(periods, series, colours, "kWh", stack=True)
        parts.append(Chart("All that came in (up) and went out (down)", figure, wide=False))
    return Section(f"Energy by {recording.energy.period}", parts)


def _side(title: str, sign: int, coloured: Sequence[tuple[Flow, str]]) -> Table:
    side = sorted((pair for pair in coloured if sign * pair[0].total > 0), key=lambda pair: -abs(pair[0].total))
    total = sum(abs(flow.total) for flow, _ in side)
    rows = []
    for flow, colour in side:
        kwh = abs(flow.total)
        rows.append([Cell(flow.name, flow.meaning, kwh / total, colour), Cell(number(kwh)), Cell(percent(kwh / total))])
    return Table("", [title, "kWh", "share"], [*rows, [Cell("In all"), Cell(number(total)), Cell("")]], wide=False)


def _by_mode(block: str, table: Mapping[str, Any], recording: Recording, wording: Wording) -> Table:
    meters, hours = telling_meters(block, table, 7), sum(mode["hours"] for mode in table.values()) or 1.0
    drawn = recording.modes.tables.get(block, [NO_MODE])
    colours = dict(zip(drawn, charts.mode_colours(drawn), strict=True))
    rows = [
        [
            Cell(label, bar=mode["hours"] / hours, colour=colours.get(name, charts.PALETTE[-1])),
            Cell(number(mode["hours"])),
            *(Cell(number(round(mode["energy_kwh"].get(meter, 0.0), 1))) for meter in meters),
        ]
        for label, (name, mode) in zip(wording.modes(block, list(table)), table.items(), strict=True)
    ]
    return Table(f"{wording.name(block)}: energy by mode, in kWh", ["mode", "hours", *meters], rows)


def _every_meter(result: Result, recording: Recording) -> Table:
    ways = {1: "in", -1: "out", 0: "within"}
    rows = [
        [Cell(meter.name, meter.meaning), Cell(ways[meter.inward]), Cell(number(result["energy_kwh"][meter.name]))]
        for meter in recording.energy.meters
    ]
    return Table("", ["meter", "direction", "kWh"], rows)


def heat(result: Result, recording: Recording, wording: Wording | None = None) -> Section:
    coloured, wording = _coloured(recording), wording or Wording()
    sides = [_side("Came in", 1, coloured), _side("Went out", -1, coloured)]
    balance = Text(f"The energy balances to {result['balance_error']:.0e} of what was moved.")
    by_mode = [_by_mode(block, table, recording, wording) for block, table in result.get("modes", {}).items()]
    meters = Fold("Every meter", [_every_meter(result, recording)])
    return Section("Where the heat went", [*sides, balance, *by_mode, meters])


def modes(recording: Recording) -> Section:
    kept = recording.modes
    if not kept.codes.size:
        return Section("Modes", [])
    first_day, cells = charts.carpet_cells(kept, recording.zone)
    has_tables = any(NO_MODE in names for names in kept.tables.values())
    parts: list[Part] = []
    remarks = []
    for (name, names), table, codes in zip(kept.tables.items(), cells, kept.codes, strict=True):
        if has_tables or codes.min() < codes.max():
            parts.append(Chart(name, charts.carpet(names, first_day, table), 340 if has_tables else 220))
        else:
            remarks.append(f"{name} was {names[codes[0]]} throughout.")
    if parts:
        remarks.insert(0, f"A column is a day, and a cell is {show_duration(kept.cell)}. Drag across days to zoom.")
    if kept.left_out:
        remarks.append(f"{kept.left_out} more are left out.")
    parts.insert(0, Text(" ".join(remarks)))
    return Section("Modes" if has_tables else "When things ran", parts)


def lines(title: str, kept: Lines, recording: Recording, height: int) -> Section:
    if not kept.values.size:
        return Section(title, [])
    remark = "Drag to zoom, and double-click to go back. Pick a name to show or hide its line."
    if kept.thinned:
        remark += f" Each line keeps the lowest and the highest value of every {show_duration(2 * kept.spacing)}."
    if kept.left_out:
        remark += f" {kept.left_out} more are left out; --csv has them all."
    figure = charts.temperatures(replace(recording, temperatures=kept))  # it draws lines in any unit
    return Section(title, [Text(remark), Chart("", figure, height)])

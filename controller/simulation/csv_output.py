"""Writes a run as CSV while it runs, with a row for each step."""

from __future__ import annotations

import csv
from collections.abc import Callable
from datetime import datetime
from typing import Any, TextIO

from controller.simulation.simulate import Simulation
from drivers.points import Point
from plant_models.foundation.units import JOULES_PER_KWH, Kind, parse_unit

Cell = Callable[[Any], str]
_TIME = "time"


def as_text(text: str) -> str:
    """Escape text, so that a spreadsheet will not take it for a formula."""
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(tuple("=+-@")) else text


def _point_cell(point: Point) -> Cell:
    def cell(value: Any) -> str:
        own = point.in_own_unit(value)
        return str(int(own) if isinstance(own, bool) else own)

    return cell


def _block_cell(kind: Kind, scrub: Callable[[str], str]) -> Cell:
    if kind.form == "text":
        return lambda value: as_text(scrub(str(value)))
    gain = 1.0 if "^" in kind.symbol or "·" in kind.symbol else parse_unit(kind.symbol).gain
    return lambda value: f"{value / gain + 0.0:.10g}"


class Series:
    """Writes a run's CSV: the header at once, and a row at each call of `record`.

    A row holds what the scan read and decided at its time, and the energy bought in the step that began then.
    """

    def __init__(self, simulation: Simulation, file: TextIO) -> None:
        site, self._scan = simulation.site, simulation.scan
        program = self._scan.program
        self._zone = site.keys.timezone
        self._bought = simulation.emulator.plant.bought_meters()
        self._joules = [0.0] * len(self._bought)
        self._slots = [point.slot for point in program.points]
        columns = [(point.name, point.unit.text, _point_cell(point)) for point in program.points]
        for runner in program.runners:
            self._slots += [runner.slot, *runner.part_slots.values()]
            for name, kind, _ in runner.shown(self._scan.tick.values):
                columns.append((name, kind.symbol.replace("°C", "degC"), _block_cell(kind, site.scrub)))
        for output in program.outputs:
            columns.append((f"{output.point.name}.command", output.point.unit.text, _point_cell(output.point)))
        for part, meter in self._bought:
            columns.append((f"{part.name}.{meter}", "kWh", lambda joules: f"{joules / JOULES_PER_KWH:.10g}"))

        self._cells = [cell for _, _, cell in columns]
        self._values: list[Any] = [None] * len(columns)
        self._row = [""] * len(columns)
        self._writer = csv.writer(file)
        headings = (
            f"{name} [{unit}]" if unit else f"{name}.value" if name == _TIME else name for name, unit, _ in columns
        )
        self._writer.writerow([_TIME, *(as_text(site.scrub(heading)) for heading in headings)])

    def record(self) -> None:
        tick = self._scan.tick
        joules = [getattr(part, meter) for part, meter in self._bought]
        values = [tick.values[slot] for slot in self._slots]
        values += [output.command for output in self._scan.program.outputs]
        values += [now - before for now, before in zip(joules, self._joules, strict=True)]
        # Most values are as they were a step ago, and writing numbers out is the slow part.
        self._row = [
            text if value == before else "" if value is None else cell(value)
            for value, before, text, cell in zip(values, self._values, self._row, self._cells, strict=True)
        ]
        self._values, self._joules = values, joules
        self._writer.writerow([datetime.fromtimestamp(round(tick.utc, 3), self._zone).isoformat(), *self._row])

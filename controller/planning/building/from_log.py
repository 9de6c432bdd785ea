"""Makes a building's history from a trend log."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building.control.zone import HeatedZone
from controller.planning.building.thermal.history import END, MOST_ROWS, ROW, BuildingHistory, column
from controller.scan.planner import Foresight
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import a_few
from plant_models.series.log import Log, means

_FINEST = 300.0


def record_from(
    log: Log,
    zones: Mapping[str, HeatedZone],
    weather: Mapping[str, Expression],
    efficiency: Callable[[list[Any]], float | None],
    foresight: Foresight,
    present: list[Any],
) -> BuildingHistory:
    """The history of the last weeks in which the log shows heating. Raises `ValueError` if the log is unsuitable."""
    if log.elapsed or log.step > 2 * ROW:
        raise ValueError("it needs dates, and a row at least every hour")
    log = log.coarser(_FINEST)
    wanted: dict[str, Callable[[list[Any]], Any]] = {"efficiency": efficiency}
    given, lacking = dict[str, Array](), list[str]()

    def take(name: str, expression: Expression) -> None:
        lacking.extend(each for each in expression.inputs if each not in log)
        wanted[name] = expression.evaluate

    for name, expression in weather.items():
        if name != "sun" or all(each in log for each in expression.inputs):
            take(name, expression)
    for name, zone in zones.items():
        take(column(name, "temp"), zone.measured.expression)
        wanted[column(name, "bound")] = zone.low.evaluate
        if zone.meter:
            take(column(name, "heat"), zone.meter.expression)
        if zone.keys.position and zone.position:
            take(column(name, "position"), zone.position)
        elif zone.keys.drives and (commands := log.commanded(zone.keys.drives[0])) is not None:
            given[column(name, "position")] = commands
        elif not zone.has_own_output:
            take(column(name, "position"), weather["supply"])
        elif zone.sets != "room":
            lacking.append(zone.keys.drives[0] if zone.keys.drives else "the zone's `position`")
    if lacking:
        raise ValueError(f"it has no column for {a_few(list(dict.fromkeys(lacking)))}; map one under `logs.columns`")
    logged = {name: _plain(log[name]) for name in foresight.slots if name in log}
    traced = foresight.trace(present, log.times.tolist(), logged)
    rows = np.array([[evaluate(values) for evaluate in wanted.values()] for values in traced], dtype=float)
    series = given | dict(zip(wanted, rows.T, strict=True))
    factor = series.pop("efficiency")
    for name in (name for name, zone in zones.items() if zone.keys.power and not zone.keys.heat):
        series[column(name, "heat")] *= factor
    at_ends = [column(name, "temp") for name in zones]
    columns = _in_rows(log, series, at_ends)
    efforts = [
        zone.efforts(columns.get(column(n, "position"), columns[END] * np.nan), columns[column(n, "temp")])
        for n, zone in zones.items()
    ]
    heats = [columns.get(column(name, "heat"), effort) for name, effort in zip(zones, efforts, strict=True)]
    if not len(heated := np.flatnonzero(np.any(np.array(heats) > 0, axis=0))):
        raise ValueError("nothing was heated in it")
    kept = slice(max(heated[-1] + 1 - MOST_ROWS, 0), heated[-1] + 1)
    plain = {name: _plain(each[kept].round(4)) for name, each in columns.items()}
    return BuildingHistory(plain, len(plain[END]))


def _plain(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _in_rows(log: Log, series: Mapping[str, Array], at_ends: list[str]) -> dict[str, Array]:
    first = log.times[0] // ROW * ROW
    fine = np.arange(first + _FINEST / 2, log.times[-1] + log.step, _FINEST)
    fine = fine[: len(fine) // round(ROW / _FINEST) * round(ROW / _FINEST)]
    if not len(fine):
        raise ValueError("it is shorter than half an hour")
    cells, places = ((fine - first) // ROW).astype(np.intp), ((fine - log.times[0]) // log.step).astype(np.intp).clip(0)
    ends = first + ROW * np.arange(1, cells[-1] + 2)
    return {END: ends} | {
        name: np.interp(ends, log.times, values) if name in at_ends else means(cells, values[places], len(ends))
        for name, values in series.items()
    }

"""Turns a table into a `Log`: maps its columns to a site's points, converts them to SI and resamples them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from controller.site.log_headers import in_kelvin, looks_like_kelvin
from controller.site.sections.logs import Known, LoggedKeys, LogKeys
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import a_few, closest
from plant_models.foundation.units import (
    FLAG,
    PLAIN,
    TEMPERATURE,
    TIME,
    Kind,
    Unit,
    find_unit,
    parse_unit,
    show_duration,
)
from plant_models.series.log import Log, Trace
from plant_models.series.rows.cells import without_unit
from plant_models.series.steps import Samples
from plant_models.series.table import INTO_INTERVAL, Column, Table

MOST_CELLS = 60_000_000
_STEP_OF_CHANGES = 60.0
_UNIT_AT_END = re.compile(r"\s*[(\[{][^()\[\]{}]*[)\]}]\s*$")


def _bare(header: str) -> str:
    return " ".join(_UNIT_AT_END.sub("", header).casefold().split())


def find_header(wanted: str, headers: Collection[str]) -> str:
    """The header that `wanted` names. Case and its unit are ignored, unless two headers would match."""
    found = [wanted] if wanted in headers else [header for header in headers if _bare(header) == _bare(wanted)]
    found = found or [header for header in headers if _bare(without_unit(header)) == _bare(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(f"'{wanted}' may be any of {a_few(found)}; write its header in full")
    near = closest(wanted, headers)
    mend = f"did you mean '{near}'?" if near else f"it has {a_few([*headers])}"
    raise ValueError(f"the log has no column '{wanted[:80]}'; {mend}")


def named_columns(headers: Collection[str], keys: LogKeys, known: Known) -> tuple[dict[str, LoggedKeys], list[str]]:
    """Map names to columns, with a note for each mapped column that this log lacks."""
    by_case = {name.casefold(): name for name in known}
    columns, notes = {}, []
    for name, mapped in keys.columns.items():
        try:
            columns[name] = LoggedKeys(column=find_header(mapped.column, headers), unit=mapped.unit)
        except ValueError as error:
            notes.append(f"{name} is not logged: {error}")
    taken = {mapped.column for mapped in columns.values()}
    for header in (header for header in headers if header not in taken):
        own = _UNIT_AT_END.sub("", header)
        name = own if own in known else by_case.get(_bare(header), header)
        name = next(n for n in (name, header, f"{header} (not used)") if n not in columns)
        columns[name] = LoggedKeys(column=header)
    return columns, notes


def mark_kelvin(table: Table, columns: Mapping[str, LoggedKeys]) -> list[str]:
    """Give the unit K to the columns that have none and are surely in kelvin. Return a note if there are any."""
    told = {mapped.column for mapped in columns.values() if mapped.unit}
    bare = {header: each.values for header, each in table.columns.items() if not each.unit and header not in told}
    found = in_kelvin(bare)
    table.columns.update({header: Column("K", bare[header]) for header in found})
    return [f"taken as kelvin, by their values (see --unit): {a_few(found)}"] * bool(found)


def make_log(
    table: Table, keys: LogKeys, known: Known, zone: tzinfo | None, span: tuple[float, float] = (-math.inf, math.inf)
) -> Log:
    """Build a `Log` from a table. The table is emptied, so that a long log is not in memory twice."""
    columns, notes = named_columns(table.columns, keys, known)
    notes += mark_kelvin(table, columns)
    steps = {header: Samples(table.times, column.values).step for header, column in table.columns.items()}
    first, last = max(float(table.times[0]), span[0]), min(float(table.times[-1]), span[1])
    step = keys.step or min(steps.values(), default=math.inf)
    step = step if math.isfinite(step) else min(_STEP_OF_CHANGES, max((last - first) // 1000, 1.0))
    into = 1.0 if table.stamped_at_end else INTO_INTERVAL[keys.label]
    first = max(float(table.times[np.searchsorted(table.times, first).clip(max=len(table.times) - 1)]), first)
    count = math.floor((last - first) / step + 0.5) + 1 if first <= last else 0
    if not count:
        raise ValueError("the log has no rows between --from and --to; `stoker inspect` shows what it covers")
    if count * len(columns) > MOST_CELLS:
        raise ValueError(
            f"{show_duration(last - first)} in steps of {show_duration(step)} pass the limit of {MOST_CELLS:,} cells; "
            "take a part with --from and --to, or give a longer --step"
        )
    times = first - into * step + step * np.arange(count)
    traces, assumed = {}, []
    uses = [mapped.column for mapped in columns.values()]
    for place, (name, mapped) in enumerate(columns.items(), 1):
        header = mapped.column
        column = table.columns[header] if header in uses[place:] else table.columns.pop(header)
        late = 1.0 if table.head.is_mean_before(header) else into
        shift = late * steps[header] if math.isfinite(steps[header]) else 0.0
        values = Samples(table.times - shift, column.values).at_steps(times, step)
        written = mapped.unit or column.unit
        traces[name] = _trace(name, header, written, values, steps[header], known.get(name))
        if not written and traces[name].unit.text:
            assumed.append(f"{name} in {traces[name].unit.text}")
    if assumed:
        notes.append(f"columns with no unit are taken in their points' own: {a_few(assumed)}")
    return Log(times, step, traces, keys.timezone or zone or table.zone or UTC, table.elapsed, table.notes + notes)


def _refuse_kelvin(name: str, header: str, readings: Array) -> None:
    if looks_like_kelvin(f"{name} {header}", readings):
        raise ValueError(
            f"'{header}' has no unit and reads about {np.median(readings):.0f}, which may be kelvin; "
            f"give --unit '{header}=K' (or degC), or its `unit` under `logs.columns`"
        )


def _trace(
    name: str, header: str, written: str, values: Array, step: float, known: tuple[Kind, Unit | None] | None
) -> Trace:
    wanted, own = known or (None, None)
    unit = (find_unit(written) if written else own) or parse_unit("")  # a unit such as ct/kWh is not converted
    readings = values[~np.isnan(values)]
    if wanted == TEMPERATURE and not written and unit.gain == 1 and not unit.is_kelvin:
        _refuse_kelvin(name, header, readings)
    if wanted is None:
        is_flag = not unit.text and len(readings) and ((readings == 0) | (readings == 1)).all()
        wanted = FLAG if is_flag else next(iter(unit.meanings(float(np.median(readings)) if len(readings) else 0.0)))
    if wanted == FLAG and unit.kind == PLAIN:  # a speed in % may stand for a status
        values *= unit.gain
        return Trace(
            header, FLAG, parse_unit(""), np.where(values > 0, 1.0, values) if unit.text else values.clip(0, 1), step
        )
    if unit.kind == TEMPERATURE and wanted == TEMPERATURE.difference:
        unit = replace(unit, kind=wanted, offset=0.0)
    elif unit.kind == wanted.times(TIME) and math.isfinite(step):  # an amount per row, such as kWh for a power
        unit, values = parse_unit(wanted.symbol), values * unit.gain / step / parse_unit(wanted.symbol).gain
    elif unit.kind != wanted and (written or own is not None or wanted.dimensions):
        found = f"is in {unit.text}" if unit.text else "has no unit"
        raise ValueError(
            f"'{header}' {found}, but {name} is {wanted.describe()}; "
            f"map another column to it, or give the unit with --unit or under `logs.columns`"
        )
    values *= unit.gain
    values += unit.offset
    return Trace(header, wanted, unit, values, step)

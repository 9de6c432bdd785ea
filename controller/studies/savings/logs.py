"""Finds the use, the outdoor temperature and the arm in a log's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from functools import reduce
from pathlib import Path

import numpy as np

from controller.history.figures import WHOLE
from controller.site.log_headers import QUANTITIES, says
from controller.site.log_mapping import find_header
from controller.studies.logs.source import LogSource
from controller.studies.savings.columns import DAILY, Form, Rows
from controller.studies.savings.measured import ENERGY, Clock, Measured
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import POWER, TEMPERATURE, TIME, Unit, find_unit, parse_unit
from plant_models.series.reader import read_series
from plant_models.series.steps import Steps, usual_step
from plant_models.series.table import Table

COUNTS = ".counts"  # a trial gives this part beside its arm
_AIR = (-70.0, 60.0)
_MILD = 14.0  # °C, about where heating ends
_NEARLY = 0.02  # a mean of the arm this near to 0 or 1 is not a mix
_BRACKET = re.compile(r"[(\[]\s*([^()\[\]]{1,12}?)\s*[)\]]\s*$")
_FORMS = {"use": "the use in each row", "counter": "a counter", "power": "a rate of use"}


@dataclass(frozen=True)
class Columns:
    """The columns as the user named them. `form` says what the energy columns hold, if that is not to be detected."""

    energy: Sequence[str] = ()
    outdoor: str | None = None
    arm: str | None = None
    form: Form | None = None
    outdoor_log: Path | None = None


def read_log(source: LogSource, columns: Columns) -> Measured:
    label = source.keys.label if "label" in source.keys.model_fields_set else None
    options = source.options()
    # With no zone, stamps are read as UTC: the days are then those of the log's own clock.
    options = replace(options, timezone=options.timezone or UTC)
    table = source.table(replace(options, intervals=True, label=label))
    if table.elapsed:
        raise ValueError("this log counts the time from its start; a saving needs dates, so give it a column of them")
    clock = Clock(source.zone) if source.zone else Clock(table.zone or UTC, table.offsets)
    weather = None
    if columns.outdoor_log:
        options = replace(options, timezone=clock.zone, time=(), sheet=None, where=())
        weather = read_series(columns.outdoor_log, options)
    return from_table(table, columns, clock, label, weather)


def from_table(table: Table, columns: Columns, clock: Clock, label: str | None, weather: Table | None) -> Measured:
    if not (columns.energy and columns.outdoor):
        raise ValueError(
            f"name the log's columns with --energy and --outdoor; it has {', '.join([*table.columns][:12])}"
        )
    headers = [_header(table, name, "--energy") for text in columns.energy for name in _summands(table, text)]
    if len(set(headers)) < len(headers):
        raise ValueError("--energy names one column twice; name each once")
    outdoor_header = _header(weather or table, columns.outdoor, "--outdoor")
    arm_header = _header(table, columns.arm, "--arm") if columns.arm else None
    notes = table.notes_on([*headers, outdoor_header, arm_header or ""])
    notes += weather.notes_on([outdoor_header]) if weather else []
    name = " + ".join(_BRACKET.sub("", header).strip() or header for header in headers)
    for header in (*headers, outdoor_header, *filter(None, [arm_header])):
        if np.isfinite(((weather or table) if header == outdoor_header else table).columns[header].values).sum() < 2:
            return Measured.nothing(
                f"'{header}' has fewer than two numbers", name, table.columns[headers[0]].unit, notes
            )

    filled = ~np.isnan(table.columns[headers[0]].values)
    step, times = usual_step(table.times[filled]), table.times
    at_end = label == "end" or (label is None and table.stamped_at_end)
    if label is None and not at_end and table.ends is None and step > 1.5 * DAY:
        month_ends = _are_month_ends(clock.local(times[filled]))
        is_read = says(r"read\w*|bill\w*|invoice\w*|\w*ables\w*", table.time_header)
        at_end = month_ends or (is_read and not says("month|period", table.time_header))
        times = times + DAY * month_ends
        notes.append(f"each date is taken as the {'end' if at_end else 'start'} of its row's period (see --label)")
    elif label == "middle":
        times = times - step / 2
    ends = None if at_end else table.ends

    def rows(header: str) -> Rows:
        return Rows(
            times, np.where(_wholly_measured(table, header), table.columns[header].values, np.nan), at_end, ends
        )

    # A column that hardly moves is taken for what the others are. Alone, it is a counter that stands still.
    told = {header: rows(header).is_counter() for header in headers}
    otherwise = False not in told.values() and np.nanmax(table.columns[headers[0]].values) > 0
    counts = {header: bool(otherwise if each is None else each) for header, each in told.items()}
    uses = [_use(rows(h), h, table.columns[h].unit, columns.form, counts[h], notes) for h in headers]
    use, unit = _sum(uses, headers)
    air = Rows(weather.times, weather.columns[outdoor_header].values) if weather else rows(outdoor_header)
    scale = _scale(air.values, outdoor_header, (weather or table).columns[outdoor_header].unit, notes)
    outdoor = _air(air, scale, outdoor_header, notes).own().levels()
    coarsest = min((steps.edges for steps, _, _ in uses), key=len)
    measured = Measured(
        {ENERGY: use},
        outdoor,
        _arm(rows(arm_header), arm_header, table, filled, notes) if arm_header else None,
        clock,
        np.union1d(coarsest, use.edges[[0, -1]]) if usual_step(coarsest) >= DAILY else None,
        name=name,
        units={ENERGY: unit},
        form=" + ".join(dict.fromkeys(form for _, _, form in uses)),
        in_fahrenheit=scale.gain != 1,
        notes=notes,
    )
    if arm_header and (part := re.sub(r"(\.value)?$", rf"{COUNTS}\1", arm_header, count=1)) in table.columns:
        notes.append(f"the rows before and after the trial are left out, by '{part}'")
        measured = measured.within_trial(rows(part).own().levels(always_held=True))
    if label is not None or measured.edges is None:
        return measured
    own, other, both, count = _errors(use, outdoor, clock, -1 if at_end else 1)
    are_dates = not at_end and step < 1.5 * DAY and not (clock.local(times) % DAY).any()
    if are_dates and measured.form == "counter":  # a date does not say when in the day the counter was read
        if other < own:
            next_days = clock.utc(clock.local(times) + DAY)
            measured = from_table(replace(table, times=next_days), columns, clock, "end", weather)
        when = "end" if other < own else "start"
        measured.notes.append(f"the counter is taken as read at the {when} of each day, by the weather (see --label)")
    elif own > both * (1 + 30 / max(count - 9, 1)) and other - both < 2 * (own - both):
        which, flag = ("earlier", "start") if at_end else ("later", "end")
        measured.warnings.append(
            f"The use follows the weather of the {which} row, so it may be booked to the wrong days. If each date "
            f"marks the {flag} of its row, give --label {flag}. A counter's daily means cannot be used: log it hourly."
        )
    return measured


def outdoor_in(table: Table, name: str, notes: list[str]) -> Steps:
    """The outdoor temperature in a table whose rows begin at their stamps."""
    header = _header(table, name, "--outdoor")
    rows, unit = Rows(table.times, table.columns[header].values), table.columns[header].unit
    return _air(rows, _scale(rows.values, header, unit, notes), header, notes).own().levels()


def arm_in(table: Table, name: str, notes: list[str]) -> Steps:
    header = _header(table, name, "--arm")
    rows = Rows(table.times, table.columns[header].values)
    return _arm(rows, header, table, np.ones(len(table.times), dtype=bool), notes)


def _wholly_measured(table: Table, header: str) -> Mask:
    """In an export of figures, the rows whose energy is all there. In any other table, all rows."""
    whole, shares = np.ones(len(table.times), dtype=bool), re.sub(r"\.energy \[\w+\]$", ".measured", header)
    if shares != header and {shares, "complete"} <= table.columns.keys():
        whole = (table.columns[shares].values >= WHOLE) & (table.columns["complete"].values == 1)
    return whole


def _summands(table: Table, text: str) -> list[str]:
    try:
        return [find_header(text, table.columns)]
    except ValueError:
        return [part.strip() for part in text.split("+")]


def _header(table: Table, name: str, flag: str) -> str:
    try:
        return find_header(name, table.columns)
    except ValueError as error:
        texts = [note for note in table.notes if note.startswith("these columns")]
        raise ValueError(f"{flag}: {'. Also, '.join([str(error), *texts]).replace('?.', '?')}") from None


def _are_month_ends(local: Array) -> bool:
    after = (local // DAY + 1).astype("datetime64[D]")
    return bool((after == after.astype("datetime64[M]")).all())


def _use(
    rows: Rows, header: str, written: str, form: Form | None, counts: bool, notes: list[str]
) -> tuple[Steps, str, Form]:
    """A column's use per second, the unit of that use, and what the column was taken for."""
    unit, rows = find_unit(written), rows.own()
    if unit and unit.kind == TEMPERATURE:
        raise ValueError(f"--energy: '{header}' is a temperature; name the column of the use, the counter or the power")
    text = written or next(iter(_BRACKET.findall(header)), "")
    is_rate = unit and (unit.kind == POWER or dict(unit.kind.dimensions).get("[time]") == -1)
    is_rate = is_rate or (not text and says(QUANTITIES["power"].replace("elec$|", ""), header))
    taken: Form = form or ("counter" if not (unit and is_rate) and counts else "power" if is_rate else "use")
    notes.append(f"'{header}' is taken as {_FORMS[taken]}" + ("" if form else " (see --energy-is)"))
    if taken == "counter":
        steps, breaks = rows.rises()
        if breaks:
            notes.append(f"'{header}' falls or leaps {breaks:,} time{'s' * (breaks > 1)}; the use there is not known")
        return steps, text, taken
    if negative := int((rows.values < 0).sum()):
        notes.append(f"'{header}' is negative in {negative:,} rows, which are counted as they stand")
    if taken == "use":
        return rows.amounts(), text, taken
    steps = rows.levels()
    if not (unit and is_rate):
        return Steps(steps.edges, steps.values / HOUR), "", taken
    amount = parse_unit(unit.kind.times(TIME).symbol)
    return Steps(steps.edges, steps.values * unit.gain / amount.gain), amount.text, taken


def _sum(uses: list[tuple[Steps, str, Form]], headers: list[str]) -> tuple[Steps, str]:
    """The sum in the first column's unit. It is unknown wherever one of the columns is."""
    edges, text = reduce(np.union1d, [steps.edges for steps, _, _ in uses]), uses[0][1]
    total = np.zeros(len(edges) - 1)
    for (steps, own, _), header in zip(uses, headers, strict=True):
        unit, wanted = find_unit(own), find_unit(text)
        if own != text and not (unit and wanted and unit.kind == wanted.kind):
            raise ValueError(
                f"--energy: '{headers[0]}' in {text or 'no unit'} and '{header}' in {own or 'no unit'} cannot be "
                "added; give a missing unit with --unit, or take the columns one at a time"
            )
        total += steps.at(edges[:-1]) * (unit.gain / wanted.gain if unit and wanted else 1.0)
    return Steps(edges, total), text


def _scale(values: Array, header: str, written: str, notes: list[str]) -> Unit:
    if written:
        if unit := find_unit(written, TEMPERATURE):
            return unit
        raise ValueError(f"--outdoor: '{header}' is in {written}, which is no temperature; name another column")
    middle, top = np.nanpercentile(values, [50, 95])
    text = "K" if middle > 200 else "°F" if middle > 35 or top > 45 else "°C"
    notes.append(f"'{header}' has no unit, and is taken as {text} by its values (see --unit)")
    return parse_unit(text)


def _air(rows: Rows, scale: Unit, header: str, notes: list[str]) -> Rows:
    values = rows.values * scale.gain + scale.offset
    wrong = (values < _AIR[0]) | (values > _AIR[1])
    if 2 * wrong.sum() >= np.isfinite(values).sum():
        raise ValueError(f"--outdoor: '{header}' in {scale.text} is no outdoor temperature; check it, or give --unit")
    if wrong.any():
        notes.append(f"in '{header}', {wrong.sum():,} readings are no outdoor temperature, and are taken as missing")
    return replace(rows, values=np.where(wrong, np.nan, values))


def _arm(rows: Rows, header: str, table: Table, has_use: Mask, notes: list[str]) -> Steps:
    values = rows.values * (0.01 if table.columns[header].unit == "%" else 1.0)
    if (wrong := (values < -_NEARLY) | (values > 1 + _NEARLY)).any():
        raise ValueError(
            f"--arm: '{header}' holds {rows.values[wrong][0]:g}; write 1 for the new control, 0 for the old, "
            "and leave the other rows blank"
        )
    values = np.where(np.abs(values - np.round(values)) <= _NEARLY, np.round(values), values)
    rows, known = replace(rows, values=values), ~np.isnan(values)
    beside = known[has_use]
    if (beside[1:] & beside[:-1]).any() or usual_step(rows.times[has_use]) >= DAILY:
        return rows.chosen(known | has_use).levels(always_held=True)
    notes.append(f"'{header}' is not logged in each row, so each of its values holds until the next")
    return Steps(np.append(rows.times[known], np.inf), rows.values[known])


def _errors(use: Steps, outdoor: Steps, clock: Clock, way: int) -> tuple[float, float, float, int]:
    """The errors of a fit to the weather and weekend of the own row, its neighbour and both; and the row count."""
    temp = outdoor.at(np.linspace(use.edges[:-1], use.edges[1:], 17)[1::2]).mean(axis=0)
    weekend = ((clock.local(use.edges[:-1] + DAY / 2) // DAY + 3) % 7 >= 5) * (np.diff(use.edges) < 1.5 * DAY)
    cold = np.maximum(_MILD - temp, 0)
    terms = np.column_stack([np.ones(len(temp)), temp, cold, weekend, weekend * cold])
    table = np.column_stack([use.values, terms, np.roll(terms, -way, axis=0)])[1:-1]
    table = table[np.isfinite(table).all(axis=1)]
    rates, (own, other) = table[:, 0], np.hsplit(table[:, 1:], 2)
    if len(rates) < 15:
        return 1.0, 1.0, 1.0, len(rates)

    def error(given: Array) -> float:
        return float(np.mean((given @ np.linalg.lstsq(given, rates, rcond=None)[0] - rates) ** 2) + 1e-6 * rates.var())

    return error(own), error(other), error(table[:, 1:]), len(rates)

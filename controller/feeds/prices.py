"""Reads a series of prices or emissions, from a table or from JSON."""

from __future__ import annotations

import csv
import re
import tempfile
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.feeds.keys import PriceSeriesKeys
from controller.feeds.source import Reading, read_json, read_table
from controller.planning.tariffs.rates import VALUE, Measure
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import a_few, suggest
from plant_models.foundation.quantities import DAY
from plant_models.foundation.unit_spellings import unit_symbol
from plant_models.foundation.units import Unit, parse_unit
from plant_models.series.steps import Steps
from plant_models.series.table import Table
from plant_models.series.text import FileError

_CENTS = re.compile(r"(?:ct?|p|cents?|¢)\s*(?=/|per\b)", re.IGNORECASE)
_MONEY = re.compile(r"(?:[A-Z]{3}|Eur|eur|usd|gbp|chf|kr)\s*(?=/|per\b)")
_GAS_NAME = re.compile(r"\s*(?:CO[2₂](?:-?eq?)?|NO[xₓ]|SO[2₂])", re.IGNORECASE)
_TIME_KEY = re.compile(r"start|from|time|date|unix|hour", re.IGNORECASE)
_END_KEY = re.compile(r"^end|end$|_to$|^to$|till|until", re.IGNORECASE)
_VALUE_KEYS = {
    "price": "price|preis|prix|tariff|cost",
    "CO₂": "co2|co₂|carbon|intensity|emission",
    "NOx": "nox|noₓ|nitrogen",
    "SO₂": "so2|so₂|sulphur|sulfur",
}
_DEEPEST = 6
_UNEVEN = 1.2  # days and months differ in length


def rate_unit(text: str, measure: Measure) -> Unit:
    """Such as `per MWh`, `SEK/kWh`, `ct/kWh` or `gCO2eq/kWh`."""
    plain = _GAS_NAME.sub("", text.strip())
    plain = re.sub("(?i)[km]wh", lambda found: unit_symbol(found[0], "header") or found[0], plain)
    cents = _CENTS.match(plain)
    money = cents or _MONEY.match(plain)
    unit = parse_unit(plain[money.end() :] if money else plain)
    if unit.kind != parse_unit(measure.unit).kind:
        raise ValueError(f"'{text[:40]}' is no unit of {measure.words}; write one such as {measure.unit}")
    return replace(unit, gain=unit.gain / 100) if cents else unit


def as_steps(times: Array, values: Array, interval: float | None, label: str, zone: tzinfo) -> Steps:
    """Each value lasts until the next time, unless that is much further off than its neighbours are: that is a gap."""
    if label == "end":
        mirrored = as_steps(-times[::-1], values[::-1], interval, "mirrored", zone)
        return Steps(-mirrored.edges[::-1], mirrored.values[::-1])
    if interval:
        ends = np.minimum(times + interval, np.append(times[1:], np.inf))
    else:
        apart = np.diff(times)
        around = np.pad(apart, 2, constant_values=np.nan)
        neighbours = np.fmin.reduce(sliding_window_view(around, 2), axis=1)
        usual = np.fmax(neighbours[:-3], neighbours[3:])
        lengths = np.where(apart > _UNEVEN * usual, np.fmin(neighbours[:-3], neighbours[3:]), apart)
        last = _a_step_on(times[-1], lengths[-1], zone) if label == "start" else times[-1] + lengths[-1]
        ends = np.append(np.where(lengths == apart, times[1:], times[:-1] + lengths), last)
    edges = np.union1d(times, ends)
    stepped = np.full(len(edges) - 1, np.nan)
    stepped[np.searchsorted(edges, times)] = values
    return Steps(edges, stepped)


def _a_step_on(utc: float, length: float, zone: tzinfo) -> float:
    """Days and months go by the calendar."""
    local, days = datetime.fromtimestamp(utc, zone), round(length / DAY)
    if local.day == 1 and 28 <= days <= 31:
        return (local + timedelta(32)).replace(day=1).timestamp()
    return (local + timedelta(days)).timestamp() if days and abs(length - days * DAY) <= 3600 else utc + length


def read_rates(path: Path, keys: PriceSeriesKeys, measure: Measure, zone: tzinfo) -> Reading:
    document = read_json(path)
    if document is None:
        table = read_table(path, keys, zone)
        header = _choose(table.columns, keys.column, measure, path)
        bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", header)
        stated = next((text for text in (table.columns[header].unit, *bracketed) if re.search("/|per ", text)), "")
    else:
        (table, stated), header = _json_table(document, keys, measure, zone, path), VALUE
    try:
        unit = rate_unit(keys.unit or stated, measure)
    except ValueError:
        raise FileError(
            f"it does not tell the unit of its values; give a `unit`, such as {measure.unit}", path
        ) from None
    values = table.columns[header].values * unit.gain
    values[~np.isfinite(values)] = np.nan
    if np.isnan(values).all():
        raise FileError(f"'{header}' has no values; name another `column`", path)
    if len(values) < 2 and not keys.interval:
        raise FileError("it has only one row; say how long that holds with `interval`", path)
    notes = [note for note in table.notes if not note.startswith(("these columns hold no", "the hour that repeats"))]
    label = "end" if table.stamped_at_end and "label" not in keys.model_fields_set else keys.label
    return {VALUE: as_steps(table.times, values, keys.interval, label, zone)}, notes


def _choose(names: Collection[str], given: str | None, measure: Measure, path: Path) -> str:
    if given is not None:
        found = [name for name in names if name == given] or [n for n in names if n.lower().startswith(given.lower())]
        if len(found) != 1:
            raise FileError(f"it has no column '{given}'; {suggest(given, names)}", path)
        return found[0]
    pattern = f"{_VALUE_KEYS.get(measure.words, measure.words)}|^values?$"
    found = list(names) if len(names) == 1 else [name for name in names if re.search(pattern, name, re.IGNORECASE)]
    if len(found) != 1:
        raise FileError(f"it is not clear which values to take; name one of {a_few(list(names))} as `column`", path)
    return found[0]


def _records(node: Any, depth: int = 0) -> list[dict[str, Any]]:
    """The rows of a list of objects, a list of pairs, lists side by side, or an object whose keys are times."""
    if depth > _DEEPEST or not node or not isinstance(node, dict | list):
        return []
    if isinstance(node, list):
        if all(isinstance(row, list) and len(row) == 2 for row in node):
            return [{"time": time, VALUE: value} for time, value in node]
        rows = [row for row in node if isinstance(row, dict)]
        return rows if rows and any(map(_TIME_KEY.search, rows[0])) else _records(dict(enumerate(rows)), depth + 1)
    if all(isinstance(key, str) and re.match(r"\d{4}", key) for key in node):
        return [{"time": time, VALUE: value} for time, value in node.items()]
    lists = {str(k): v for k, v in node.items() if isinstance(v, list) and v and not isinstance(v[0], dict | list)}
    if len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return [row for inner in node.values() for row in _records(inner, depth + 1)]


def _json_table(document: Any, keys: PriceSeriesKeys, measure: Measure, zone: tzinfo, path: Path) -> tuple[Table, str]:
    """The rows go through the reader of tables, so that their times are understood alike. The unit comes second."""
    rows = _records(document)
    first = rows[0] if rows else {}
    time = keys.time or next((key for key in first if _TIME_KEY.search(key) and not _END_KEY.search(key)), None)
    if time not in first:
        example = '[{"start": "2027-01-31T18:00+01:00", "value": 0.31}]'
        raise FileError(f"no times are found in its JSON; name their key as `time`, or write it as {example}", path)
    names = [key for key in first if key not in (time, "unit") and not _END_KEY.search(key)]
    column = _choose(names, keys.column, measure, path)
    with tempfile.TemporaryDirectory(prefix="stoker-feed-") as folder:
        copy = Path(folder, "rows.csv")
        with copy.open("w", newline="", encoding="utf-8", errors="replace") as file:
            csv.writer(file).writerows([("time", VALUE), *((row.get(time), row.get(column)) for row in rows)])
        try:
            table = read_table(copy, keys.model_copy(update={"time": "time", "decimal": keys.decimal or "point"}), zone)
        except FileError as error:
            raise FileError(f"in its '{time}' and '{column}': {error.message}", path) from None
    return table, str(first.get("unit") or (document.get("unit", "") if isinstance(document, dict) else ""))

"""Reads a series of prices or emissions, from a table or from JSON."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from controller.feeds.keys import PriceSeriesKeys
from controller.feeds.source import Reading, read_json, read_table
from controller.planning.tariffs.rates import VALUE, Measure
from plant_models.foundation.declarations import a_few, suggest
from plant_models.foundation.unit_spellings import unit_symbol
from plant_models.foundation.units import Unit, parse_unit
from plant_models.series.steps import as_steps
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


def rate_unit(text: str, measure: Measure) -> Unit:
    """Parse the unit of a price or an emission, such as `per MWh`, `SEK/kWh`, `ct/kWh` or `gCO2eq/kWh`."""
    plain = _GAS_NAME.sub("", text.strip())
    plain = re.sub("(?i)[km]wh", lambda found: unit_symbol(found[0], "header") or found[0], plain)
    cents = _CENTS.match(plain)
    money = cents or _MONEY.match(plain)
    unit = parse_unit(plain[money.end() :] if money else plain)
    if unit.kind != parse_unit(measure.unit).kind:
        raise ValueError(f"'{text[:40]}' is no unit of {measure.words}; write one such as {measure.unit}")
    return replace(unit, gain=unit.gain / 100) if cents else unit


def read_rates(path: Path, keys: PriceSeriesKeys, measure: Measure, zone: tzinfo) -> Reading:
    """Read a CSV, xlsx or JSON file into values per joule, with notes on what was assumed."""
    document = read_json(path)
    if document is None:
        table = read_table(path, keys, zone)
        header = _value_column(table.columns, keys.column, measure, path)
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


def _value_column(names: Collection[str], given: str | None, measure: Measure, path: Path) -> str:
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
    """Find the rows in JSON: a list of objects, a list of pairs, parallel lists, or an object keyed by time."""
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
    """The JSON's rows as a table, and the unit that it states. Timestamps are parsed exactly as in a CSV file."""
    rows = _records(document)
    first = rows[0] if rows else {}
    time = keys.time or next((key for key in first if _TIME_KEY.search(key) and not _END_KEY.search(key)), None)
    if time not in first:
        example = '[{"start": "2027-01-31T18:00+01:00", "value": 0.31}]'
        raise FileError(f"no times are found in its JSON; name their key as `time`, or write it as {example}", path)
    names = [key for key in first if key not in (time, "unit") and not _END_KEY.search(key)]
    column = _value_column(names, keys.column, measure, path)
    pairs = [("time", VALUE), *((row.get(time), row.get(column)) for row in rows)]
    keys = keys.model_copy(update={"time": "time", "decimal": keys.decimal or "point"})
    try:
        table = read_table(path, keys, zone, pairs)
    except FileError as error:
        raise FileError(f"in its '{time}' and '{column}': {error.message}", path) from None
    return table, str(first.get("unit") or (document.get("unit", "") if isinstance(document, dict) else ""))

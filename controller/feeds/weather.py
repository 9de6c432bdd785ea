"""Reads a weather forecast, from a table or from Open-Meteo's JSON."""

from __future__ import annotations

import re
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from controller.feeds.keys import WeatherForecastKeys
from controller.feeds.source import Reading, read_json, read_table
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import IRRADIANCE, TEMPERATURE, Kind, find_unit
from plant_models.series.steps import as_steps, interpolated
from plant_models.series.table import Table
from plant_models.series.text import FileError

_LONGEST_SPAN = 2 * 366 * 86400.0
_PLAUSIBLE = {"temp": (-90.0, 60.0), "irradiance": (-20.0, 1600.0)}
_HEADERS = {"temp": r"temp|dry.?bulb|outdoor|^oat", "irradiance": r"ghi|global|shortwave|irradiance|solar|radiation"}


def read_forecast(path: Path, keys: WeatherForecastKeys, zone: tzinfo) -> Reading:
    """Read a forecast. Values are instantaneous, except Open-Meteo's irradiance: the preceding interval's mean."""
    document, notes = read_json(path), []
    if document is None:
        table = read_table(path, keys, zone)
        times, notes = table.times, list(table.notes)
        found = {name: _column(table, name, getattr(keys, name), path) for name in _PLAUSIBLE}
    else:
        times, found = _open_meteo(document, path)
    if len(times) < 2 or not 0 < times[0] < times[-1] < min(times[0] + _LONGEST_SPAN, 2**32):
        raise FileError("a forecast needs two or more times, within two years", path)
    series = {}
    for name, values in found.items():
        if values is None:
            continue
        wild = (values < _PLAUSIBLE[name][0]) | (values > _PLAUSIBLE[name][1])
        notes += [f"{wild.sum()} values of its {name} cannot be weather, and are left out"] if wild.any() else []
        values = np.where(wild, np.nan, values if name == "temp" else np.maximum(values, 0.0))
        known = ~np.isnan(values)
        if known.sum() > 1:
            is_mean = name == "irradiance" and document is not None
            steps = as_steps(times, values, None, "end", zone) if is_mean else interpolated(times[known], values[known])
            if not np.isnan(steps.values).all():
                series[name] = steps
    if "temp" not in series:
        raise FileError("it has no outdoor temperatures, 6 h apart or less; in a table, name them as `temp`", path)
    return series, notes


def _in_si(values: Array, unit: str, kind: Kind, path: Path) -> Array:
    if not (parsed := find_unit(unit or kind.symbol, kind)):
        raise FileError(f"'{unit[:40]}' is no unit of {kind.describe()}; give it in {kind.symbol}", path)
    return values * parsed.gain + parsed.offset


def _column(table: Table, name: str, given: str | None, path: Path) -> Array | None:
    pattern = re.compile(_HEADERS[name] if given is None else f"^{re.escape(given)}", re.IGNORECASE)
    others = re.compile("dew|wet|apparent|feels|soil|direct|diffuse" if given is None else "$^", re.IGNORECASE)
    headers = (
        [given] if given in table.columns else [h for h in table.columns if pattern.search(h) and not others.search(h)]
    )
    if len(headers) > 1 or (given and not headers):
        raise FileError(f"it is not clear which column is its `{name}`; {suggest(given, table.columns)}", path)
    if not headers:
        return None
    column = table.columns[str(headers[0])]
    return _in_si(column.values, column.unit, TEMPERATURE if name == "temp" else IRRADIANCE, path)


def _open_meteo(document: Any, path: Path) -> tuple[Array, dict[str, Array | None]]:
    """Open-Meteo's times and values. All its local times use `utc_offset_seconds`, even across a clock change."""
    mend = "ask Open-Meteo for one place, with hourly=temperature_2m,shortwave_radiation"
    try:
        part = next(part for part in ("hourly", "minutely_15") if "temperature_2m" in document.get(part, ()))
        data, units = document[part], document.get(f"{part}_units", {})
        times = np.array([_unix(time, document.get("utc_offset_seconds", 0)) for time in data["time"]], dtype=float)
        found: dict[str, Array | None] = {}
        for name, key, kind in (
            ("temp", "temperature_2m", TEMPERATURE),
            ("irradiance", "shortwave_radiation", IRRADIANCE),
        ):
            values = np.array(data.get(key, []), dtype=float)[: len(times)]
            values = np.concatenate([values, np.full(len(times) - len(values), np.nan)])
            found[name] = _in_si(values, str(units.get(key, "")), kind, path)
        if not (np.diff(times) > 0).all():
            raise FileError(f"its times are not in order; {mend}", path)
    except FileError:
        raise
    except (AttributeError, LookupError, OverflowError, StopIteration, TypeError, ValueError):
        raise FileError(f"its JSON is not a forecast in Open-Meteo's format; {mend}", path) from None
    return times, found


def _unix(time: Any, offset: float) -> float:
    if not isinstance(time, str):
        return float(time)
    moment = datetime.fromisoformat(time)
    return moment.timestamp() if moment.tzinfo else moment.replace(tzinfo=UTC).timestamp() - float(offset)

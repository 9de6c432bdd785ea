"""Finds, from a file's first rows, where its data begin, what its columns are called and which hold the time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Literal

from plant_models.foundation.declarations import a_few, suggest
from plant_models.series.cells import as_unit, header_unit, is_value
from plant_models.series.sheets import Row
from plant_models.series.stamps import readings, split
from plant_models.series.text import FileError, OptionError

TimeForm = Literal["text", "hours", "parts", "number"]

_MOST_COLUMNS = 5000
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?")
_TIME_WORDS = re.compile(r"time|date|stamp|epoch|unix|zeit|datum|elapsed|second|^(?:t|ts|dt|utc)(?![a-z\d_])", re.I)
_PARTS = (
    "year|yr|yyyy|jahr",
    "month|mo|mm|monat",
    "day|dy|dd|tag",
    "(?:hour|hr)(?:[ _]?(?:ending|end|beginning|starting|start))?|he|hh|stunde",
    "minute|min|mi",
)
_NAME_WORDS = re.compile(r"name|point|tag|sensor|entity|variable|signal|channel|metric|series|parameter|\bid\b", re.I)
_VALUE_WORDS = re.compile(r"(?:present.?)?(?:_?value|val|state|reading|wert|messwert)\b.*", re.I)
_UNIT_WORDS = re.compile(r"units?|uom|einheit|unit_of_measurement", re.I)


@dataclass(frozen=True)
class Layout:
    """A table's layout, with columns by index. A long table has one row per point and time, and a `names` column."""

    first_line: int
    headers: list[str]
    units: list[str]
    time: tuple[int, ...]
    time_form: TimeForm
    values: list[int]
    first_stamp: str
    names: int | None = None
    unit_column: int | None = None


def find_layout(rows: Sequence[Row], named: tuple[str, ...], path: Path) -> Layout:
    """Work out the layout from the first rows. `named` has the time columns' headers, if the user gave them."""
    first, body = _body(rows, path)
    width = max(len(cells) for cells in body)
    if width > _MOST_COLUMNS:
        raise FileError(f"it passes the limit of {_MOST_COLUMNS:,} columns; split it", path, rows[first].line)
    usual = Counter(map(len, body)).most_common(1)[0][0]
    headers, units = _headers(rows[max(first - 3, 0) : first], usual)
    if headers and len(headers) < usual and all(headers):
        message = f"its rows have {usual} cells and its header {len(headers)}; look for unquoted decimal commas"
        raise FileError(message, path, rows[first].line)
    headers = _distinct(headers + [""] * (usual - len(headers)))
    units = [unit or header_unit(header) for header, unit in zip_longest(headers, units[: len(headers)], fillvalue="")]
    samples = [[cells[at] for cells in body if at < len(cells) and cells[at]] for at in range(len(headers))]
    time, form = _named_time(named, headers, samples, path) if named else _time(headers, samples, path)
    others, stamp = [at for at in range(len(headers)) if at not in time], next(iter(samples[time[0]]), "")
    if long := _long(headers, samples, others, [tuple(cells[: time[-1] + 1][time[0] :]) for cells in body]):
        return Layout(rows[first].line, headers, units, time, form, [long[0]], stamp, *long[1:])
    return Layout(rows[first].line, headers, units, time, form, others, stamp)


def _has_date(cell: str) -> bool:
    return bool(readings(split(cell).date))


def _body(rows: Sequence[Row], path: Path) -> tuple[int, list[list[str]]]:
    """The index of the first data row, and all rows of the same shape. A title above them may also hold a date."""

    def shape(cells: list[str]) -> int | None:
        dated = next((at for at, cell in enumerate(cells[:30]) if _has_date(cell)), None)
        return -1 if dated is None and _NUMBER.fullmatch(cells[0]) else dated

    shapes = [None if cells[0].startswith("#") else shape(cells) for _, cells in rows]
    counts = Counter(found for found in reversed(shapes) if found is not None)
    if not counts:
        raise FileError("it has no rows with a date or a time; the time is needed in one column, or in two", path)
    usual = counts.most_common(1)[0][0]
    alike = [at for at, found in enumerate(shapes) if found == usual]
    width = Counter(len(rows[at].cells) for at in alike).most_common(1)[0][0]
    starts = [at for at in alike if at == 0 or shapes[at - 1] != usual]
    under_header = [at for at in starts if at and len(rows[at - 1].cells) >= width]
    # A single row under a header is metadata, if a longer run of rows follows under another header.
    in_runs = [at for at in under_header if shapes[at + 1 : at + 2] == [usual]]
    first = (in_runs or under_header or starts)[0]
    if shapes[: starts[0] + 3] == [usual] * 3 and len(rows[0].cells) == width:
        first = 0
    return first, [rows[at].cells for at in alike if at >= first]


def _headers(above: Sequence[Row], width: int) -> tuple[list[str], list[str]]:
    """The headers, and the units if a row of units stands under them."""
    rows = [[cells[0].lstrip("#").strip(), *cells[1:]] for _, cells in above]
    rows = [cells for cells in rows if len(cells) > 1]
    for at in range(len(rows) - 1, 0, -1):
        filled = [cell for cell in rows[at][1:] if cell and cell != "-"]
        units = [cell for cell in filled if as_unit(cell) or cell.startswith("[")]
        is_of_units = 2 * len(units) > len(filled) or (not filled and "-" in rows[at])
        if is_of_units and len(rows[at - 1]) >= width and not any(map(_NUMBER.match, rows[at - 1])):
            return rows[at - 1], [as_unit(cell) for cell in rows[at]]
    return next((cells for cells in reversed(rows) if len(cells) >= width), rows[-1] if rows else []), []


def _distinct(headers: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for number, header in enumerate(headers, 1):
        name = " ".join(header.split()) or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _named_time(
    named: tuple[str, ...], headers: list[str], samples: list[list[str]], path: Path
) -> tuple[tuple[int, ...], TimeForm]:
    for name in named:
        if name not in headers:
            raise OptionError(f"there is no column '{name}' for --time; {suggest(name, headers)}", "time", path)
    time = tuple(headers.index(name) for name in named)
    if len(time) > 2:
        return time, "parts"
    if _mostly([bool(_NUMBER.fullmatch(cell)) and not _has_date(cell) for cell in samples[time[-1]]]):
        return time, "number" if len(time) == 1 else "hours"
    return time, "text"


def _time(headers: list[str], samples: list[list[str]], path: Path) -> tuple[tuple[int, ...], TimeForm]:
    """The columns that give the time most completely, and the form in which they give it."""
    zoned, full, dates, clocks, numbers = (list[int]() for _ in range(5))
    for at, cells in enumerate(samples):
        parts = [split(cell) for cell in cells[:40]]
        is_number = _mostly([bool(_NUMBER.fullmatch(cell)) for cell in cells[:40]])
        may_be_time = not is_number or at == 0 or bool(_TIME_WORDS.search(headers[at]))
        if may_be_time and _mostly([bool(readings(part.date)) for part in parts]):
            timed = any(part.clock for part in parts)
            (dates if not timed else zoned if any(part.zone for part in parts) else full).append(at)
        elif _mostly([part.clock is not None and not part.date for part in parts]):
            clocks.append(at)
        elif is_number and may_be_time:
            numbers.append(at)
    by_part = [next((at for at, h in enumerate(headers) if re.fullmatch(words, h, re.I)), None) for words in _PARTS]
    worded = [at for at in numbers if _TIME_WORDS.search(headers[at])]
    if zoned or full:
        return ((zoned or full)[0],), "text"
    if dates and clocks:
        return (dates[0], clocks[0]), "text"
    if dates and by_part[3] is not None:
        return (dates[0], by_part[3]), "hours"
    if None not in by_part[:3]:
        return tuple(at for at in by_part if at is not None), "parts"
    if dates:
        return (dates[0],), "text"
    if worded or (numbers and (headers[0] == "column 1" or header_unit(headers[0]) in ("s", "min", "h"))):
        return ((worded or numbers)[0],), "number"
    raise OptionError(f"no column holds the time; name it with --time, from {a_few(headers)}", "time", path)


def _long(
    headers: list[str], samples: list[list[str]], others: list[int], stamps: list[tuple[str, ...]]
) -> tuple[int, int, int | None] | None:
    """The value, name and unit columns of a long table (one reading per row), or None for a wide table."""
    unit = next((at for at in others if _UNIT_WORDS.fullmatch(headers[at])), None)
    textual = [at for at in others if _mostly([not is_value(cell) for cell in samples[at][:40]]) and at != unit]
    textual = [at for at in textual if not _has_date(samples[at][0])]
    numeric = [at for at in others if at not in textual and at != unit and samples[at]]
    values = [at for at in others if _VALUE_WORDS.fullmatch(headers[at])]
    names = [at for at in others if _NAME_WORDS.search(headers[at]) and at not in values]
    names = [at for at in names if at in textual] or [at for at in names if headers[at].lower().endswith("id")]
    if len(values) == 1 and names:
        return values[0], names[0], unit
    if len(numeric) == 1 and textual and 2 * len(set(stamps)) <= len(stamps) + 1 and len(set(samples[textual[0]])) > 1:
        return numeric[0], textual[0], unit
    return None

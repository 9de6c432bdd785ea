"""Finds, from a file's first rows, where its data begin, what its columns are called and which hold the time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

from plant_models.series.rows.cells import as_unit, header_unit, header_words, is_missing, is_value
from plant_models.series.sheets import Row
from plant_models.series.text import FileError
from plant_models.series.times.time_columns import (
    NUMBER,
    TimeForm,
    find_time,
    find_unix,
    find_zone,
    has_date,
    is_at_end,
    mostly,
)
from plant_models.series.zones import header_mark, stated_mark

_MOST_COLUMNS = 5000
_NAME_WORDS = re.compile(r"name|point|tag|sensor|entity|variable|signal|channel|metric|series|parameter|\bid\b", re.I)
_VALUE_WORDS = re.compile(r"(?:present.?)?(?:_?value|val|state|reading|wert|messwert)\b.*", re.I)
_CODE_WORDS = re.compile(r"\b(?:id|code|no|nr|number|area|zone|region|node|sequence|version|device|channel)$")
_CODE = re.compile(r"\d+|true|false", re.I)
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
    end: tuple[int, ...] = ()
    """Like `time`, for the end of each row, if that has a column."""
    ranged: bool = False
    """Whether the last of `time` holds both the start and the end."""
    labels: list[int] = field(default_factory=list)
    """The columns that may tell series apart, such as an area."""
    codes: list[int] = field(default_factory=list)
    """Other columns of whole numbers or truth values, which may do so too."""

    zone_mark: str = ""
    """The zone that is named in the time's header, under it, or in a column beside it."""
    stated_zone: str = ""
    """The zone that a title or a comment above the table gives for its times."""
    unix: list[int] = field(default_factory=list)
    """The columns of Unix times, beside those of `time`."""
    at_end: bool = False
    """Whether the last of `time` is known to hold ends."""

    def as_wide(self) -> Layout:
        """The layout of the same table, if it is not taken as a long one."""
        labels = self.labels if self.names is None else [self.names, *self.labels]
        others = [at for at in range(len(self.headers)) if at not in self.time]
        return replace(self, values=others, names=None, labels=labels)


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
    time, form, end, ranged = find_time(named, headers, samples, path)
    others, stamp = [at for at in range(len(headers)) if at not in time], next(iter(samples[time[0]]), "")
    unit = next((at for at in others if _UNIT_WORDS.fullmatch(headers[at])), None)
    textual = [at for at in others if mostly([not is_value(cell) for cell in samples[at][:40]]) and at != unit]
    textual = [at for at in textual if not has_date(samples[at][0]) and at not in end]
    stamps = [tuple(cells[: time[-1] + 1][time[0] :]) for cells in body]
    long = _long(headers, samples, [at for at in others if at != unit and at not in end], textual, stamps)
    values, names = ([long[0]], long[1]) if long else (others, None)

    unix = find_unix(time, headers, samples)
    free = [at for at in others if at not in (*end, *unix, *(long or ())) and samples[at]]
    codes = [at for at in free if all(_CODE.fullmatch(cell) or is_missing(cell) for cell in samples[at][:40])]
    labels = [at for at in free if at in (*textual, unit)]
    labels += [at for at in codes if _CODE_WORDS.search(header_words(headers[at])) and at not in labels]
    labels, codes = sorted(labels), [at for at in codes if at not in labels]
    layout = Layout(
        rows[first].line, headers, units, time, form, values, stamp, names, unit, end, ranged, labels, codes
    )
    mark = find_zone(time, headers, rows[first - 1].cells if first else [], samples)
    stated = stated_mark("\n".join(",".join(cells) for _, cells in rows[:first] if cells != headers))
    return replace(layout, zone_mark=mark, stated_zone=stated, unix=unix, at_end=is_at_end(time[-1], headers, samples))


def _body(rows: Sequence[Row], path: Path) -> tuple[int, list[list[str]]]:
    """The index of the first data row, and all rows of the same shape. A title above them may also hold a date."""

    def shape(cells: list[str]) -> int | None:
        dated = next((at for at, cell in enumerate(cells[:30]) if has_date(cell)), None)
        return -1 if dated is None and NUMBER.fullmatch(cells[0]) else dated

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
        filled = [cell for cell in filled if header_mark(cell) != cell]  # a zone, under a time
        is_of_units = 2 * len(units) > len(filled) or (not filled and "-" in rows[at])
        if is_of_units and len(rows[at - 1]) >= width and not any(map(NUMBER.match, rows[at - 1])):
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


def _long(
    headers: list[str], samples: list[list[str]], others: list[int], textual: list[int], stamps: list[tuple[str, ...]]
) -> tuple[int, int] | None:
    """The value and name columns of a long table (one reading per row), or None for a wide table."""
    numeric = [at for at in others if at not in textual and samples[at]]
    values = [at for at in others if _VALUE_WORDS.fullmatch(headers[at])]
    names = [at for at in others if _NAME_WORDS.search(headers[at]) and at not in values]
    names = [at for at in names if at in textual] or [at for at in names if headers[at].lower().endswith("id")]
    if len(values) == 1 and names:
        return values[0], names[0]
    if len(numeric) == 1 and textual and 2 * len(set(stamps)) <= len(stamps) + 1 and len(set(samples[textual[0]])) > 1:
        return numeric[0], textual[0]
    return None

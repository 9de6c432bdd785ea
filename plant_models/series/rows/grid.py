"""Finds the layout of a CSV file or a workbook from its first rows, and then gives all its rows in chunks."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from plant_models.series.rows.cells import MISSING_WORDS, decimal_mark
from plant_models.series.rows.head import Head, has_several_tables, one_table, read_head
from plant_models.series.rows.layout import Layout, find_layout
from plant_models.series.rows.requoted import restored
from plant_models.series.sheets import (
    DECLARED_DELIMITER,
    DecimalMark,
    Limits,
    Numeric,
    Row,
    Sheet,
    filled_rows,
    is_workbook,
    read_sheet,
    records,
    refuse_sheet,
    split_text,
)
from plant_models.series.table import Options
from plant_models.series.text import FileError, read_text
from plant_models.series.times.months import may_have_months, with_first_days

LIMITS = Limits(size=256 * 2**20, rows=10_000_000, cells=100_000_000)

_WORKBOOK_LIMITS = Limits(size=LIMITS.size, rows=2**20, cells=5_000_000)
_TOP_LINES, _TOP_SIZE = 300, 2**20
_CELLS_AT_A_TIME = 1_000_000
_CELLS_SAMPLED = 4000
_SPARE_COLUMNS = 4
_SPACES = " "


class Grid:
    """A file's cells. `stretches` yields them in chunks: pandas frames indexed by line and by column number."""

    layout: Layout
    head: Head
    decimal: DecimalMark | None
    notes: list[str]

    def stretches(self) -> Iterator[Any]:
        raise NotImplementedError

    def _lay_out(self, top: list[Row], path: Path, options: Options) -> None:
        layout = find_layout(top, options.time, path)
        self.head = read_head([row for row in top if row.line < layout.first_line], path)
        units = [unit or self.head.unit(name) for name, unit in zip(layout.headers, layout.units, strict=True)]
        self.layout = replace(layout, units=units)


def open_grid(path: Path, options: Options) -> Grid:
    with suppress(OSError), path.open("rb") as file:  # if it cannot be opened, `read_text` reports why
        if is_workbook(file.read(4)):
            rows = one_table(_workbook_rows(path, options), path)
            return RowGrid((len(rows) < _TOP_LINES and with_first_days(rows)) or rows, path, options)
    refuse_sheet(options.sheet, path)
    text = restored(read_text(path, LIMITS.size))
    if has_several_tables(text):
        return RowGrid(one_table(split_text(text, path, _WORKBOOK_LIMITS).rows, path), path, options)
    months = None
    with suppress(FileError):  # if it cannot be split, `_Text` reports why
        months = with_first_days(split_text(text, path, _WORKBOOK_LIMITS).rows) if may_have_months(text) else None
    return RowGrid(months, path, options) if months else _Text(text, path, options)


def _workbook_rows(path: Path, options: Options) -> list[Row]:
    def holds_a_series(top: Sheet) -> bool:
        with suppress(FileError):
            return bool(find_layout(top.rows, options.time, path).values)
        return False

    return read_sheet(path, options.sheet, _WORKBOOK_LIMITS, holds_a_series).rows


class RowGrid(Grid):
    """Rows that are already in memory, from a workbook or from JSON."""

    def __init__(self, rows: list[Row], path: Path, options: Options) -> None:
        self.notes = []
        self._lay_out(rows[:_TOP_LINES], path, options)
        self._rows = [row for row in rows if row.line >= self.layout.first_line]
        typed = [cell for _, cells in self._rows[:_TOP_LINES] for cell in cells if not isinstance(cell, Numeric)]
        self.decimal = options.decimal or decimal_mark(typed[:_CELLS_SAMPLED])

    def stretches(self) -> Iterator[Any]:
        import pandas as pd

        def column(at: int) -> list[Any]:
            cells = [row.cells[at] if at < len(row.cells) else "" for row in self._rows]
            if at not in self.layout.values:
                return cells
            return [float(cell) if isinstance(cell, Numeric) else cell for cell in cells]

        columns = {at: column(at) for at in range(len(self.layout.headers))}
        yield pd.DataFrame(columns, index=[row.line for row in self._rows], dtype=object)


class _Text(Grid):
    def __init__(self, text: str, path: Path, options: Options) -> None:
        self._path, self.notes = path, []
        lines = text[:_TOP_SIZE].split("\n")
        lines = lines[: min(_TOP_LINES, len(lines) - (len(text) > _TOP_SIZE))]
        if lines and (declared := DECLARED_DELIMITER.fullmatch(lines[0])):
            self._delimiter, lines[0] = declared[1], ""
        else:
            self._delimiter = _delimiter(lines)
        top = self._rows(lines)
        self._lay_out(top, path, options)
        layout = self.layout
        count = text.count("\n")
        padded = 0 if self._delimiter == _SPACES else lines[layout.first_line - 1].count(self._delimiter) + 1
        self._columns = max(len(layout.headers) + _SPARE_COLUMNS, padded)  # a spreadsheet pads rows with empty cells
        if count > LIMITS.rows or count * (self._columns - _SPARE_COLUMNS) > LIMITS.cells:
            raise FileError(f"it passes the limit of {LIMITS.rows:,} rows or {LIMITS.cells:,} cells; split it", path)

        body = [row for row in top if row.line >= layout.first_line]
        further = [text[at : at + 20_000].split("\n", 2)[1:-1] for at in range(0, len(text), len(text) // 50 + 1)]
        spread = [cells for line in further[1:] if line and '"' not in line[0] for _, cells in self._rows(line)]
        sample = [
            cells[at] for cells in (*spread, *(row.cells for row in body)) for at in layout.values if at < len(cells)
        ]
        self.decimal = options.decimal or decimal_mark(list(dict.fromkeys(sample))[:_CELLS_SAMPLED])
        if self.decimal is None and self._delimiter == "," and not any("," in cell for cell in sample):
            self.decimal = "point"

        last = text[text.rfind("\n") + 1 :]
        if self._delimiter != _SPACES and 0 < len(last) < _TOP_SIZE and count >= layout.first_line:
            fewest = min(lines[row.line - 1].count(self._delimiter) for row in body[:-1] or body)
            if last.count(self._delimiter) < fewest and re.match(r'"?\d', last):
                self.notes.append(f"it is cut off in line {count + 1}, which is left out")
                text = text[: -len(last)]
        start = sum(len(line) + 1 for line in text[:_TOP_SIZE].split("\n")[: layout.first_line - 1])
        self._data = io.BytesIO(text.encode())
        self._data.seek(len(text[:start].encode()))

    def _rows(self, lines: list[str]) -> list[Row]:
        tidied = [
            re.sub(r"^#\s+", "#", line.strip()).replace("\t", " ") if self._delimiter == _SPACES else line
            for line in lines
        ]
        # A comment may hold a stray quote.
        tidied = [line.replace('"', "") if line.startswith("#") else line for line in tidied]
        return filled_rows(records(tidied, self._delimiter, self._path), self._path, LIMITS)

    def stretches(self) -> Iterator[Any]:
        import pandas as pd

        layout, width = self.layout, len(self.layout.headers)
        as_text = [at for at in range(width) if at not in layout.values or layout.names is not None]
        missing: Any = {at: [""] if at in as_text else MISSING_WORDS for at in range(self._columns)}
        try:
            with pd.read_csv(
                self._data,
                sep=r"\s+" if self._delimiter == _SPACES else self._delimiter,
                header=None,
                names=list(range(self._columns)),
                index_col=False,
                dtype=dict.fromkeys(as_text, object),
                # If the decimal mark is unknown, numbers with a point or comma stay text for `Cells` to judge.
                decimal={"point": ".", "comma": ",", None: "\x01"}[self.decimal],
                na_values=missing,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                chunksize=max(_CELLS_AT_A_TIME // self._columns, 1),
            ) as reader:
                for frame in reader:
                    frame.index += layout.first_line
                    self._check(frame, width)
                    yield frame
        except (pd.errors.ParserError, csv.Error) as error:
            place = re.search(r"(line|row) (\d+)", str(error))
            line = layout.first_line + int(place[2]) - (place[1] == "line") if place else 0
            if "string" in str(error):
                raise FileError(
                    'a quote (") is opened here and not closed; close or remove it', self._path, line
                ) from None
            raise self._too_wide(line) from None

    def _check(self, frame: Any, width: int) -> None:
        beyond = frame.iloc[:, width:].notna().any(axis=1)
        for line, first in frame.loc[beyond, 0].items():
            if not str(first).startswith("#"):
                raise self._too_wide(line)

    def _too_wide(self, line: int) -> FileError:
        return FileError("this line has more cells than the header; mend or remove it", self._path, line)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that most data lines contain. The comma is tried last, as it may be the decimal mark."""
    data = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines if re.search(r"\d", line) and line[0] != "#"]
    heads = "".join(line for line in lines if not re.match(r'"?\d', line))
    bar = "" if "," in heads and "|" not in heads else "|"  # a bar may be part of a name, such as BZN|DE
    for sample, delimiter in product((data[len(data) // 2 :], data), f"\t;{bar},"):
        if 2 * sum(delimiter in line for line in sample) > len(sample):
            return delimiter
    return _SPACES

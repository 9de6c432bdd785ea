"""Rows of text cells with their line numbers, and the parsing of CSV lines and of numbers."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from plant_models.series.text import LARGEST_FILE, FileError, OptionError

DecimalMark = Literal["point", "comma"]

DECLARED_DELIMITER = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.IGNORECASE)

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{group}' \u2019]\d{{3}})+(?:[{mark}]\d*)?"
_PLAIN = r"[-+]?(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:[eE][-+]?\d{{1,2}})?"
_LONGEST_NUMBER = 40


class Limits(NamedTuple):
    """The limits on a file. `size` is in bytes, and applies to a workbook both packed and unpacked."""

    size: int = LARGEST_FILE
    rows: int = 60_000
    cells: int = 2_000_000


LIMITS = Limits()


class Numeric(str):
    """A cell that a workbook or JSON stores as a number, so its point is certainly a decimal point."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """The non-empty rows of a file, with trimmed cells. A workbook's sheet has no `delimiter`."""

    file: str
    rows: list[Row]
    delimiter: str = ""

    def number(self, cell: str, decimal: DecimalMark | None = None) -> float:
        """A number with a decimal point or comma. `1,234` is refused unless `decimal` tells which it is."""
        if isinstance(cell, Numeric):
            return float(cell)
        text = cell.replace("\u2212", "-").replace("\u2013", "-")
        if decimal is None and _EITHER_WAY.fullmatch(text) and not (self.delimiter == "," and "." in text):
            raise ValueError(f"'{cell}' can be read in two ways; say --decimal point or --decimal comma")
        for mark, group in {"point": (".,",), "comma": (",.",), None: (".,", ",.")}[decimal]:
            forms = (form.format(mark=mark, group=group) for form in (_PLAIN, _GROUPED))
            if len(text) <= _LONGEST_NUMBER and any(re.fullmatch(form, text, re.ASCII) for form in forms):
                return float(re.sub(f"[{group}' \u2019]", "", text).replace(",", "."))
        raise ValueError(f"'{cell[:_LONGEST_NUMBER]}' is not a number{f' with a decimal {decimal}' if decimal else ''}")


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, OLD_EXCEL))


def refuse_sheet(sheet: str | None, path: Path) -> None:
    if sheet is not None:
        raise OptionError("only a workbook has sheets; leave --sheet out", "sheet", path)


def filled_rows(rows: Iterable[Row], path: Path, limits: Limits) -> list[Row]:
    """Trim the cells, and drop empty rows and trailing empty cells. Raises as soon as a limit is passed."""
    kept: list[Row] = []
    count = 0
    for line, cells in rows:
        count += max(1, len(cells))
        if count > limits.cells:
            raise FileError(f"it passes the limit of {limits.cells:,} cells; remove what is not needed", path, line)
        trimmed = [cell if isinstance(cell, Numeric) else _trimmed(cell) for cell in cells]
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        if trimmed:
            kept.append(Row(line, trimmed))
        if len(kept) > limits.rows:
            raise FileError(f"it passes the limit of {limits.rows:,} rows; split it", path, line)
    return kept


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip().strip("\u200b\ufeff"))


def records(lines: list[str], delimiter: str, path: Path) -> Iterator[Row]:
    """Split CSV lines into rows. A stray quote is tolerated within a line, but not if it would swallow the next."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    while (line := reader.line_num + 1) <= len(lines):
        try:
            cells = next(reader)
        except csv.Error as error:
            if "limit" in str(error) and reader.line_num == line:
                raise FileError(f"a cell is longer than {csv.field_size_limit():,} characters", path, line) from None
            if reader.line_num > line or lines[line - 1].count('"') % 2:
                raise FileError('a quote (") is opened here and not closed; close or remove it', path, line) from None
            try:
                cells = next(csv.reader([lines[line - 1]], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                raise FileError("this line cannot be parted into cells; check its quotes", path, line) from None
        yield Row(line, cells)

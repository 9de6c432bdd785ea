"""Parses the values and units that loggers write in cells and headers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.money import known_money, split_money
from plant_models.foundation.unit_spellings import unit_symbol
from plant_models.foundation.units import ENERGY, JOULES_PER_KWH, find_unit
from plant_models.series.sheets import DecimalMark, Sheet
from plant_models.series.text import FileError, OptionError

_STATES = {
    **dict.fromkeys(("on", "true", "yes", "open", "active", "running", "run", "enabled", "ein", "an", "ja"), 1.0),
    **dict.fromkeys(("off", "false", "no", "closed", "inactive", "stopped", "stop", "disabled", "aus", "nein"), 0.0),
}
MISSING_WORDS = (
    *("", "-", "--", "---", "?", "NA", "N/A", "n/a", "#N/A", "nan", "NaN", "NAN", "null", "NULL", "None", "M"),
    *("missing", "unavailable", "unknown", "no data", "bad", "error", "err", "#VALUE!", "#DIV/0!", "#NUM!"),
    *("n/e", "N/E", "n.a.", "\u2013", "\u2014"),
)
_MISSING = {word.casefold() for word in MISSING_WORDS}
_SENTINELS = (
    *(-99999, -32768, -9999, -9900, -3276.8, -999.9, -999, -99.9, -88.8),
    *(888.8, 999.9, 3276.7, 6553.5, 9999, 32767, 65535, 99999, 999999),
)
_REAL_PRICES = (-1.0, 10.0)  # of a kWh, in euros or crowns
_WITH_UNIT = re.compile(r"([-+\u2212\u2013]?[\d.,][\d.,' \u2019]*(?:[eE][-+]?\d+)?) ?([^\d\s:.,/-].{0,20})?")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]{1,30})[)\]}]")
_SUFFIX = re.compile(r"(?:_| in |, | / | )([^\s_]{1,12})$")
FULL_WIDTH = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+) ?([^\d()]{0,20})\) ?(\D{0,20})|([\d.,]+)-( \D{1,20})?")
_MONEY_FIRST = re.compile(  # but not a tag, such as P1 or FT-101
    r"(\(?)([-+\u2212\u2013]?) ?([$€£]|[A-Z]{3}(?= )|kr\.?|Fr\.|Rp\.) ?([-+\u2212\u2013(]?) ?([\d.,][^)/]*)(\)?)(/.+)?"
)


def as_unit(text: str) -> str:
    """The unit that `text` spells, or an empty string if it is no unit."""
    text = text.strip().strip("()[]{}").strip()
    text = (len(text) > 1 and unit_symbol(text, "header")) or text
    return text if (text != "1" and find_unit(text)) or price_of_kwh(text) else ""


def price_of_kwh(unit: str) -> float | None:
    """What a kWh costs at a value of 1, such as 0.001 for `EUR/MWh`. None if `unit` is no price in known money."""
    money, rest = split_money(unit)
    if not money or not known_money(unit.removesuffix(rest)):
        return None
    per = find_unit(rest.removeprefix("/").removeprefix("per").strip())
    return money.share * JOULES_PER_KWH / per.gain if per and per.kind == ENERGY else None


def header_words(header: str) -> str:
    """A header in lower case with spaces between its words: `delivery end` for `deliveryEnd` or `DELIVERY_END`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[_.]", " ", header).lower()


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def header_unit(header: str) -> str:
    """The unit in a header such as `Supply [°C]`, `Flow (l/h)`, `Power in kW` or `oat_f`, or an empty string."""
    header = header.translate(FULL_WIDTH)
    for inside in reversed(_BRACKETED.findall(header)):
        if (unit := as_unit(inside)) and not re.fullmatch(r"G[bd]?\([hni]\)", header):  # a PVGIS name, not a unit
            return unit
    if not (suffix := _SUFFIX.search(header)):
        return ""
    symbol = unit_symbol(suffix[1], "header") or ""
    if len(suffix[1]) == 1 and suffix[1].isalpha() and (suffix[0][0] == " " or suffix[1].isupper()):
        is_temperature = suffix[1] in "CF" and re.search(r"temp|^t_", header, re.IGNORECASE)
        return symbol if is_temperature or suffix[0] == " in W" else ""  # not `Pump C`
    return symbol or (as_unit(suffix[1]) if "/" in suffix[1] else "")


def without_unit(header: str) -> str:
    """A header such as `gas kWh` or `Power in kW` without its unit. One in brackets stays."""
    return _SUFFIX.sub("", header) if header_unit(header) else header


def _plain(cell: str) -> str:
    """Normalise a cell: no full-width characters, no leading apostrophe, `(5)` or `5-` as `-5`, `$5` as `5 $`."""
    cell = cell.translate(FULL_WIDTH).strip().lstrip("'")
    if (match := _MONEY_FIRST.fullmatch(cell)) and known_money(match[3]):
        opening, sign, money, inner, digits, closing, per = match.groups("")
        if len(marks := opening + sign + inner) <= 1 and (marks == "(") == bool(closing):
            return f"{'' if marks in '+' else '-'}{digits.strip()} {money}{per}"
    if match := _ACCOUNTANTS_MINUS.fullmatch(cell):
        return f"-{match[1] or match[4]} {(match[2] or match[3] or match[5] or '').strip()}".strip()
    return cell


def _cell_unit(text: str) -> str:
    is_tag = text.isupper() and len(text) < 3  # as in 2CT
    return as_unit(text) or (text if known_money(text) and not is_tag else "")


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that most of the unambiguous numbers use, or None if there are none."""
    votes: Counter[DecimalMark] = Counter()
    marks: tuple[DecimalMark, ...] = ("point", "comma")
    for cell in cells:
        match = _WITH_UNIT.fullmatch(_plain(cell))
        if match and len(fits := [m for m in marks if _fits(match[1], m)]) == 1:
            votes[fits[0]] += 1
    return votes.most_common(1)[0][0] if votes else None


def _fits(text: str, mark: DecimalMark) -> bool:
    try:
        Sheet("", []).number(text.strip(), mark)
    except ValueError:
        return False
    return True


def is_value(cell: str) -> bool:
    match = _WITH_UNIT.fullmatch(_plain(cell))
    if match and (not match[2] or _cell_unit(match[2])):
        return _fits(match[1], "point") or _fits(match[1], "comma")
    return cell.casefold() in _STATES or cell.casefold() in _MISSING


class Cells:
    """Converts one column's cells to numbers, chunk by chunk. It records their unit and counts unreadable cells."""

    def __init__(self, header: str, unit: str, decimal: DecimalMark | None, path: Path) -> None:
        self.header, self.unit = header, unit
        self._decimal, self._path = decimal, path
        self._sheet = Sheet(str(path), [])
        self._unit_of_cells = ""
        found = find_unit(unit) if unit and not re.search(r"/|\bper ", unit) else None
        self._is_physical = bool(found and found.kind != ENERGY)  # `Price (kWh)` may head cells such as `5 ct`
        self.unread = 0
        self.first_unread = (0, "")

    def numbers(self, cells: Any, lines: Any) -> Array:
        """Convert a pandas series of cells, with NaN for no value. `lines` has their line numbers, for errors."""
        import pandas as pd

        if cells.dtype.kind in "fiub":
            values = np.array(cells, dtype=float)
        else:
            codes, texts = pd.factorize(cells)
            read: list[float | None] = []
            try:
                for text in texts.tolist():
                    read.append(self._number(text) if isinstance(text, str) else float(text))
            except FileError as error:
                line = int(lines[np.argmax(codes == len(read))])
                if isinstance(error, OptionError):
                    raise OptionError(error.message, error.option, self._path, line) from None
                raise FileError(error.message, self._path, line) from None
            unread = np.flatnonzero(np.array([value is None for value in read] + [False])[codes])
            if len(unread) and not self.unread:
                self.first_unread = int(lines[unread[0]]), texts[codes[unread[0]]].strip()[:40]
            self.unread += len(unread)
            values = np.array([*read, math.nan], dtype=float)[codes]
        values[np.isinf(values)] = np.nan
        return values

    def _number(self, text: str) -> float | None:
        text = _plain(text)
        word = text.casefold()
        if word in _MISSING or word in _STATES:
            return _STATES.get(word, math.nan)
        if not (match := _WITH_UNIT.fullmatch(text)) or (match[2] and not _cell_unit(match[2])):
            return None
        digits, unit = match[1].strip(), _cell_unit(match[2] or "")
        if unit and not as_unit(unit) and self._is_physical:  # no money, though `5 c` may repeat the header's °C
            if unit.casefold() != self.unit.casefold().lstrip("°"):
                return None
            unit = self.unit
        try:
            number = self._sheet.number(digits, self._decimal)
        except ValueError:
            if not (_fits(digits, "point") or _fits(digits, "comma")):
                return None
            if self._decimal is None:
                message = f"'{digits}' can be read in two ways; say --decimal point or comma"
                raise OptionError(message, "decimal", self._path) from None
            number = self._sheet.number(digits)  # only the other mark fits
        if unit:
            if self._unit_of_cells not in ("", unit):
                message = f"'{self.header}' changes its unit from {self._unit_of_cells} to {unit}; keep to one"
                raise FileError(message, self._path)
            per = re.search(r"(?:/|\bper ).*", self.unit) if known_money(unit) else None  # `5 ct` under `per kWh`
            self.unit, self._unit_of_cells = f"{unit} {per[0]}".replace(" /", "/") if per else unit, unit
        return number


def blank_sentinels(values: Array, named: Iterable[float], per_kwh: float | None = None) -> list[float]:
    """Replace the numbers that mean "no reading" by NaN, in place, and return those that were found.

    A common one such as 9999 is replaced only if it is far from the other values, since a meter may really read 9999.
    Prices jump, so among them a short one such as 999.9 stays if a kWh can cost that. `per_kwh` is a `price_of_kwh`.
    """
    found = [number for number in named if (values == number).any()]
    values[np.isin(values, found)] = np.nan
    lowest, highest = _REAL_PRICES
    prices = [code for code in _SENTINELS if per_kwh and abs(code) < 1000 and lowest <= code * per_kwh <= highest]
    suspect = np.isin(values, [code for code in _SENTINELS if code not in prices])
    if suspect.any():
        others = values[~suspect & ~np.isnan(values)]
        for number in np.unique(values[suspect]).tolist():
            apart = abs(number) / 3
            if not len(others) or not others.min() - apart <= number <= others.max() + apart:
                values[values == number] = np.nan
                found.append(number)
    return found


def sentinel_notes(header: str, found: list[float]) -> list[str]:
    return [f"in '{header}', {' and '.join(f'{number:g}' for number in found)} stands for no reading"] if found else []

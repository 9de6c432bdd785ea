"""The type, table and access codes in a vendor's list: the common ones, and those that the user defines."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from controller.importing.draft import Hex, quoted
from controller.importing.tables.columns import folded
from drivers.points import RAW_TYPES
from plant_models.foundation.declarations import suggest

# `int`, `long` and `double word` differ between vendors in width or sign, and so are not here.
_TYPE_WORDS = {
    "bool": "boolean bit",
    "int16": "s16 i16 sint16 signed16 short signedshort 16bitsigned signed16bit int16t",
    "uint16": "u16 unsigned16 ushort unsignedshort word 16bitunsigned unsigned16bit uint16t int16u",
    "int32": "s32 i32 sint32 signed32 dint 32bitsigned signed32bit int32t",
    "uint32": "u32 unsigned32 udint dword 32bitunsigned unsigned32bit uint32t int32u",
    "int64": "s64 i64 sint64 signed64 lint int64t",
    "uint64": "u64 unsigned64 ulint lword uint64t int64u",
    "float32": "f32 float real single 32bitfloat float32bit",
    "float64": "f64 double lreal",
}
# A bare 3 is the function that reads holding registers, and the first digit of input registers.
_TABLE_WORDS = {
    "coil": "coils 0x fc1 fc01",
    "discrete": "discreteinput discreteinputs 1x fc2 fc02",
    "input": "inputregister inputregisters ir 3x fc4 fc04",
    "holding": "holdingregister holdingregisters hr 4x fc3 fc03",
}
_WRITABLE = {"w", "rw", "wr", "wo", "write", "readwrite", "writeread", "writeonly", "writable", "yes", "y", "true", "x"}
_READ_ONLY = {"", "r", "ro", "read", "readonly", "no", "n", "false"}
_TYPES = {word: name for name, words in _TYPE_WORDS.items() for word in (name, *words.split())}
_TABLES = {word: name for name, words in _TABLE_WORDS.items() for word in (name, *words.split())}


def _word(text: str) -> str:
    return re.sub(r"[-/,]", "", folded(text))


def _code(text: str) -> str:
    """A code in its normal form. A spreadsheet may have turned the code 2 into `2.0`."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", folded(text))


def is_writable(text: str) -> bool | None:
    """Whether an access code means writable, or None if the code is not known."""
    return True if _word(text) in _WRITABLE else False if _word(text) in _READ_ONLY else None


class Codes:
    """The codes from `--type`, `--table` and `--invalid`. A value without a code applies to rows that have none."""

    def __init__(self, types: Sequence[str], tables: Sequence[str], invalid: Sequence[str]) -> None:
        self.types = {_code(text.rpartition("=")[0]): _given_type(text) for text in types}
        self.tables = {_code(text.rpartition("=")[0]): _given_table(text) for text in tables}
        self._invalid = [_given_invalid(text) for text in invalid]

    def type_of(self, text: str) -> tuple[str, float]:
        """The type, and the scale that its code implies."""
        if _code(text) in self.types:
            return self.types[_code(text)]
        if _word(text) in _TYPES:
            return _TYPES[_word(text)], 1.0
        if not text:
            raise ValueError("it has no type; give one for such rows, such as --type int16")
        raise ValueError(f"the type {quoted(text)} is not known; say --type {quoted(text[:40] + '=TYPE[:SCALE]')}")

    def table_of(self, text: str) -> str | None:
        table = self.tables.get(_code(text)) or _TABLES.get(_word(text))
        if text and table is None:
            raise ValueError(f"the table {quoted(text)} is not known; say --table {quoted(text[:40] + '=TABLE')}")
        return table

    def invalid_for(self, type_name: str) -> list[float]:
        """The `--invalid` values for a type: hexadecimal patterns of its width, and numbers that it can hold."""
        raw = RAW_TYPES[type_name]
        return [
            number
            for number, words in self._invalid
            if (words == raw.words if words else raw.is_float or (raw.low <= number <= raw.high and number % 1 == 0))
        ]


def _finite(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def _given_type(text: str) -> tuple[str, float]:
    name, colon, factor = text.rpartition("=")[2].partition(":")
    scale = _finite(factor) if colon else 1.0
    if _word(name) not in _TYPES:
        raise ValueError(f"--type {text}: write it as CODE=TYPE or CODE=TYPE:SCALE; {suggest(name, RAW_TYPES)}")
    if not scale:
        raise ValueError(f"--type {text}: the scale must be a number other than 0, as in 2=int16:0.1")
    return _TYPES[_word(name)], scale


def _given_table(text: str) -> str:
    name = text.rpartition("=")[2]
    if _word(name) not in _TABLES:
        raise ValueError(f"--table {text}: write it as TABLE or CODE=TABLE; {suggest(name, _TABLE_WORDS)}")
    return _TABLES[_word(name)]


def _given_invalid(text: str) -> tuple[float, int]:
    """The number, and for a pattern of bits its width in registers."""
    if pattern := re.fullmatch(r"0[xX]([0-9a-fA-F]{1,16})", text):
        return Hex(pattern[1], 16), next(words for words in (1, 2, 4) if len(pattern[1]) <= 4 * words)
    if (number := _finite(text)) is None:
        raise ValueError(f"--invalid {text}: give a raw number, such as 0x8000 or -9999")
    return int(text) if re.fullmatch(r"-?[0-9]+", text) else number, 0

"""A vendor's register list, whose columns and codes the user names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from controller.importing.draft import Draft, DraftPoint, Hex, quoted
from controller.importing.options import Options
from controller.importing.tables.columns import (
    ListRow,
    add_device,
    folded,
    likeliest_header,
    listed_headings,
    positions,
    records,
)
from controller.importing.tables.layouts import finite_number, whole_number
from controller.site.reading.tree import Place
from drivers.modbus.addresses import BIT_TABLES, wire_address
from drivers.points import RAW_TYPES
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import tidy
from plant_models.series.sheets import Row, Sheet
from plant_models.series.text import FileError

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
# A bare digit is ambiguous: 3 is the function code for holding registers, but the first digit of input registers.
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
# A column headed with one of these roles needs no flag. `Offset` and `Bit` do, as they often mean address and width.
_EVIDENT = ("name", "address", "table", "type", "scale", "unit", "access", "description")
ROLES = (*_EVIDENT, "bit", "divisor", "offset", "min", "max")
_JOINED = ("name", "description")
_BLANK = ("", "-", "--", "\u2013", "\u2014")
_BARE_HEX = re.compile(r"(?=.*\d)(?=.*[a-f])[\da-f]{2,4}", re.ASCII | re.IGNORECASE)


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


def _given_type(text: str) -> tuple[str, float]:
    name, colon, factor = text.rpartition("=")[2].partition(":")
    scale = finite_number(factor) if colon else 1.0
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
    if (number := finite_number(text)) is None:
        raise ValueError(f"--invalid {text}: give a raw number, such as 0x8000 or -9999")
    return int(text) if re.fullmatch(r"-?[0-9]+", text) else number, 0


def read_vendor(sheet: Sheet, options: Options, draft: Draft) -> None:
    codes = Codes(options.type or (), options.table or (), options.invalid or ())
    header, roles = _roles(sheet, options, draft)
    if questions := _questions(roles, codes, options):
        listing = "".join(f"\n  {question}" for question in questions)
        message = f"as a vendor's list, it needs more flags:{listing}\nIts headings are {listed_headings(header)}"
        raise FileError(message, sheet.file, header.line)
    device = add_device(draft, options)
    for record in records(sheet, header, roles, draft):
        if not options.hex and _BARE_HEX.fullmatch(record["address"]):
            cause = f"the address {quoted(record['address'])} looks hexadecimal; say --hex if all of them are"
            raise FileError(f"{cause}, or else write this one with 0x", *record.place)
        with draft.entry(record.place, record["name"] or record.cells[0]):
            draft.add(device, [_point(record, sheet, codes, options)])
    wide = [point for point in device.points if RAW_TYPES[point.keys.get("type", "bool")].words > 1]
    if wide and options.word_order is None:
        mend = "say --word-order big (the high word first) or --word-order little"
        raise FileError(f"a {wide[0].keys['type']} takes several registers; {mend}", *wide[0].place)


def _roles(sheet: Sheet, options: Options, draft: Draft) -> tuple[Row, dict[str, list[int]]]:
    named = [_named_column(text) for text in options.column or ()]
    header = likeliest_header(sheet, [heading for _, heading in named] or _EVIDENT)
    if named and all(_numbered(heading) for _, heading in named):  # it may have no headings at all
        header = Row(0, [""] * max(len(row.cells) for row in sheet.rows))
    roles: dict[str, list[int]] = {}
    for role, heading in named:
        found = _numbered(heading) or positions(sheet, header, heading)
        if not found or found[0] >= len(header.cells):
            cause = f"--column {role}: there is no column '{heading}'; the headings are {listed_headings(header)}"
            raise FileError(cause, sheet.file, header.line)
        if role in roles and role not in _JOINED:
            raise ValueError(f"--column {role}: it is given twice; only name and description take several columns")
        roles[role] = roles.get(role, []) + found
    taken = {index for found in roles.values() for index in found}
    evident = {role: positions(sheet, header, role) for role in _EVIDENT if role not in roles}
    if evident := {role: found for role, found in evident.items() if found and found[0] not in taken}:
        cause = f"these columns are taken for what their headings say: {', '.join(evident)}"
        draft.note(Place(sheet.file, header.line), "", "assumed", cause)
    return header, roles | evident


def _named_column(text: str) -> tuple[str, str]:
    role, _, heading = (part.strip() for part in text.partition("="))
    if not heading:
        raise ValueError(f"--column {text}: write it as ROLE=HEADING, such as 'address=Register no.'")
    if role.lower() not in ROLES:
        raise ValueError(f"--column {text}: there is no role '{role}'; {suggest(role, ROLES)}")
    return role.lower(), heading


def _numbered(heading: str) -> list[int]:
    return [int(heading[1:]) - 1] if re.fullmatch(r"#[1-9][0-9]{0,3}", heading) else []


def _questions(roles: dict[str, list[int]], codes: Codes, options: Options) -> list[str]:
    """The flags that are still missing, so that one error can list them all."""
    answered = {
        "--column name=HEADING": "name" in roles,
        "--column address=HEADING": "address" in roles,
        "--column type=HEADING, or --type TYPE for all rows": (
            "type" in roles or "" in codes.types or codes.tables.get("") in BIT_TABLES
        ),
        "--addressing wire (from 0), one-based (from 1) or modicon (40001)": options.addressing is not None,
        "--table coil, discrete, input or holding, or --column table=HEADING": (
            "table" in roles or "" in codes.tables or options.addressing == "modicon"
        ),
    }
    for role, given in (("type", codes.types), ("table", codes.tables)):
        answered[f"--column {role}=HEADING, for the codes of --{role}"] = role in roles or set(given) <= {""}
    return [question for question, done in answered.items() if not done]


def _point(record: ListRow, sheet: Sheet, codes: Codes, options: Options) -> DraftPoint:
    first, *last = re.split(r"(?<=\w) ?(?:-|\u2013|\.\.\.?) ?(?=\w)", record["address"][:40], maxsplit=1)
    address, *end = (whole_number(text, "address", bool(options.hex)) for text in (first, *last))
    table = codes.table_of(record["table"]) or wire_address(address, options.addressing or "wire")[0]
    if table is None:
        raise ValueError("it has no table; give one for such rows, such as --table holding")
    in_hex = options.hex or not re.fullmatch(r"[\d.,+]+", first)
    keys = {"table": table, "address": Hex(address) if in_hex else address}
    point = DraftPoint(record.place, record["name"], keys, record["unit"], record["description"])

    def number(role: str, default: float) -> float:
        try:
            return default if record[role] in _BLANK else sheet.number(record[role], options.decimal)
        except ValueError as error:
            raise ValueError(f"its {role}: {error}") from None

    type_name, scale = ("bool", 1.0) if table in BIT_TABLES and not record["type"] else codes.type_of(record["type"])
    if end and end[0] - address + 1 != RAW_TYPES[type_name].words:
        raise ValueError(f"the addresses {quoted(record['address'])} do not span one {type_name}")
    if table not in BIT_TABLES or type_name != "bool":
        point.keys["type"] = type_name
    if record["bit"] not in _BLANK:
        point.keys["bit"] = whole_number(record["bit"], "bit")
    if number("divisor", 1) == 0:
        raise ValueError("its divisor is 0")
    point.keys |= {"scale": tidy(scale * number("scale", 1) / number("divisor", 1)), "offset": number("offset", 0)}
    if not point.is_flag:
        if scale == 1 and any(role in record.roles and record[role] in _BLANK for role in ("scale", "divisor")):
            point.note("assumed", "it has no scale, so the raw number is its value")
        point.keys["invalid"] = codes.invalid_for(type_name)
        try:
            if (record["min"] in _BLANK) != (record["max"] in _BLANK):
                raise ValueError("it has only one of min and max")
            if record["min"] not in _BLANK:
                point.keys["valid"] = [number("min", 0), number("max", 0)]
        except ValueError as error:
            point.note("dropped", f"valid: {error}")
    writable = is_writable(record["access"])
    if writable is None:
        point.note("dropped", f"the access {quoted(record['access'])} is not understood, so it is only read")
    elif writable and table in ("input", "discrete"):
        point.note("dropped", f"it is marked writable, but the {table} table cannot be written; check the table")
    else:
        point.writable = writable
    return point

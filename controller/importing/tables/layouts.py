"""Parses addresses and number formats as other products write them."""

from __future__ import annotations

import math
import re
import struct
from dataclasses import replace

from controller.importing.draft import DraftPoint, quoted
from drivers.points import RAW_TYPES
from plant_models.series.sheets import Numeric

STRUCT_CODES = {name: raw.code for name, raw in RAW_TYPES.items() if name != "bool"}
_STRUCT_TYPES = {code: name for name, code in STRUCT_CODES.items()} | {"l": "int32", "L": "uint32"}
_STRUCT = re.compile(r"([@=<>!]?)((?:\d{0,3}[xcbB?hHiIlLqQefdsp]){1,125})")
_LARGEST_READ = 250
_GROUPED = re.compile(r"[1-9][0-9]?(?:[ ']|[.,](?!000))[0-9]{3}")
_HEX = re.compile(r"(?:0x|&h|\$|16#)([\da-f]{1,8})|([\da-f]{1,8}) ?h", re.ASCII | re.IGNORECASE)


def finite_number(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def whole_number(text: str, what: str, hexadecimal: bool = False) -> int:
    """Parse `31`, `0x1F` or `1Fh`, or what a spreadsheet makes of a number: `31.0`, `40,001` or `5.12E+02`."""
    if marked := _HEX.fullmatch(text):
        return int(marked[1] or marked[2], 16)
    if hexadecimal and re.fullmatch(r"[0-9a-fA-F]{1,8}", text):
        return int(text, 16)
    if plain := re.fullmatch(r"\+?([0-9]{1,9})(?:[.,]00?)?", text):
        return int(plain[1], 16 if hexadecimal else 10)
    if not hexadecimal and not isinstance(text, Numeric) and _GROUPED.fullmatch(text):
        return int(re.sub(r"\D", "", text))
    exponent = re.fullmatch(r"[0-9](?:\.([0-9]{1,15}))?E\+0?([0-5])", text, re.IGNORECASE)
    if exponent and len(exponent[1] or "") >= int(exponent[2]) and float(text).is_integer():  # no digit was lost
        return int(float(text))
    if not text:
        raise ValueError(f"it has no {what}")
    raise ValueError(f"the {what} {quoted(text)} is not a whole number; write it as 1001 or 0x3E9, with no separators")


def orders(type_name: str, swap_words: bool, swap_bytes: bool) -> dict[str, str]:
    """The order keys of a point. One register has no word order."""
    keys = {} if type_name.endswith("16") else {"word_order": "little" if swap_words else "big"}
    return keys | {"byte_order": "little" if swap_bytes else "big"}


def unpacked(point: DraftPoint, layout: str, swap_words: bool = False, swap_bytes: bool = False) -> list[DraftPoint]:
    """A point for each number in a Python `struct` format, which is applied after the swaps."""
    match = _STRUCT.fullmatch("".join(layout.split()))
    if match is None:
        raise ValueError(f"the type {quoted(layout)} is not known")
    prefix, body = match.groups()
    size = struct.calcsize("=" + body)
    if prefix in ("", "@") and (set(body) & set("lL") or struct.calcsize(body) != size):
        raise ValueError(f"the size of {quoted(layout)} depends on the computer; put > or < before it")
    if size > _LARGEST_READ:
        raise ValueError(f"{quoted(layout)} is longer than one Modbus read")
    little, offset, found = prefix not in (">", "!"), 0, []
    for code in "".join(code * int(count or 1) for count, code in re.findall(r"(\d*)(\D)", body)):
        width = struct.calcsize("=" + code)
        if code != "x":
            if code not in _STRUCT_TYPES or offset % 2 or size % 2:
                raise ValueError(
                    f"{quoted(layout)} holds text, single bytes or half floats, which Stoker does not read"
                )
            start = size - offset - width if swap_words else offset
            keys = {"address": point.keys["address"] + start // 2, "type": _STRUCT_TYPES[code]}
            found.append(keys | orders(_STRUCT_TYPES[code], little != swap_words, little != swap_bytes))
        offset += width
    if not found:
        raise ValueError(f"{quoted(layout)} holds no number")
    if prefix in ("", "@", "="):
        point.note("assumed", f"{quoted(layout)} names no byte order, and is read as on x86 and ARM: little-endian")
    labels = [point.label] if len(found) == 1 else [f"{point.label} {index}" for index in range(len(found))]
    return [
        replace(point, label=label, keys=point.keys | keys, notes=list(point.notes))
        for label, keys in zip(labels, found, strict=True)
    ]

"""Writes a finished draft as YAML with comments, or as a JSON document."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from controller.importing.draft import Draft, DraftPoint, Hex, Note
from plant_models.series.text import LARGEST_FILE, FileError

_BARE = re.compile(r"[^\W\d][\w/-]*|\d+(\.\d+){3}|\d+(\.\d+)? m?s")
_NOT_TEXT = {"true", "false", "null", "yes", "no", "on", "off", "y", "n"}
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t"}


def as_yaml(draft: Draft) -> str:
    lines = [
        _comment(f"Imported from {Path(draft.file).name} ({draft.format})."),
        "# Compare the values with the device's own, by `stoker read`, before you rely on them.",
    ]
    general = set(draft.notes)
    if general:
        lines += ["#", "# Not carried over, beside what is noted at each point:"]
        lines += [_comment(f"  {_where(note, draft)}{note.text}") for note in draft.all_notes() if note in general]
    lines.append("devices:")
    for device in draft.devices:
        lines.append(f"  {_value(device.name)}:")
        lines += [f"    {key}: {_value(value)}" for key, value in device.keys.items()]
        lines.append("    points:")
        lines += [f"      {line}" for point in device.points for line in _point_lines(point, draft)]
    text = "\n".join(lines) + "\n"
    if len(text.encode()) > LARGEST_FILE:
        raise FileError(f"the result would pass the {LARGEST_FILE // 2**20} MiB that a site may have", draft.file)
    return text


def as_json(draft: Draft) -> dict[str, Any]:
    return {
        "format": draft.format,
        "devices": {
            device.name: device.keys | {"points": {point.name: point.keys for point in device.points}}
            for device in draft.devices
        },
        "notes": [
            {**note.place._asdict(), "name": note.name, "kind": note.kind, "cause": note.cause}
            for note in draft.all_notes()
        ],
    }


def _point_lines(point: DraftPoint, draft: Draft) -> list[str]:
    lines = [_comment(f"{_where(note, draft)}{note.kind}: {note.cause}") for note in point.notes]
    pairs = [f"{key}: {_value(value)}" for key, value in point.keys.items()]
    if not point.writable:
        return [*lines, f"{_value(point.name)}: {{{', '.join(pairs)}}}"]
    return [*lines, f"{_value(point.name)}:", *(f"  {pair}" for pair in pairs), "  # output: {safe: VALUE}"]


def _where(note: Note, draft: Draft) -> str:
    if note.place.file != draft.file:
        return f"{Path(note.place.file).name}, line {note.place.line}: "
    return f"line {note.place.line}: " if note.place.line else ""


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text)


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Hex):
        return f"0x{value:04X}"
    if not isinstance(value, str):
        return re.sub(r"^(-?\d)e", r"\1.0e", str(value).removesuffix(".0"))
    if _BARE.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return value
    return '"' + "".join(_ESCAPES.get(c) or (c if c.isprintable() else f"\\U{ord(c):08X}") for c in value) + '"'

"""Completes a draft's points with their units and descriptions, and checks them as a site file would be checked."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from controller.importing.draft import Draft, DraftDevice, DraftPoint, Variable, quoted
from controller.importing.options import flag
from controller.site.sections.devices import DeviceReader
from plant_models.foundation.declarations import Problem, Problems
from plant_models.foundation.unit_spellings import compact, unit_symbol
from plant_models.foundation.units import UnitError, parse_unit

Devices = dict[str, dict[str, Any]]

LONGEST_DESCRIPTION = 500

_ORDER = ("table", "address", "type", "bit", "word_order", "byte_order", "scale", "offset", "unit", "invalid", "valid")
_DEFAULTS = {"scale": 1, "offset": 0, "invalid": [], "word_order": "big", "byte_order": "big"}
_DISPENSABLE = ("unit", "invalid", "valid", "poll", "timeout", "pause")
_NO_UNIT = {"", "-", "--", "---", "\u2013", "\u2014", "/", "1", "n/a", "na", "none", "nounits"}


def check_draft(draft: Draft, units: Units) -> None:
    """Remove from `draft` whatever a site file would refuse, and add a note for each removal."""
    firsts: dict[str, Devices] = {}  # by connection: the device with which all later ones must agree
    for number, device in enumerate(draft.devices):
        if problem := _device_problem(draft, device, _with_stand_ins(device, number), firsts):
            key = str(problem.path[2]) if problem.path[2:] else "device"
            if draft.format != "home-assistant":
                raise ValueError(f"{flag(key)}: {problem.message}")
            for point in device.points:
                draft.note(point.place, point.label, "skipped", f"its hub's {key}: {problem.message}")
            device.points = []
            continue
        keys = _with_stand_ins(device, number)
        firsts.setdefault(_endpoint(keys), {device.name: keys})
        points, device.points = device.points, []
        for point in points:
            with draft.entry(point.place, point.label):
                _finish(point, device, units)
                _check_point(point, keys)
                device.points.append(point)
    draft.devices = [device for device in draft.devices if device.points]


def _problems(devices: Devices) -> list[Problem]:
    problems = Problems()
    reader = DeviceReader(Path(), 1.0, (), problems)
    for name, keys in devices.items():
        reader.read(name, keys)
    return problems.errors


def _with_stand_ins(device: DraftDevice, number: int) -> dict[str, Any]:
    """The device's keys, with each unknown secret replaced by a valid value that no other device has."""
    own = f"secret-{number}"
    stand_ins = {"host": own, "serial_port": own, "port": 65535 - number % 60_000, "baud": 9600, "unit_id": 1}
    return {key: stand_ins[key] if isinstance(value, Variable) else value for key, value in device.keys.items()}


def _endpoint(keys: dict[str, Any]) -> str:
    return str(keys.get("serial_port") or f"{keys.get('host')}:{keys.get('port')}".lower())


def _device_problem(
    draft: Draft, device: DraftDevice, keys: dict[str, Any], firsts: dict[str, Devices]
) -> Problem | None:
    for key in (key for key, value in keys.items() if "${" in str(value)):
        return Problem(("devices", device.name, key), "a site file takes `${` for a variable; give the value itself")
    for problem in _problems(firsts.get(_endpoint(keys), {}) | {device.name: keys}):
        if problem.path[-1] not in _DISPENSABLE:
            return problem
        del device.keys[str(problem.path[-1])]
        draft.note(device.place, device.name, "dropped", f"{problem.path[-1]}: {problem.message}")
    return None


def _finish(point: DraftPoint, device: DraftDevice, units: Units) -> None:
    units.apply(point)
    defaults = _DEFAULTS | {key: device.keys[key] for key in _DEFAULTS if key in device.keys}
    keys = {key: point.keys[key] for key in _ORDER if key in point.keys} | point.keys
    point.keys = {key: value for key, value in keys.items() if value != defaults.get(key)}
    text = ": ".join(filter(None, (point.label, point.remark)))
    if len(text) > LONGEST_DESCRIPTION:
        point.note("dropped", f"its description is cut to {LONGEST_DESCRIPTION} characters")
    if "${" in text:
        point.note("dropped", "`${` would read the environment, so its description has `$ {`")
    if text:
        point.keys["description"] = text[:LONGEST_DESCRIPTION].replace("${", "$ {")
    if point.writable:
        point.note("read-only", "it can be written; add `output: {safe: VALUE}` once you know its safe value")


def _check_point(point: DraftPoint, device_keys: dict[str, Any]) -> None:
    """Check a point. Drop a faulty key that it can do without, and raise `ValueError` for any other fault."""
    while problems := _problems({"device": device_keys | {"points": {"point": point.keys}}}):
        key, message = "".join(map(str, problems[0].path[4:5])), problems[0].message
        if key not in _DISPENSABLE or key not in point.keys:
            raise ValueError(f"{key}: {message}" if key else message)
        del point.keys[key]
        point.note("dropped", f"{key}: {message}")


def known_unit(text: str) -> str | None:
    """Stoker's spelling of a unit: empty for "no unit", and None for one that is not known."""
    plain = re.sub(r"^[\[(](.*)[\])]$", r"\1", compact(text))
    if plain.lower() in _NO_UNIT:
        return ""
    if whole := unit_symbol(plain, "register list") or unit_symbol(plain.removesuffix("."), "register list"):
        return whole
    above, _, below = (unit_symbol(part, "register list") for part in plain.partition("/"))
    return f"{above}/{below}" if above and below else None


class Units:
    """Sets the unit of imported points. `given` holds the user's `TEXT=UNIT` pairs, which take precedence."""

    def __init__(self, given: Sequence[str]) -> None:
        self._given = {}
        for pair in given:
            text, equals, unit = pair.rpartition("=")
            if not equals:
                raise ValueError(f"--unit {pair}: write it as TEXT=UNIT, such as Grad=degC")
            try:
                self._given[compact(text)] = parse_unit(unit).text
            except UnitError as error:
                raise ValueError(f"--unit {pair}: {error}") from None

    def apply(self, point: DraftPoint) -> None:
        unit = self._given.get(compact(point.unit), known_unit(point.unit))
        if unit == "":
            return
        if point.is_flag:  # for an on/off point, the unit column names its two states
            point.remark = f"{point.remark} ({point.unit})".strip()
        elif unit is None:
            point.note("dropped", f"the unit {quoted(point.unit)} is not known; if it is one, say --unit TEXT=UNIT")
        elif unit == "K" and compact(point.unit) not in self._given:
            point.keys["unit"] = "delta_K"
            point.note("assumed", "K is taken for a difference; for a temperature, say --unit K=K or --unit K=degC")
        else:
            point.keys["unit"] = unit

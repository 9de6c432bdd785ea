"""Home Assistant's `modbus:` configuration. Each unit on each hub becomes a device."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.importing.draft import Draft, DraftDevice, DraftPoint, Variable, quoted
from controller.importing.homeassistant.entities import PLATFORMS, Settings
from controller.importing.homeassistant.includes import Includes
from controller.importing.names import Names, identifier
from controller.importing.options import Options, flag
from controller.site.reading.tree import Listing, Mapping, Place
from plant_models.series.text import FileError

_OWN_KEYS = "|".join((r"modbus(?: \w{1,99})?", "packages", *PLATFORMS))
_SIGN = re.compile(rf"""(?:^[ \t-]{{0,99}}|[{{,] ?)["']?(?:{_OWN_KEYS})["']? ?:[ \t]*(?:$|[#!&*\[{{])""", re.MULTILINE)
_PROTOCOLS = {"tcp": "modbus-tcp", "rtuovertcp": "modbus-rtu-over-tcp", "serial": "modbus-rtu"}
_PARITIES = {"n": "none", "e": "even", "o": "odd"}
_FOR_DISPLAY = ("unique_id", "device_class", "state_class", "precision", "icon")


def recognise(text: str) -> bool:
    """Whether the text is such a configuration. A table's title may be `Modbus: …`, so a key must open a block."""
    return _SIGN.search(text) is not None


def read_home_assistant(path: Path, options: Options, draft: Draft) -> None:
    includes = Includes(draft)
    root = includes.read(path)
    if isinstance(root, Listing) or (isinstance(root, Mapping) and "type" in root):  # a file of hubs alone
        hubs, root = root, Mapping()
        root.put("modbus", hubs, Place(str(path), 1))
    found = list(_hubs(root, includes, draft)) if isinstance(root, Mapping) else []
    if not draft.notes and not any("type" in hub or "host" in hub for hub in found):
        raise FileError("it has no Modbus hub; give the file that has `modbus:`, which includes the others", path)
    if len(found) > 1 and (given := options.given("device", "host", "port")):
        mend = "leave it out, and edit the result"
        raise FileError(f"it has {len(found)} hubs, so {flag(next(iter(given)))} is ambiguous; {mend}", path)
    names = Names()
    for hub in found:
        label = hub.label("modbus_hub")
        with draft.entry(hub.place, f"hub {label}"):
            connection = _connection(hub, options)
            units = _units(hub, connection, options, includes, draft)
            for number, (unit_id, device) in enumerate(units.items(), 1):
                suffix = f"_unit_{number if isinstance(unit_id, Variable) else unit_id}" * (len(units) > 1)
                device.name = names.unique((options.device or identifier(label, "hub")) + suffix)
                draft.devices.append(device)
                for key, value in device.keys.items():
                    if isinstance(value, Variable):
                        cause = f"its {key} is not in this file; set the environment variable {value[2:-1]} to it"
                        draft.note(hub.keys.places.get(key, hub.place), f"hub {label}", "dropped", cause)
            for key in hub.unused():
                draft.note(hub.keys.places[key], f"hub {label}", "dropped", f"Stoker has nothing for {quoted(key)}")
            if not units:
                raise ValueError("it has no entity that can be imported")


def _hubs(root: Mapping, includes: Includes, draft: Draft, in_package: bool = False) -> Iterator[Settings]:
    for key, value in root.items():
        domain = key.partition(" ")[0]
        if domain == "modbus":
            yield from (Settings(*entry) for entry in includes.mappings(root, key))
        elif domain == "homeassistant" and not in_package:
            for core, _ in includes.mappings(root, key):
                for packages, _ in includes.mappings(core, "packages") if "packages" in core else ():
                    for package, _ in (entry for name in packages for entry in includes.mappings(packages, name)):
                        yield from _hubs(package, includes, draft, in_package=True)
        elif isinstance(value, Listing):
            for index, entry in enumerate(value):
                if isinstance(entry, Mapping) and entry.get("platform") == "modbus":
                    cause = "`platform: modbus` is the old form; move its entities under their hub"
                    draft.note(value.places[index], key, "skipped", cause)


def _connection(hub: Settings, options: Options) -> dict[str, Any]:
    keys: dict[str, Any] = {"protocol": _PROTOCOLS[hub.choice("type", _PROTOCOLS)]}
    if keys["protocol"] == "modbus-rtu":
        if given := options.given("host", "port"):
            raise FileError(f"this hub is serial, and has no {flag(next(iter(given)))}; leave it out", *hub.place)
        hub.choice("method", ["rtu"], "rtu")
        hub.choice("bytesize", ["8"], "8")
        keys["serial_port"], keys["baud"] = hub.maybe_secret("port"), hub.maybe_secret("baudrate", whole=True)
        keys["parity"], keys["stop_bits"] = _PARITIES[hub.choice("parity", _PARITIES)], hub.whole("stopbits")
    else:
        for key in ("host", "port"):
            hub.take(key)
            given = options.given(key)
            keys[key] = given[key] if given else hub.maybe_secret(key, whole=key == "port")
    if "timeout" in hub:
        keys["timeout"] = f"{hub.number('timeout'):g} s"
    if pause := hub.number("message_wait_milliseconds", 0):
        keys["pause"] = f"{pause:g} ms"
    return keys


def _units(
    hub: Settings, connection: dict[str, Any], options: Options, includes: Includes, draft: Draft
) -> dict[str | int, DraftDevice]:
    """One device for each unit id on the hub, with the points of its entities."""
    units: dict[str | int, DraftDevice] = {}
    for_display: dict[str, None] = {}
    unnumbered = []
    for platform in [key for key in hub.keys if key in PLATFORMS]:
        hub.take(platform)
        for entity in (Settings(*entry) for entry in includes.mappings(hub.keys, platform)):
            with draft.entry(entity.place, entity.label()):
                key = next((key for key in ("slave", "device_address") if key in entity), None)
                default = 1 if options.unit_id is None else options.unit_id
                unit_id = entity.maybe_secret(key, whole=True) if key else default
                points = _entity(entity, platform, for_display)
                device = DraftDevice(hub.place, "", connection | {"unit_id": unit_id})
                draft.add(units.setdefault(unit_id, device), points)
                unnumbered += [entity] * (key is None and options.unit_id is None)
    if unnumbered:
        cause = "entities with no `slave` are put on unit 1; say --unit-id for another"
        draft.note(unnumbered[0].place, "", "assumed", cause)
    if for_display:
        draft.note(hub.place, "", "dropped", f"these keys serve Home Assistant alone: {', '.join(for_display)}")
    return units


def _entity(entity: Settings, platform: str, for_display: dict[str, None]) -> list[DraftPoint]:
    points = PLATFORMS[platform](entity, entity.label())
    if "scan_interval" in entity:
        if interval := entity.number("scan_interval"):
            for point in points:
                point.keys["poll"] = f"{interval:g} s"
        else:
            points[0].note("dropped", "`scan_interval: 0` means never, but Stoker reads it in every scan")
    for key in entity.unused():
        if key in _FOR_DISPLAY:
            for_display[key] = None
        else:
            points[0].note("dropped", f"Stoker has nothing for {quoted(key)}", entity.keys.places[key])
    return points

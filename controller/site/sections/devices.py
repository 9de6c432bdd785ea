"""The `devices` section: connections, points, outputs, and the checks among them."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from controller.expressions.syntax import KEYWORDS, NAME
from controller.scan.outputs.rules import OutputRules
from controller.site.sections import device_keys as keys_of
from controller.site.sections.points import build_point, build_rules, build_unlock
from drivers.points import Device, Endpoint, ModbusEndpoint, Node, OpcUaEndpoint, Point, Security
from plant_models.foundation.declarations import AlreadyReported, KeyPath, Mistake, Problems, pick_type, suggest

MOST_POINTS = 50_000
_LONGEST_NAME = 100


def check_name(name: str) -> None:
    """Points and blocks are named in expressions."""
    if not re.fullmatch(NAME, name) or len(name) > _LONGEST_NAME:
        raise Mistake("a name has up to 100 letters, digits and _, and starts with no digit; rename it")
    if name.lower() in KEYWORDS:
        raise Mistake(f"'{name}' is a word of the expression language; rename it")


def check_label(name: str) -> None:
    """Devices, interlocks, alarms and faults are named in paths and addresses."""
    if not re.fullmatch(r"\w[\w -]{0,99}", name):
        raise Mistake("this name may have up to 100 letters, digits, spaces, _ and -; rename it")


@dataclass
class Inventory:
    """The devices of a site, and what its other sections need to know of their points."""

    devices: list[Device] = field(default_factory=list)
    points: dict[str, Point] = field(default_factory=dict)
    rules: dict[str, OutputRules] = field(default_factory=dict)
    output_keys: dict[str, keys_of.OutputKeys] = field(default_factory=dict)
    fallbacks: dict[str, Any] = field(default_factory=dict)
    descriptions: dict[str, str] = field(default_factory=dict)
    heartbeats: list[Point] = field(default_factory=list)
    reserved: set[str] = field(default_factory=set)  # heartbeats and the lock-step points
    broken: set[str] = field(default_factory=set)

    def path(self, name: str) -> KeyPath:
        return "devices", self.points[name].device, "points", name

    def point(self, name: str) -> Point:
        if name in self.points:
            return self.points[name]
        if name in self.broken:
            raise AlreadyReported
        raise Mistake(f"there is no point '{name}'; {suggest(name, self.points)}")

    def output(self, name: str) -> OutputRules:
        if name in self.rules:
            return self.rules[name]
        if name in self.broken:
            raise AlreadyReported
        if name in self.points:
            raise Mistake(f"'{name}' is an input; to write to it, give it `output: {{safe: …}}`")
        raise Mistake(f"there is no output '{name}'; {suggest(name, self.rules)}")


class DeviceReader:
    """`also_writable` names the points that Stoker writes without an `output` key."""

    def __init__(self, folder: Path, scan: float, also_writable: Collection[str], problems: Problems) -> None:
        self.inventory = Inventory()
        self._folder = folder
        self._scan = scan
        self._also_writable = also_writable
        self._problems = problems
        self._endpoints: dict[str, tuple[str, Endpoint]] = {}
        self._read: list[tuple[str, keys_of.DeviceKeys, Endpoint | None, dict[str, Any]]] = []
        self._delays: dict[Endpoint, float] = {}
        self._written: dict[tuple[Any, ...], list[Point]] = {}

    def read(self, name: str, data: Any) -> None:
        self.read_all({name: data})

    def read_all(self, devices: dict[str, Any]) -> None:
        self._read.clear()
        for name, data in devices.items():
            self._read_keys(name, data)
        self._build_points()

    def _read_keys(self, name: str, data: Any) -> None:
        path, problems = ("devices", name), self._problems
        declared = data.get("points") if isinstance(data, dict) else None
        declared = declared if isinstance(declared, dict) else {}
        self.inventory.broken.update(declared.keys() - self.inventory.points.keys())
        with problems.at(*path):
            check_label(name)
        with problems.at(*path):
            model, rest = pick_type(data, keys_of.PROTOCOLS, "device", key="protocol")
            keys = problems.read(model, rest, *path)
            endpoint = None
            with problems.at(*path):
                endpoint = self._endpoint(name, data["protocol"], keys) if keys else None
            self._read.append((name, keys or _stand_in(model, rest), endpoint, declared))
            if keys and endpoint:
                self._delays[endpoint] = max(keys.connect_delay, self._delays.get(endpoint, 0.0))

    def _build_points(self) -> None:
        """This needs every device, since devices share connections and read each other back."""
        found = self.inventory
        for name, device, endpoint, declared in self._read:
            with self._problems.at("devices", name):
                shared = device.model_copy(update={"connect_delay": self._delays[endpoint]}) if endpoint else device
                points = [self._point(point, declared[point], (name, shared), endpoint) for point in declared]
                if endpoint:
                    self._add_device(name, shared, endpoint, tuple(point for point in points if point))
        for name, keys in found.output_keys.items():
            if keys.read_back not in (None, "none", name):
                with self._problems.at(*found.path(name), "output", "read_back"):
                    shown, own = found.point(str(keys.read_back)), found.points[name]
                    if shown.writable:
                        raise Mistake(f"{shown.name} is written too; name an input, or say `none`")
                    if shown.kind != own.kind:
                        raise Mistake(f"{shown.name} is {shown.kind.describe()}, and this is {own.kind.describe()}")
                    found.rules[name] = replace(found.rules[name], read_back=shown)

    def _add_device(self, name: str, keys: keys_of.DeviceKeys, endpoint: Endpoint, points: tuple[Point, ...]) -> None:
        device = Device(name, endpoint, points, keys.timeout, connect_delay=keys.connect_delay)
        if isinstance(keys, keys_of.ModbusKeys):
            device = replace(
                device, unit_id=keys.unit_id, pause=keys.pause, max_gap=keys.max_gap, max_block=keys.max_block
            )
            if keys.unit_id == 0 and isinstance(endpoint, ModbusEndpoint) and endpoint.is_rtu:
                raise Mistake("0 is the broadcast address, to which no unit answers; give the unit's own", "unit_id")
            with self._problems.at("devices", name, "unlock"):
                device = replace(device, unlock=build_unlock(keys))
                spot = device.unlock and ("holding", device.unlock.register.address)
                if taken := self._written.get((endpoint, keys.unit_id, spot)):
                    raise Mistake(f"{taken[0].name} is written to this register too; remove one of them", "address")
        self.inventory.devices.append(device)
        if not keys.points:
            self._problems.warn(("devices", name), "this device has no `points`, so nothing is read from it")
        if keys.heartbeat is not None and keys.heartbeat not in keys.points:
            raise Mistake(
                f"this device has no point '{keys.heartbeat}'; {suggest(keys.heartbeat, keys.points)}", "heartbeat"
            )
        self.inventory.heartbeats += [point for point in points if point.name == keys.heartbeat]
        self.inventory.reserved.update(point.name for point in self.inventory.heartbeats)

    def _endpoint(self, name: str, protocol: str, keys: keys_of.DeviceKeys) -> Endpoint:
        endpoint: Endpoint
        if isinstance(keys, keys_of.ModbusTcpKeys):
            if not re.fullmatch(r"[\w.-]+|[\da-fA-F]*:[\da-fA-F]*:[\w:.%]*", keys.host):
                raise Mistake("give the host's name or address alone, and its port under `port`", "host")
            endpoint = ModbusEndpoint(protocol, keys.host.lower(), keys.port)
        elif isinstance(keys, keys_of.ModbusRtuKeys):
            if "://" in keys.serial_port:
                raise Mistake(
                    "give a device file; for a serial server use `protocol: modbus-rtu-over-tcp`", "serial_port"
                )
            port = (
                keys.serial_port if re.fullmatch(r"COM\d+", keys.serial_port) else str(self._folder / keys.serial_port)
            )
            endpoint = ModbusEndpoint(
                protocol, serial_port=port, baud=keys.baud, parity=keys.parity, stop_bits=keys.stop_bits
            )
        else:
            assert isinstance(keys, keys_of.OpcUaKeys)
            endpoint = self._opcua_endpoint(name, keys)
        first, shared = self._endpoints.setdefault(str(endpoint), (name, endpoint))
        if shared != endpoint:
            raise Mistake(f"it shares its connection with {first}, but not its protocol and settings; make them agree")
        return endpoint

    def _opcua_endpoint(self, name: str, keys: keys_of.OpcUaKeys) -> OpcUaEndpoint:
        try:
            url = urlsplit(keys.url)
            usable = url.scheme == "opc.tcp" and url.hostname and url.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise Mistake("write it as opc.tcp://HOST:PORT", "url")
        if "@" in url.netloc:
            raise Mistake("take the login out of the address, and give it under `user` and `password`", "url")
        if keys.password is not None and keys.user is None:
            raise Mistake("a password needs a `user`; add one")
        address = keys.url if url.port else url._replace(netloc=f"{url.netloc.rstrip(':')}:4840").geturl()
        if keys.security is None:
            if keys.user is not None:
                self._problems.warn(
                    ("devices", name, "security"), "with `none`, others on the network can get the password"
                )
            return OpcUaEndpoint(address, None, keys.user, keys.password)
        if (keys.security.server_certificate is None) == (keys.security.trusted is None):
            raise Mistake("say which server to trust: give either `server_certificate` or `trusted`", "security")
        files: dict[str, Any] = {key: self._folder / file for key, file in keys.security if file and key != "mode"}
        for key, file in files.items():
            if not file.exists():
                self._problems.warn(
                    ("devices", name, "security", key), f"{file} does not exist; see `stoker certificate`"
                )
        return OpcUaEndpoint(address, Security(**files, encrypt=keys.security.mode != "sign"), keys.user, keys.password)

    def _point(
        self, name: str, data: Any, device: tuple[str, keys_of.DeviceKeys], endpoint: Endpoint | None
    ) -> Point | None:
        found, problems, path = self.inventory, self._problems, ("devices", device[0], "points", name)
        with problems.at(*path):
            check_name(name)
            if name in found.points:
                raise Mistake(f"device {found.points[name].device} has a point of this name too; rename one")
            if len(found.points) >= MOST_POINTS:
                raise Mistake(f"a site may have {MOST_POINTS:,} points at most")
            model = keys_of.ModbusPointKeys if isinstance(device[1], keys_of.ModbusKeys) else keys_of.OpcUaPointKeys
            keys: keys_of.PointKeys | None = problems.read(model, data, *path)
            output = (data["output"] or {}) if isinstance(data, dict) and "output" in data else keys and keys.output
            output_keys = (
                problems.read(keys_of.OutputKeys, output, *path, "output") if isinstance(output, dict) else None
            )
            if keys is None:
                return None
            point = build_point(name, len(found.points), keys, device, self._scan, problems, path)
            reserved = name == device[1].heartbeat or name in self._also_writable
            if output_keys and (output_keys.trigger or output_keys.read_back not in (None, name)):
                point = replace(point, readable=False)
            point = found.points[name] = replace(point, writable=True) if reserved or output is not None else point
            if keys.description:
                found.descriptions[name] = keys.description
            if keys.fallback:
                found.fallbacks[name] = keys.fallback
            if point.writable:
                self._claim(point, (endpoint, getattr(device[1], "unit_id", 0)) if endpoint else device[:1], path)
            if output_keys:
                self._output(point, output_keys, reserved, path)
            elif output is None:
                found.broken.discard(name)
            return point
        return None

    def _output(self, point: Point, keys: keys_of.OutputKeys, reserved: bool, path: KeyPath) -> None:
        with self._problems.at(*path, "output"):
            if reserved:
                raise Mistake("Stoker writes this point as a heartbeat or for lock-step; remove `output`")
            self.inventory.rules[point.name] = build_rules(point, keys, self._problems, (*path, "output"))
            self.inventory.output_keys[point.name] = keys
            self.inventory.broken.discard(point.name)

    def _claim(self, point: Point, unit: tuple[Any, ...], path: KeyPath) -> None:
        """No two writable points may share a register, unless each has its own bit of it."""
        place = point.place
        if not isinstance(place, Node) and place.table in ("input", "discrete"):
            self._problems.add(path, f"the {place.table} table cannot be written; use a coil or a holding register")
        spots = [place] if isinstance(place, Node) else [(place.table, place.address + i) for i in range(point.width)]
        for spot in spots:
            sharing = self._written.setdefault((*unit, spot), [])
            for other in sharing:
                if (
                    None in (point.bit, other.bit)
                    or point.bit == other.bit
                    or (other.place, other.width) != (place, point.width)
                ):
                    self._problems.add(path, f"it overlaps {other.name}, and both are written; move one of them")
                    return
            sharing.append(point)


def _stand_in(model: type[keys_of.DeviceKeys], data: dict[str, Any]) -> keys_of.DeviceKeys:
    """Enough of a faulty device for its points to be checked."""
    addressing = data.get("addressing") if data.get("addressing") in ("modicon", "one-based") else "wire"
    return model.model_construct(
        timeout=1.0, connect_delay=0.0, heartbeat=data.get("heartbeat"), addressing=addressing, points={}
    )

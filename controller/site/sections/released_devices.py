"""Names from earlier releases, whose protocols were built in. Only `moves.toml` refers to this module."""

from __future__ import annotations

from controller.site.sections import points
from controller.site.sections.device_keys import PointKeys, with_own_keys
from drivers.keys import DeviceKeys
from drivers.points import Point
from drivers.protocol import protocol_types
from plant_models.foundation.declarations import KeyPath, Problems

PROTOCOLS = {name: protocol.Keys for name, protocol in protocol_types().items()}
ModbusPointKeys = with_own_keys(PointKeys, protocol_types()["modbus-tcp"].PointKeys)
OpcUaPointKeys = with_own_keys(PointKeys, protocol_types()["opcua"].PointKeys)


def build_point(
    name: str,
    slot: int,
    keys: PointKeys,
    device: tuple[str, DeviceKeys],
    scan: float,
    problems: Problems,
    path: KeyPath,
) -> Point:
    protocol = next(each for each in protocol_types().values() if isinstance(keys, each.PointKeys))
    return points.make_point(name, slot, keys, device, scan, problems, path, protocol())

"""Names from earlier releases, whose protocols were built in. Only `moves.toml` refers to this module."""

from __future__ import annotations

from controller.site.sections.points import PointKeys, with_own_keys
from drivers.protocol import protocol_types

PROTOCOLS = {name: protocol.Keys for name, protocol in protocol_types().items()}
ModbusPointKeys = with_own_keys(PointKeys, protocol_types()["modbus-tcp"].PointKeys)
OpcUaPointKeys = with_own_keys(PointKeys, protocol_types()["opcua"].PointKeys)

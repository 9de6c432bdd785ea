"""OPC UA as a protocol."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from drivers.driver import Driver, Server
from drivers.opcua.addresses import Node, OpcUaEndpoint, Security
from drivers.opcua.keys import OpcUaKeys, OpcUaPointKeys, parse_url
from drivers.points import RAW_TYPES, Device, RawType
from drivers.protocol import Listing, Protocol
from plant_models.foundation.declarations import KeyPath, Mistake

if TYPE_CHECKING:
    from drivers.emulator.emulator import Emulator


class OpcUa(Protocol):
    type_name = "opcua"
    title = "OPC UA"
    Keys = OpcUaKeys
    PointKeys = OpcUaPointKeys
    logins: ClassVar = {**Protocol.logins, "security": "none"}
    slow_to_serve = True

    def endpoint(self, keys: OpcUaKeys, folder: Path, warn: Callable[[KeyPath, str], None]) -> OpcUaEndpoint:
        url = parse_url(keys.url)
        if keys.password is not None and keys.user is None:
            raise Mistake("a password needs a `user`; add one")
        if keys.security is None:
            if keys.user is not None:
                warn(("security",), "with `none`, others on the network can get the password")
            return OpcUaEndpoint(url, None, keys.user, keys.password)
        if (keys.security.server_certificate is None) == (keys.security.trusted is None):
            raise Mistake("say which server to trust: give either `server_certificate` or `trusted`", "security")
        files: dict[str, Any] = {key: folder / file for key, file in keys.security if file and key != "mode"}
        for key, file in files.items():
            if not file.exists():
                warn(("security", key), f"{file} does not exist; see `stoker certificate`")
        return OpcUaEndpoint(url, Security(**files, encrypt=keys.security.mode != "sign"), keys.user, keys.password)

    def address(self, keys: OpcUaPointKeys, output: object, device: object) -> Node:
        return keys.node

    def raw_format(self, keys: OpcUaPointKeys, address: object) -> tuple[RawType | None, None]:
        return RAW_TYPES[keys.type] if keys.type else None, None

    def driver(self, endpoint: OpcUaEndpoint) -> Driver:
        from drivers.opcua.client import OpcUaDriver

        return OpcUaDriver(endpoint)

    def server(self, endpoint: OpcUaEndpoint, devices: Sequence[Device], emulator: Emulator, bind: str) -> Server:
        from drivers.opcua.server import OpcUaServer

        return OpcUaServer(endpoint, devices, emulator, bind)

    def on_loopback(self, endpoint: object, host: str, port: int) -> OpcUaEndpoint:
        return OpcUaEndpoint(f"opc.tcp://{host}:{port}")

    @staticmethod
    def stand_in_address(host: str) -> Mapping[str, object]:
        return {"url": f"opc.tcp://{host}"}

    async def browse(self, device: Device) -> Listing:
        from drivers.opcua.browse import browse

        variables = await browse(device)
        rows = [(v.path, v.node, v.type, v.value, "yes" if v.writable else "") for v in variables]
        return Listing({"nodes": list(map(asdict, variables))}, ["path", "node", "type", "value>", "writable"], rows)

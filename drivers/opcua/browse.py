"""Lists the variables of an OPC UA server, for commissioning."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

from asyncua import ua

from drivers.opcua.client import Connection, OpcUaDriver
from drivers.points import Device, Node, OpcUaEndpoint

MOST_NODES = 20_000
_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.UserAccessLevel)
_WRITE_ACCESS = 2


@dataclass(frozen=True)
class Variable:
    path: str
    node: str
    type: str
    value: str
    writable: bool


async def browse(device: Device) -> list[Variable]:
    """The server's own variables under Objects, found among its first `MOST_NODES` nodes."""
    assert isinstance(device.endpoint, OpcUaEndpoint)
    driver = OpcUaDriver(device.endpoint)
    try:
        async with driver.connected(device) as connection:
            found = await _walk(connection)
            items = [ua.ReadValueId(NodeId=node, AttributeId=a) for _, node in found for a in _ATTRIBUTES]
            results = await connection.read(items, max(device.timeout, 5.0))
    finally:
        await driver.close()
    variables = []
    for (path, node), value, access in zip(found, results[::2], results[1::2], strict=True):
        index = node.NamespaceIndex
        namespace = connection.namespaces[index] if index < len(connection.namespaces) else index
        status, content = value.StatusCode or ua.StatusCode(), value.Value or ua.Variant()
        variables.append(
            Variable(
                path,
                str(Node(namespace, node.to_string().partition(";")[2])),
                content.VariantType.name,
                str(content.Value)[:60] if status.is_good() else status.name,
                bool(access.Value and (access.Value.Value or 0) & _WRITE_ACCESS),
            )
        )
    return variables


async def _walk(connection: Connection) -> list[tuple[str, ua.NodeId]]:
    client = connection.client
    waiting = deque([("", client.nodes.objects.nodeid)])
    seen: set[ua.NodeId] = set()
    found = []
    while waiting and len(seen) < MOST_NODES:
        parent_path, parent = waiting.popleft()
        for child in await client.get_node(parent).get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType)
            if node.NamespaceIndex and node not in seen:
                seen.add(node)
                path = f"{parent_path}/{child.BrowseName.Name}"
                waiting.append((path, node))
                if child.NodeClass == ua.NodeClass.Variable:
                    found.append((path, node))
    return sorted(found, key=lambda item: item[0])

"""The OPC UA driver: batch polling over one session, which is opened afresh after any failure."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from asyncua import Client, ua

from drivers.driver import Batch, DeviceError
from drivers.opcua import session
from drivers.opcua.nodes import RAW_TYPE_OF, node_id, variant
from drivers.points import Device, OpcUaEndpoint, Point, Raw
from drivers.readings import Readings, Write

T = TypeVar("T")

_LARGEST_BATCH = 5000
_NUMBERS = (float, int, bool)
_SEVERITY_SHIFT, _UNCERTAIN = 30, 1


class Connection:
    """A session, and all that holds for this session only: namespace indices, types and limits."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.namespaces: list[str] = []
        self.limits = {"read": _LARGEST_BATCH, "write": _LARGEST_BATCH}
        self.plans: dict[Batch, tuple[list[Point], list[ua.ReadValueId]]] = {}
        self.types: dict[int, ua.VariantType] = {}

    async def learn(self, timeout: float) -> None:
        ids = (
            ua.ObjectIds.Server_NamespaceArray,
            ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
        )
        namespaces, *limits = await self.read([_attribute(ua.NodeId(ua.Int32(i))) for i in ids], timeout)
        self.namespaces = _content(namespaces) or []
        for name, limit in zip(self.limits, limits, strict=True):
            self.limits[name] = min(self.limits[name], _content(limit) or _LARGEST_BATCH)

    async def read(self, items: list[ua.ReadValueId], timeout: float) -> list[ua.DataValue]:
        def send(part: list[ua.ReadValueId]) -> Awaitable[list[ua.DataValue]]:
            request = ua.ReadParameters(NodesToRead=part, TimestampsToReturn=ua.TimestampsToReturn.Neither)
            return self.client.uaclient.read(request)

        return await self._in_batches("read", send, items, timeout)

    async def write(self, items: list[ua.WriteValue], timeout: float) -> list[ua.StatusCode]:
        return await self._in_batches(
            "write", lambda part: self.client.uaclient.write(ua.WriteParameters(NodesToWrite=part)), items, timeout
        )

    async def _in_batches(
        self, service: str, send: Callable[[list[Any]], Awaitable[list[T]]], items: list[Any], timeout: float
    ) -> list[T]:
        results: list[T] = []
        while part := items[len(results) : len(results) + self.limits[service]]:
            try:
                async with asyncio.timeout(timeout):
                    answers = await send(part)
            except ua.uaerrors.BadTooManyOperations:
                if len(part) == 1:
                    raise
                self.limits[service] = math.ceil(len(part) / 2)  # the server's limit is lower than it says
                continue
            if len(answers) != len(part):
                raise ua.uaerrors.UaError(f"{len(answers)} results for {len(part)} nodes")
            results += answers
        return results


def _attribute(node: ua.NodeId, attribute: ua.AttributeIds = ua.AttributeIds.Value) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=attribute)


def _content(result: ua.DataValue) -> Any:
    return result.Value.Value if result.Value else None


class OpcUaDriver:
    def __init__(self, endpoint: OpcUaEndpoint) -> None:
        self._endpoint = endpoint
        self._connection: Connection | None = None

    @asynccontextmanager
    async def connected(self, device: Device) -> AsyncIterator[Connection]:
        try:
            if self._connection is None:
                self._connection = Connection(await session.connect(self._endpoint, device.timeout))
                await self._connection.learn(device.timeout)
            yield self._connection
        except session.FAILURES as error:
            await self.close(patience=0.2)
            cause = f"no reply within {device.timeout:g} s" if isinstance(error, TimeoutError) else error
            raise DeviceError(f"{self._endpoint} failed: {cause}") from None

    async def close(self, patience: float = 1.0) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await session.disconnect(connection.client, patience)

    async def read(self, batch: Batch, into: Readings) -> None:
        async with self.connected(batch.device) as connection:
            if batch not in connection.plans:
                await self._plan(connection, batch, into)
            points, items = connection.plans[batch]
            results = await connection.read(items, batch.device.timeout)
            if len(points) < len(batch.points):  # a server may add a namespace while it starts up
                known = connection.namespaces
                await connection.learn(batch.device.timeout)
                if connection.namespaces != known:
                    connection.plans.clear()
                    return
        good_points, raws = [], []
        for point, result in zip(points, results, strict=True):
            status, raw = result.StatusCode, result.Value.Value if result.Value else None
            if status is not None and (severity := status.value >> _SEVERITY_SHIFT):
                into.reject(point, f"the server says {status.name}", "stale" if severity == _UNCERTAIN else "bad")
            elif type(raw) in _NUMBERS:
                good_points.append(point)
                raws.append(raw)
            else:
                into.reject(point, f"the node holds {'nothing' if raw is None else 'no single number'}")
        into.store(good_points, raws)  # type: ignore[arg-type]

    async def _plan(self, connection: Connection, batch: Batch, into: Readings) -> None:
        found: list[tuple[Point, ua.NodeId]] = []
        for point in batch.points:
            if node := node_id(point.node, connection.namespaces):
                found.append((point, node))
            else:
                listed = ", ".join(connection.namespaces[1:])
                into.reject(point, f"the server has no namespace {point.node.namespace}; it has {listed}")
        await self._learn_types(connection, batch.device, [(point, node) for point, node in found if point.writable])
        connection.plans[batch] = [point for point, _ in found], [_attribute(node) for _, node in found]

    async def _learn_types(self, connection: Connection, device: Device, nodes: list[tuple[Point, ua.NodeId]]) -> None:
        """A node's declared type, or that of its value where the declared one is abstract or derived."""
        attributes = (ua.AttributeIds.DataType, ua.AttributeIds.Value)
        results = await connection.read([_attribute(node, a) for _, node in nodes for a in attributes], device.timeout)
        by_id = {ua.NodeId(ua.Int32(kind.value)): kind for kind in RAW_TYPE_OF}
        for (point, _), declared, value in zip(nodes, results[::2], results[1::2], strict=True):
            kind = by_id.get(_content(declared)) or (value.Value.VariantType if value.Value else None)
            if kind in RAW_TYPE_OF:
                connection.types[point.slot] = kind

    def _raw(self, point: Point, value: Raw) -> Raw:
        kind = self._connection.types.get(point.slot) if self._connection else None
        return point.to_raw(value, RAW_TYPE_OF[kind] if kind else None)

    def held(self, point: Point, value: Raw) -> Raw:
        return point.to_value(self._raw(point, value))

    async def write(self, device: Device, writes: Sequence[Write]) -> list[str | None]:
        refusals: list[str | None] = ["the server has no such node, or it holds no number"] * len(writes)
        async with self.connected(device) as connection:
            nodes = [
                (i, w.point, n) for i, w in enumerate(writes) if (n := node_id(w.point.node, connection.namespaces))
            ]
            await self._learn_types(connection, device, [(p, n) for _, p, n in nodes if p.slot not in connection.types])
            nodes = [(i, point, node) for i, point, node in nodes if point.slot in connection.types]
            items = [
                # A bare value: common PLCs refuse a write that carries a timestamp.
                ua.WriteValue(
                    NodeId=node,
                    AttributeId=ua.AttributeIds.Value,
                    Value=ua.DataValue(variant(self._raw(point, writes[i].value), connection.types[point.slot])),
                )
                for i, point, node in nodes
            ]
            for (i, _, _), status in zip(nodes, await connection.write(items, device.timeout), strict=True):
                refusals[i] = None if status.is_good() else f"the server says {status.name}"
        return refusals

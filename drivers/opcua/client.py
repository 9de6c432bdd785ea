"""The OPC UA driver: batch polling over one session, which is opened afresh after any failure."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, MutableMapping, Sequence
from contextlib import asynccontextmanager
from itertools import compress
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from asyncua import ua

from drivers.driver import Batch, DeviceError
from drivers.opcua import session
from drivers.opcua.addresses import Node, OpcUaEndpoint
from drivers.opcua.nodes import RAW_TYPE_OF, node_id, shortest, status_name, variant
from drivers.points import Device, Point, Raw
from drivers.readings import Readings, Write

T = TypeVar("T")

LARGEST_BATCH = 5000
_TOO_LARGE = (
    ua.uaerrors.BadTooManyOperations,
    ua.uaerrors.BadRequestTooLarge,
    ua.uaerrors.BadResponseTooLarge,
    ua.uaerrors.BadEncodingLimitsExceeded,
    ua.uaerrors.BadTcpMessageTooLarge,
)
_NUMBERS = (float, int, bool)
_SEVERITY_SHIFT, _UNCERTAIN = 30, 1
_FLOAT = ua.VariantType.Float
_TYPE_BY_ID = {ua.NodeId(ua.Int32(kind.value)): kind for kind in RAW_TYPE_OF}


def attribute(node: ua.NodeId, which: ua.AttributeIds = ua.AttributeIds.Value) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=which)


def content(result: ua.DataValue) -> Any:
    return result.Value.Value if result.Value else None


NAMESPACES, *_LIMITS = (
    attribute(ua.NodeId(ua.Int32(number)))
    for number in (
        ua.ObjectIds.Server_NamespaceArray,
        ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
        ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
    )
)


class Connection:
    """A session with its request sizes. `limits` is kept across sessions, since too large a request may end one."""

    def __init__(self, session: session.Session, limits: dict[str, int]) -> None:
        self.session = session
        self.namespaces: list[str] = []
        self._limits = limits

    async def learn(self) -> None:
        """Read the server's namespaces and the limits that it declares."""
        namespaces, *limits = map(content, await self.read([NAMESPACES, *_LIMITS]))
        self.namespaces = namespaces or []
        for service, limit in zip(("read", "write"), limits, strict=True):
            if isinstance(limit, int) and limit > 0:
                self._limits[service] = min(self._limits[service], limit)

    async def read(self, items: list[ua.ReadValueId]) -> list[ua.DataValue]:
        def send(part: list[ua.ReadValueId]) -> Awaitable[list[ua.DataValue]]:
            request = ua.ReadParameters(NodesToRead=part, TimestampsToReturn=ua.TimestampsToReturn.Neither)
            return self.session.answer(self.session.client.uaclient.read(request))

        return await self._in_batches("read", send, items)

    async def write(self, items: list[ua.WriteValue]) -> list[ua.StatusCode]:
        async def send(part: list[ua.WriteValue]) -> list[ua.StatusCode]:
            request = ua.WriteParameters(NodesToWrite=part)
            try:
                return await self.session.answer(self.session.client.uaclient.write(request))
            except (ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadServiceUnsupported) as refusal:
                return [ua.StatusCode(ua.UInt32(refusal.code))] * len(part)  # refuse each, and keep the session

        return await self._in_batches("write", send, items)

    async def _in_batches(
        self, service: str, send: Callable[[list[Any]], Awaitable[list[T]]], items: list[Any]
    ) -> list[T]:
        results: list[T] = []
        while part := items[len(results) : len(results) + self._limits[service]]:
            try:
                answers = await send(part) or []
            except _TOO_LARGE:
                if len(part) == 1:
                    raise
                self._limits[service] = (len(part) + 1) // 2  # the server's limit is lower than it says
                continue
            if len(answers) != len(part):
                raise ua.uaerrors.UaError(f"{len(answers)} results for {len(part)} nodes")
            results += answers
        return results


class OpcUaDriver:
    def __init__(self, endpoint: OpcUaEndpoint) -> None:
        self._endpoint = endpoint
        self._connection: Connection | None = None
        self._forget_nodes()
        self._limits = {"read": LARGEST_BATCH, "write": LARGEST_BATCH}
        self._types: dict[Node, ua.VariantType] = {}  # as last seen, so that `held` needs no session

    def _forget_nodes(self) -> None:
        """Discard the node ids that were looked up. They hold only for one session and one table of namespaces."""
        self._plans: MutableMapping[Batch, tuple[list[Point], list[ua.ReadValueId]]] = WeakKeyDictionary()
        self._targets: dict[Node, ua.NodeId] = {}

    @asynccontextmanager
    async def connected(self, timeout: float, delay: float = 0.0) -> AsyncIterator[Connection]:
        """An open connection with this `timeout` for each request. A new one first waits `delay`. Errors close it."""
        try:
            if self._connection is None or not self._connection.session.is_open:
                await self.close()
                self._connection = Connection(await session.connect(self._endpoint, timeout), self._limits)
                self._forget_nodes()
                await asyncio.sleep(delay)
                await self._connection.learn()
            self._connection.session.set_timeout(timeout)
            yield self._connection
        except BaseException as error:
            await self.close(patience=0.2)
            if not isinstance(error, session.FAILURES):
                raise
            why = f"no reply within {timeout:g} s" if isinstance(error, TimeoutError) else session.cause(error)
            raise DeviceError(f"{self._endpoint} failed: {why}") from None

    async def close(self, patience: float = 1.0) -> None:
        connection, self._connection = self._connection, None
        if connection:
            await connection.session.close(patience)

    async def read(self, batch: Batch, into: Readings) -> None:
        """Read the batch together with the table of namespaces, which a server may change while it runs."""
        async with self.connected(batch.device.timeout, batch.device.connect_delay) as connection:
            for _ in range(2):
                points, items = self._plans.get(batch) or await self._plan(connection, batch, into)
                results = await connection.read(items)
                namespaces = content(results.pop())
                if not namespaces or namespaces == connection.namespaces:
                    _store(points, results, into)
                    return
                connection.namespaces = namespaces
                self._forget_nodes()
            raise ua.uaerrors.UaError("its namespaces keep changing")

    async def _plan(
        self, connection: Connection, batch: Batch, into: Readings
    ) -> tuple[list[Point], list[ua.ReadValueId]]:
        points, items = [], []
        for point in batch.points:
            if node := node_id(Node.of(point), connection.namespaces):
                points.append(point)
                items.append(attribute(node))
            else:
                listed = ", ".join(map(str, connection.namespaces[1:])) or "none of its own"
                into.reject(point, f"the server has no namespace {Node.of(point).namespace}; it has {listed}")
        await self._find_targets(connection, [point for point in points if point.writable])
        plan = self._plans[batch] = points, [*items, NAMESPACES]
        return plan

    async def _find_targets(self, connection: Connection, points: Sequence[Point]) -> dict[Node, str]:
        """Look up each node's declared type, or its value's type if the declared one is abstract or derived.

        Return the reason for each node that cannot be written.
        """
        refusals, nodes = {}, []
        for place in (place for place in map(Node.of, points) if place not in self._targets):
            if node := node_id(place, connection.namespaces):
                nodes.append((place, node))
            else:
                refusals[place] = f"the server has no namespace {place.namespace}"
        wanted = (ua.AttributeIds.DataType, ua.AttributeIds.Value)
        results = await connection.read([attribute(node, which) for _, node in nodes for which in wanted])
        for (place, node), declared, value in zip(nodes, results[::2], results[1::2], strict=True):
            kind = _TYPE_BY_ID.get(content(declared)) or (value.Value.VariantType if value.Value else None)
            if kind in RAW_TYPE_OF:
                self._targets[place], self._types[place] = node, kind
            else:
                refusals[place] = _refusal(declared.StatusCode) or "the node holds no number"
        return refusals

    def _raw(self, point: Point, value: Raw) -> Raw:
        kind = self._types.get(Node.of(point))
        raw = point.to_raw(value, RAW_TYPE_OF[kind] if kind else None)
        return shortest(raw) if kind is _FLOAT and point.type is None else raw

    def held(self, point: Point, value: Raw) -> Raw:
        return point.to_value(self._raw(point, value))

    async def write(self, device: Device, writes: Sequence[Write]) -> list[str | None]:
        async with self.connected(device.timeout, device.connect_delay) as connection:
            unfit = await self._find_targets(connection, [write.point for write in writes])
            items = [self._item(write) for write in writes if Node.of(write.point) not in unfit]
            statuses = iter(await connection.write(items))
        refusals = [unfit.get(Node.of(write.point)) or _refusal(next(statuses)) for write in writes]
        for write in compress(writes, refusals):  # the node's type may have changed
            self._targets.pop(Node.of(write.point), None)
        return refusals

    def _item(self, write: Write) -> ua.WriteValue:
        """The write without a timestamp or a status, since common PLCs refuse a write that has either."""
        place = Node.of(write.point)
        value = ua.DataValue(variant(self._raw(write.point, write.value), self._types[place]), StatusCode=None)
        return ua.WriteValue(NodeId=self._targets[place], AttributeId=ua.AttributeIds.Value, Value=value)


def _refusal(status: ua.StatusCode | None) -> str | None:
    return None if status is None or status.is_good() else f"the server says {status_name(status.value)}"


def _store(points: list[Point], results: list[ua.DataValue], into: Readings) -> None:
    good_points, raws = [], []
    for point, result in zip(points, results, strict=True):
        status = result.StatusCode
        held: Any = result.Value
        if status is not None and (severity := status.value >> _SEVERITY_SHIFT):
            why = f"the server says {status_name(status.value)}"
            into.reject(point, why, "stale" if severity == _UNCERTAIN else "bad")
        elif type(raw := held.Value) in _NUMBERS:
            good_points.append(point)
            raws.append(shortest(raw) if held.VariantType is _FLOAT and point.type is None else raw)
        else:
            into.reject(point, f"the node holds {'nothing' if raw is None else 'no single number'}")
    into.store(good_points, raws)

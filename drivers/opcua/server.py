"""Serves the emulated plant on the site's own nodes."""

from __future__ import annotations

import asyncio
import hmac
from collections.abc import Sequence
from datetime import UTC
from typing import Any
from urllib.parse import urlsplit

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from drivers.emulator.emulator import Emulator
from drivers.opcua import certificates
from drivers.opcua.nodes import RAW_TYPE_OF, node_id, variant
from drivers.points import Device, OpcUaEndpoint, Point, Raw, Security

_VARIANT_TYPE_OF = {raw_type: variant_type for variant_type, raw_type in RAW_TYPE_OF.items()}
_DEFAULT_PORT = 4840
_SILENT_HOLD = 0.05


class _Doorkeeper(UserManager):
    """Lets in only the site's own certificate and user, where it names them, and makes nobody an administrator."""

    def __init__(self, endpoint: OpcUaEndpoint) -> None:
        self._endpoint = endpoint
        self.certificate: bytes | None = None

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        if self.certificate is not None and certificate != self.certificate:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        expected = self._endpoint
        given, wanted = repr((username, password or "")), repr((expected.user, expected.password or ""))
        return User(role=UserRole.User) if hmac.compare_digest(given.encode(), wanted.encode()) else None


class OpcUaServer:
    def __init__(self, endpoint: OpcUaEndpoint, devices: Sequence[Device], emulator: Emulator, bind: str) -> None:
        self._endpoint = endpoint
        self._devices = devices
        self._emulator = emulator
        url = urlsplit(endpoint.url)
        self.address = f"opc.tcp://{f'[{bind}]' if ':' in bind else bind}:{url.port or _DEFAULT_PORT}{url.path}"
        self._doorkeeper = _Doorkeeper(endpoint)
        self._server = Server(user_manager=self._doorkeeper)
        self._points: dict[ua.NodeId, Point] = {}
        self._types: dict[int, ua.VariantType] = {}
        self._shown: dict[int, Raw | None] = {}

    async def start(self) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(self.address)
        server.set_server_name("Stoker emulator")
        server.allow_remote_admin(False)
        server.set_identity_tokens([ua.UserNameIdentityToken if self._endpoint.user else ua.AnonymousIdentityToken])
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.set_application_uri("urn:stoker:emulator")
        if self._endpoint.security:
            await self._secure(self._endpoint.security)
        await self._add_nodes()
        await self.publish()
        server.subscribe_server_callback(CallbackType.PreRead, self._hold_up)
        server.subscribe_server_callback(CallbackType.PreWrite, self._hold_up)
        server.subscribe_server_callback(CallbackType.PostWrite, self._take_writes)
        await server.start()

    async def _secure(self, security: Security) -> None:
        if not (security.server_certificate and security.server_private_key):
            raise certificates.CertificateError(
                f"to emulate the secured server {self._endpoint}, give `server_certificate` and "
                "`server_private_key` under `security`, or use --loopback, which needs no certificates"
            )
        own = certificates.load(security.server_certificate)
        await self._server.load_certificate(certificates.der(own), "der")
        await self._server.load_private_key(certificates.load_key(security.server_private_key, own), None, "der")
        await self._server.set_application_uri(certificates.application_uri(own))
        policies = ua.SecurityPolicyType
        policy = policies.Basic256Sha256_SignAndEncrypt if security.encrypt else policies.Basic256Sha256_Sign
        self._server.set_security_policy([policy])
        self._doorkeeper.certificate = certificates.der(certificates.load(security.certificate))

    async def _add_nodes(self) -> None:
        server = self._server
        wanted = [point.node.namespace for device in self._devices for point in device.points]
        highest = max((index for index in wanted if isinstance(index, int)), default=0)
        spare = [f"urn:stoker:emulator:{index}" for index in range(2, highest + 1)]
        for uri in dict.fromkeys([*spare, *(uri for uri in wanted if isinstance(uri, str))]):
            await server.register_namespace(uri)
        namespaces = await server.get_namespace_array()
        for device in self._devices:
            folder = await server.nodes.objects.add_folder(f"ns=1;s=device:{device.name}", f"1:{device.name}")
            for point in sorted(device.points, key=lambda point: not point.writable):
                node = node_id(point.node, namespaces)
                assert node is not None
                if node not in self._points:
                    self._points[node] = point
                    kind = self._types[point.slot] = self._variant_type(point)
                    name = ua.QualifiedName(point.name, node.NamespaceIndex)
                    variable = await folder.add_variable(node, name, variant(0, kind))
                    await variable.set_writable(point.writable)

    def _variant_type(self, point: Point) -> ua.VariantType:
        if point.type:
            return _VARIANT_TYPE_OF[point.type]
        if point in (self._emulator.lockstep or ()):
            return ua.VariantType.UInt32
        return ua.VariantType.Boolean if point.slot in self._emulator.wiring.flags else ua.VariantType.Double

    async def publish(self) -> None:
        now = ua.DateTime.now(UTC)
        for node, point in self._points.items():
            raw = self._emulator.raw(point)
            if point.slot in self._shown and raw == self._shown[point.slot]:
                continue
            self._shown[point.slot] = raw
            if raw is None:
                value = ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure)))
            else:
                value = ua.DataValue(variant(raw, self._types[point.slot]), SourceTimestamp=now)
            await self._server.write_attribute_value(node, value)

    async def _hold_up(self, event: Any, dispatcher: object) -> None:
        """A slow device answers late. A silent one sits on the request, and fails it when it wakes."""
        if not (event.is_external and self._emulator.active):
            return
        items = getattr(event.request_params, "NodesToRead", None) or getattr(event.request_params, "NodesToWrite", ())
        points = [self._points[item.NodeId] for item in items if item.NodeId in self._points]
        delay = self._emulator.reply_delay(points)
        if delay is not None:
            await asyncio.sleep(delay)
            return
        while self._emulator.reply_delay(points) is None:
            await asyncio.sleep(_SILENT_HOLD)
        raise ServiceError(ua.StatusCodes.BadTimeout)

    def _take_writes(self, event: Any, dispatcher: object) -> None:
        if not event.is_external:
            return
        for item, status in zip(event.request_params.NodesToWrite, event.response_params, strict=True):
            point = self._points.get(item.NodeId)
            if point and status.is_good():
                self._shown.pop(point.slot, None)
                if isinstance(raw := item.Value.Value.Value, float | int):
                    self._emulator.write(point, raw)

    def drop_connections(self) -> None:
        for transport in list(self._server.iserver.asyncio_transports):
            transport.close()

    async def stop(self) -> None:
        for name in list(self._emulator.active):  # a request that is held up would hold the stop up too
            self._emulator.clear_fault(name)
        await self._server.stop()

"""Serves the emulated plant on the site's own nodes, to the clients that the site allows."""

from __future__ import annotations

import asyncio
import hmac
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC
from typing import Any
from urllib.parse import urlsplit

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.internal_server import InternalServer
from asyncua.server.user_managers import UserManager
from cryptography import x509

from drivers.emulator.emulator import Emulator
from drivers.opcua import certificates
from drivers.opcua.addresses import Node, OpcUaEndpoint, Security
from drivers.opcua.nodes import RAW_TYPE_OF, node_id, variant
from drivers.points import Device, Point, Raw

_VARIANT_TYPE_OF = {raw_type: variant_type for variant_type, raw_type in RAW_TYPE_OF.items()}
_DEFAULT_PORT = 4840
_SILENT_HOLD = 0.05
TakeWrite = Callable[[ua.WriteValue], Awaitable[int]]


def _identity(security: Security, url: str) -> tuple[x509.Certificate, bytes]:
    """The server's certificate and its key."""
    if not (security.server_certificate and security.server_private_key):
        raise certificates.CertificateError(
            f"to emulate the secured server {url}, give `server_certificate` and "
            "`server_private_key` under `security`, or use --loopback, which needs no certificates"
        )
    own = certificates.load(security.server_certificate)
    return own, certificates.load_key(security.server_private_key, own)


class OpcUaServer:
    def __init__(self, endpoint: OpcUaEndpoint, devices: Sequence[Device], emulator: Emulator, bind: str) -> None:
        self._endpoint = endpoint
        self._devices = devices
        self._emulator = emulator
        url = urlsplit(endpoint.url)
        self.address = f"opc.tcp://{f'[{bind}]' if ':' in bind else bind}:{url.port or _DEFAULT_PORT}{url.path}"
        security = endpoint.security
        self._identity = _identity(security, endpoint.url) if security else None
        client = certificates.der(certificates.load(security.certificate)) if security else None
        self._server = Server(GuardedServer(endpoint, client, self._take_write))
        self._points: dict[ua.NodeId, Point] = {}
        self._types: dict[int, ua.VariantType] = {}
        self._shown: dict[int, Raw | None] = {}

    async def start(self) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(self.address)
        server.set_server_name("Stoker emulator")
        server.set_identity_tokens([ua.UserNameIdentityToken if self._endpoint.user else ua.AnonymousIdentityToken])
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await server.set_application_uri("urn:stoker:emulator")
        if self._endpoint.security and self._identity:
            await self._secure(*self._identity, self._endpoint.security.encrypt)
        await self._add_nodes()
        await self.publish()
        server.subscribe_server_callback(CallbackType.PreRead, self._apply_faults)
        server.subscribe_server_callback(CallbackType.PreWrite, self._apply_faults)
        await server.start()

    async def _secure(self, own: x509.Certificate, key: bytes, encrypt: bool) -> None:
        await self._server.load_certificate(certificates.der(own), "der")
        await self._server.load_private_key(key, None, "der")
        await self._server.set_application_uri(certificates.application_uri(own))
        policies = ua.SecurityPolicyType
        policy = policies.Basic256Sha256_SignAndEncrypt if encrypt else policies.Basic256Sha256_Sign
        self._server.set_security_policy([policy])

    async def _add_nodes(self) -> None:
        server = self._server
        wanted = [Node.of(point).namespace for device in self._devices for point in device.points]
        highest = max((index for index in wanted if isinstance(index, int)), default=0)
        spare = [f"urn:stoker:emulator:{index}" for index in range(2, highest + 1)]
        for uri in dict.fromkeys([*spare, *(uri for uri in wanted if isinstance(uri, str))]):
            await server.register_namespace(uri)
        namespaces = await server.get_namespace_array()
        for device in self._devices:
            folder = await server.nodes.objects.add_folder(f"ns=1;s=device:{device.name}", f"1:{device.name}")
            for point in sorted(device.points, key=lambda point: not point.writable):
                node = node_id(Node.of(point), namespaces)
                assert node is not None
                if node not in server.iserver.aspace:  # neither another point's nor a standard node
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
            if point.slot not in self._shown or raw != self._shown[point.slot]:
                await self._show(node, point, raw, now)

    async def _show(self, node: ua.NodeId, point: Point, raw: Raw | None, now: ua.DateTime) -> None:
        self._shown[point.slot] = raw
        value = ua.DataValue(SourceTimestamp=now, ServerTimestamp=now)
        if raw is None:
            value.StatusCode = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadSensorFailure))
        else:
            value.Value = variant(raw, self._types[point.slot])
        await self._server.write_attribute_value(node, value)

    async def _apply_faults(self, event: Any, dispatcher: object) -> None:
        """Apply device faults to a request. A slow device answers late. A silent one fails it when the fault ends."""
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

    async def _take_write(self, item: ua.WriteValue) -> int:
        """Handle a client's write. Accept only an output's value, as one good number of the node's own type."""
        codes, point, given = ua.StatusCodes, self._points.get(item.NodeId), item.Value.Value
        if item.NodeId not in self._server.iserver.aspace:
            return codes.BadNodeIdUnknown
        if not (point and point.writable and item.AttributeId == ua.AttributeIds.Value):
            return codes.BadNotWritable
        if item.IndexRange or not (item.Value.StatusCode is None or item.Value.StatusCode.is_good()):
            return codes.BadWriteNotSupported
        if not (given and given.VariantType is self._types[point.slot] and isinstance(given.Value, float | int)):
            return codes.BadTypeMismatch
        self._emulator.write(point, given.Value)
        await self._show(item.NodeId, point, given.Value, ua.DateTime.now(UTC))
        return codes.Good

    def drop_connections(self) -> None:
        for transport in list(self._server.iserver.asyncio_transports):
            transport.close()

    async def stop(self) -> None:
        await self._server.stop()


class GuardedServer(InternalServer):
    """asyncua's server core, with the features that bypass a login turned off. `take_write` handles clients' writes."""

    def __init__(self, endpoint: OpcUaEndpoint, client_certificate: bytes | None, take_write: TakeWrite) -> None:
        super().__init__(_LoginCheck(endpoint, client_certificate))
        self.allow_remote_admin = False
        self.attribute_service = _Writes(self.aspace, take_write)

    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """Refuse to move a session to another connection. asyncua would do so before it checks the login."""

    def register_server(self, server: Any, conf: Any = None) -> None:
        """Refuse to act as a discovery server. asyncua would accept registrations without a session."""
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)


class _LoginCheck(UserManager):
    """Admits only the certificate and user that the site names, if it names any, and never as an administrator."""

    def __init__(self, endpoint: OpcUaEndpoint, certificate: bytes | None) -> None:
        self._login = _login(endpoint.user, endpoint.password)
        self._certificate = certificate

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        # This also refuses the unsecured channel, which stays open to all for discovery.
        if self._certificate is not None and certificate != self._certificate:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        return User(role=UserRole.User) if hmac.compare_digest(_login(username, password), self._login) else None


def _login(user: str | None, password: str | None) -> bytes:
    return repr((user, password or "")).encode()


class _Writes(AttributeService):
    def __init__(self, space: AddressSpace, take_write: TakeWrite) -> None:
        super().__init__(space)
        self._take_write = take_write

    async def write(self, params: ua.WriteParameters, user: User | None = None) -> list[ua.StatusCode]:
        if user and user.role is UserRole.Admin:  # the server itself
            return await super().write(params, user)
        return [ua.StatusCode(ua.UInt32(await self._take_write(item))) for item in params.NodesToWrite]

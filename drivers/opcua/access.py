"""Who may do what on the emulator's server."""

from __future__ import annotations

import hmac
from collections.abc import Awaitable, Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import AddressSpace, AttributeService
from asyncua.server.internal_server import InternalServer
from asyncua.server.user_managers import UserManager

from drivers.opcua.addresses import OpcUaEndpoint

TakeWrite = Callable[[ua.WriteValue], Awaitable[int]]


class GuardedServer(InternalServer):
    """asyncua's core, less the ways round a login. `take_write` decides every write from outside."""

    def __init__(self, endpoint: OpcUaEndpoint, client_certificate: bytes | None, take_write: TakeWrite) -> None:
        super().__init__(_Doorkeeper(endpoint, client_certificate))
        self.allow_remote_admin = False
        self.attribute_service = _Writes(self.aspace, take_write)

    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """No session moves to another connection: asyncua hands it over before it has checked the login."""

    def register_server(self, server: Any, conf: Any = None) -> None:
        """It is no discovery server. asyncua would take registrations with no session."""
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)


class _Doorkeeper(UserManager):
    """Lets in only the site's own certificate and user, where it names them, and makes nobody an administrator."""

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

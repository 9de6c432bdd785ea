"""Access control for the emulator's server: who may log in, and what they may write."""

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

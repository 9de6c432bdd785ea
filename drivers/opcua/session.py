"""Opens an OPC UA session, and says what to do when that fails."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties
from cryptography import x509

from drivers.driver import DeviceError
from drivers.opcua import certificates
from drivers.points import OpcUaEndpoint, Security

# What asyncua raises when a connection fails, besides the errors of its sockets.
FAILURES = (OSError, TimeoutError, ua.uaerrors.UaError)

_SESSION_TIMEOUT_MS = 60_000
_KEEP_ALIVE = 20.0
_LEAST_CONNECT_TIME = 3.0
_WRONG_USER = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


def _client(url: str, timeout: float) -> Client:
    client = Client(url, timeout=timeout, watchdog_intervall=_KEEP_ALIVE)
    client.name = client.description = "Stoker"
    client.application_uri = client.product_uri = "urn:stoker"
    client.session_timeout = _SESSION_TIMEOUT_MS
    return client


async def _offers(url: str, timeout: float) -> list[ua.EndpointDescription]:
    try:
        return await _client(url, timeout).connect_and_get_server_endpoints()
    except FAILURES as error:
        cause = "no reply" if isinstance(error, TimeoutError) else getattr(error, "strerror", None) or str(error)
        raise DeviceError(f"cannot connect to {url}: {cause}") from None


async def server_certificate(url: str, timeout: float = _LEAST_CONNECT_TIME) -> x509.Certificate:
    """The certificate that a server shows to anyone who asks."""
    for offer in await _offers(url, timeout):
        if offer.ServerCertificate:
            return certificates.first_of_chain(offer.ServerCertificate)
    raise DeviceError(f"{url} has no certificate; switch its security on, or say `security: none`")


async def connect(endpoint: OpcUaEndpoint, timeout: float) -> Client:
    """A connected client, or `DeviceError`."""
    timeout = max(timeout, _LEAST_CONNECT_TIME)
    client = _client(endpoint.url, timeout)
    if endpoint.user is not None:
        client.set_user(endpoint.user)
        client.set_password(endpoint.password or "")
    offer = _choose(await _offers(endpoint.url, timeout), endpoint)
    try:
        if endpoint.security:
            await _secure(client, endpoint.security, offer, endpoint.url)
        await client.connect()
    except certificates.CertificateError as error:
        raise DeviceError(str(error)) from None
    except FAILURES as error:
        raise DeviceError(_why_refused(error, endpoint)) from None
    except asyncio.CancelledError:
        client.disconnect_socket()
        raise
    return client


async def disconnect(client: Client, patience: float) -> None:
    """Close the session if the server answers in time, and the socket in any case."""
    with suppress(*FAILURES):
        await asyncio.wait_for(client.disconnect(), patience)
    client.disconnect_socket()


def _choose(offers: list[ua.EndpointDescription], endpoint: OpcUaEndpoint) -> ua.EndpointDescription:
    security, modes = endpoint.security, ua.MessageSecurityMode
    mode = modes.None_ if security is None else modes.SignAndEncrypt if security.encrypt else modes.Sign
    for offer in offers:
        if offer.SecurityMode == mode and (not security or offer.SecurityPolicyUri == SecurityPolicyBasic256Sha256.URI):
            return offer
    if security is None:
        raise DeviceError(
            f"{endpoint} takes secured connections only; make a certificate with `stoker certificate create`, "
            "and name it under `security`"
        )
    offered = sorted(
        {f"{(o.SecurityPolicyUri or '').rpartition('#')[2]} {o.SecurityMode.name.strip('_')}" for o in offers}
    )
    raise DeviceError(
        f"{endpoint} does not offer Basic256Sha256 {mode.name}; enable it there. It offers {', '.join(offered)}"
    )


async def _secure(client: Client, security: Security, offer: ua.EndpointDescription, url: str) -> None:
    own = certificates.load(security.certificate)
    key = certificates.load_key(security.private_key, own)
    theirs = certificates.first_of_chain(offer.ServerCertificate or b"")
    certificates.check_server(theirs, security, url)
    client.application_uri = certificates.application_uri(own)
    await client.set_security(
        SecurityPolicyBasic256Sha256,
        CertProperties(certificates.der(own), "der"),
        CertProperties(key, "der"),
        server_certificate=CertProperties(certificates.der(theirs), "der"),
        mode=offer.SecurityMode,
    )


def _why_refused(error: Exception, endpoint: OpcUaEndpoint) -> str:
    cause = (
        ua.StatusCode(error.code).name if isinstance(error, ua.uaerrors.UaStatusCodeError) else str(error) or "no reply"
    )
    if cause in _WRONG_USER:
        return f"{endpoint} refuses the login ({cause}); check `user` and `password`"
    if endpoint.security and (cause.startswith(("BadCertificate", "BadSecurity")) or not cause.startswith("Bad")):
        return (
            f"{endpoint} refuses the secured connection ({cause}); add {endpoint.security.certificate} "
            "to the certificates that the server trusts, and check both clocks"
        )
    return f"{endpoint} refuses the session: {cause}"

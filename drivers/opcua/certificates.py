"""Application certificates: making them, reading them, and deciding whether to trust a server's."""

from __future__ import annotations

import ipaddress
import socket
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from drivers.points import Security

_MAKE_ONE = "make one with `stoker certificate create`"


class CertificateError(ValueError):
    """A certificate is missing, unreadable or not trusted. The message says what to do."""


def create(certificate: Path, private_key: Path, days: int, hosts: Sequence[str] = ()) -> x509.Certificate:
    """Write a new self-signed certificate, fit for a client or a server, and its key. Never overwrites."""
    for path in (certificate, private_key):
        if path.exists():
            raise CertificateError(f"{path} exists; move it away, or choose another name")
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:stoker:{certificate.stem}")]
    for host in hosts or [socket.gethostname()]:
        try:
            names.append(x509.IPAddress(ipaddress.ip_address(host)))
        except ValueError:
            names.append(x509.DNSName(host))
    key = cert_gen.generate_private_key()
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    made = cert_gen.generate_self_signed_app_certificate(
        key, f"Stoker {certificate.stem}"[:64], {"organizationName": "Stoker"}, names, uses, days
    )
    certificate.parent.mkdir(parents=True, exist_ok=True)
    private_key.touch(mode=0o600, exist_ok=False)
    private_key.write_bytes(cert_gen.dump_private_key_as_pem(key))
    certificate.write_bytes(der(made))
    return made


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def _read(path: Path, mend: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise CertificateError(f"cannot read {path}: {error.strerror}; {mend}") from None


def load(path: Path, mend: str = _MAKE_ONE) -> x509.Certificate:
    """Read a certificate in PEM or DER, whatever its file is called."""
    data = _read(path, mend)
    try:
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except ValueError:
        raise CertificateError(f"{path} is not a certificate in PEM or DER; {mend}") from None


def load_key(path: Path, certificate: x509.Certificate) -> bytes:
    """The private key of `certificate`, in DER."""
    data = _read(path, _MAKE_ONE)
    parse = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = parse(data, None)
    except (ValueError, TypeError):
        raise CertificateError(f"{path} is not a private key without a passphrase; {_MAKE_ONE}") from None
    if key.public_key() != certificate.public_key():
        raise CertificateError(f"{path} is the key of another certificate; name the pair that was made together")
    return key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def first_of_chain(chain: bytes) -> x509.Certificate:
    return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])


def fingerprint(certificate: x509.Certificate) -> str:
    """The SHA-1 thumbprint, which is what OPC UA servers display."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def application_uri(certificate: x509.Certificate) -> str:
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise CertificateError(f"the certificate names no application URI, which OPC UA needs; {_MAKE_ONE}")


def check_server(offered: x509.Certificate, security: Security, url: str) -> None:
    """Raise unless the server's certificate is the pinned one, is in the trusted folder, or was issued by one there."""
    fetch = f"compare that with the server's own display, then save it with `stoker certificate fetch {url} FILE`"
    offers = f"the server offers a certificate with the thumbprint {fingerprint(offered)}"
    if security.server_certificate:
        if offered != load(security.server_certificate, f"{offers}; {fetch}"):
            raise CertificateError(f"{offers}, which is not the one pinned in {security.server_certificate}; {fetch}")
        return
    assert security.trusted is not None
    files = [path for path in security.trusted.glob("*") if path.suffix.lower() in (".der", ".pem", ".crt", ".cer")]
    if not any(_vouches(load(path, "remove it from the trusted folder"), offered) for path in files):
        raise CertificateError(f"{offers}, which nothing in {security.trusted} vouches for; {fetch}")
    if not offered.not_valid_before_utc <= datetime.now(UTC) <= offered.not_valid_after_utc:
        raise CertificateError(
            f"the server's certificate is valid from {offered.not_valid_before_utc:%Y-%m-%d} to "
            f"{offered.not_valid_after_utc:%Y-%m-%d}; renew it, or set this machine's clock"
        )


def _vouches(trusted: x509.Certificate, offered: x509.Certificate) -> bool:
    if trusted == offered:
        return True
    try:
        offered.verify_directly_issued_by(trusted)
        return trusted.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False

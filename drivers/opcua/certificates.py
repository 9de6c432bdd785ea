"""Application certificates: making them, reading them, and deciding whether to trust a server's."""

from __future__ import annotations

import ipaddress
import socket
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote, urlsplit

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from drivers.opcua.addresses import Security

_MAKE_ONE = "make one with `stoker certificate create`"


class CertificateError(ValueError):
    """A certificate is missing, unreadable or not trusted. The message says what to do."""


def create(certificate: Path, private_key: Path, days: int, hosts: Sequence[str] = ()) -> x509.Certificate:
    """Write a new self-signed certificate, fit for a client or a server, and its key. Never overwrites."""
    for path in (certificate, private_key):
        if path.exists():
            raise CertificateError(f"{path} exists; move it away, or choose another name")
    key = rsa.generate_private_key(65537, 2048)
    made = _self_signed(key, quote(certificate.stem), days, hosts or [socket.gethostname()])
    certificate.parent.mkdir(parents=True, exist_ok=True)
    private_key.touch(mode=0o600, exist_ok=False)
    private_key.write_bytes(_encoded(key, serialization.Encoding.PEM))
    certificate.write_bytes(der(made))
    return made


def _self_signed(key: rsa.RSAPrivateKey, name: str, days: int, hosts: Sequence[str]) -> x509.Certificate:
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"Stoker {name}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Stoker"),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:stoker:{name}"), *map(_host_name, hosts)]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    now, public = datetime.now(UTC), key.public_key()
    return (
        x509.CertificateBuilder(subject, subject, public, x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a PLC's clock is often behind, or set to local time
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.lower().encode("idna").decode())


def _encoded(key: rsa.RSAPrivateKey, encoding: serialization.Encoding) -> bytes:
    return key.private_bytes(encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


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
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise CertificateError(f"{path} is not a private key without a passphrase; {_MAKE_ONE}") from None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise CertificateError(f"{path} is not an RSA key, which Basic256Sha256 needs; {_MAKE_ONE}")
    if key.public_key() != certificate.public_key():
        raise CertificateError(f"{path} is the key of another certificate; name the pair that was made together")
    return _encoded(key, serialization.Encoding.DER)


def first_of_chain(chain: bytes) -> x509.Certificate:
    try:
        return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])
    except ValueError:
        raise CertificateError("the server offers no usable certificate; give it one in its own settings") from None


def fingerprint(certificate: x509.Certificate) -> str:
    """The SHA-1 thumbprint, which is what OPC UA servers display."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def _names(certificate: x509.Certificate) -> list[x509.GeneralName]:
    found = (e.value for e in certificate.extensions if isinstance(e.value, x509.SubjectAlternativeName))
    return [name for names in found for name in names]


def application_uri(certificate: x509.Certificate) -> str:
    for name in _names(certificate):
        if isinstance(name, x509.UniformResourceIdentifier):
            return name.value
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
    vouching = [found for path in files if _vouches(found := load(path, "remove it from the trusted folder"), offered)]
    if not vouching:
        raise CertificateError(f"{offers}, which nothing in {security.trusted} vouches for; {fetch}")
    _check_dates(offered, "the server's certificate")
    if offered not in vouching:  # an authority vouches for other machines too
        _check_dates(max(vouching, key=lambda issuer: issuer.not_valid_after_utc), "the certificate of its authority")
        host = urlsplit(url).hostname or ""
        if str(_host_name(host).value) not in (str(name.value).lower() for name in _names(offered)):
            raise CertificateError(f"{offers}, which was not issued for {host}; put its own name in `url`, or {fetch}")


def _check_dates(certificate: x509.Certificate, what: str) -> None:
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise CertificateError(
            f"{what} is valid from {first:%Y-%m-%d} to {last:%Y-%m-%d}; renew it, or set this machine's clock"
        )


def _vouches(trusted: x509.Certificate, offered: x509.Certificate) -> bool:
    if trusted == offered:
        return True
    try:
        offered.verify_directly_issued_by(trusted)
        return trusted.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False

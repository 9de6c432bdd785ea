"""The server's certificate and key, checked before the run starts."""

from __future__ import annotations

import logging
import ssl
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

log = logging.getLogger(__name__)

_LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Tls:
    context: ssl.SSLContext
    certificate: str  # the server's own certificate as PEM, without its chain or key
    names: list[str]


def load_tls(certificate: Path | None, key: Path | None) -> Tls | None:
    """Load and check a certificate and its key. An expired one only gives a warning, so the plant still starts."""
    if certificate is None:
        if key:
            raise ValueError("--tls-key needs --tls-cert")
        return None
    from cryptography import x509
    from cryptography.hazmat.primitives.serialization import Encoding

    content = _read(certificate, "--tls-cert")
    try:
        own = x509.load_pem_x509_certificates(content)[0]
    except ValueError:
        mend = "give a file with -----BEGIN CERTIFICATE-----; `openssl x509 -inform der` converts DER"
        raise ValueError(f"--tls-cert {certificate} holds no PEM certificate; {mend}") from None
    if b"PRIVATE KEY-----" not in (_read(key, "--tls-key") if key else content):
        if key is None:
            raise ValueError("--tls-cert needs --tls-key, unless its file holds the private key too")
        raise ValueError(f"--tls-key {key} holds no PEM private key; give a file with -----BEGIN PRIVATE KEY-----")
    if not own.not_valid_before_utc <= datetime.now(UTC) <= own.not_valid_after_utc:
        span = f"{own.not_valid_before_utc:%Y-%m-%d} to {own.not_valid_after_utc:%Y-%m-%d}"
        log.warning(
            "%s is only valid from %s, so clients will refuse it; renew it, or set the clock", certificate, span
        )
    alternatives = [each.value for each in own.extensions if isinstance(each.value, x509.SubjectAlternativeName)]
    names = [name.lower() for each in alternatives for name in each.get_values_for_type(x509.DNSName)]
    return Tls(_context(certificate, key or certificate), own.public_bytes(Encoding.PEM).decode().strip(), names)


def _read(path: Path, flag: str) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_FILE)
    except OSError as error:
        raise ValueError(f"{flag} {path}: {error.strerror}; give a file that this user may read") from None


def _context(certificate: Path, key: Path) -> ssl.SSLContext:
    def refuse_passphrase() -> str:
        raise ValueError(f"--tls-key {key} has a passphrase; remove it with `openssl pkey -in {key} -out NEW`")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            mend = "give its own key, and put the server's certificate before its chain"
            raise ValueError(f"--tls-key {key} is not the key of {certificate}; {mend}") from None
        cause = (error.reason or "damaged PEM").lower().replace("_", " ")
        raise ValueError(f"cannot serve TLS with {certificate} and {key}: {cause}; make or fetch them anew") from None
    return context

"""What feeds and the webhook share: the checks of an address and of headers, and the words for a failed request.

None of the messages shows the address, which is often a secret in itself.
"""

from __future__ import annotations

import re
import ssl
from urllib.parse import urlsplit

from plant_models.foundation.declarations import Mistake

_OWN_HEADERS = ("connection", "content-length", "content-type", "host", "transfer-encoding")


def check_url(text: str) -> str:
    text = text.strip()
    if not re.fullmatch(r"[!-~]*", text):
        raise ValueError("an address has no spaces and only ASCII characters; percent-encode the others")
    try:
        parts = urlsplit(text)
        sound = parts.scheme in ("http", "https") and (parts.hostname or "").encode("idna") and parts.port != 0
    except ValueError:
        sound = False
    if not sound:
        raise ValueError("write it as https://HOST/PATH or http://HOST:PORT/PATH")
    if parts.username is not None:
        raise ValueError("take the user and the password out, and give an `Authorization` header under `headers`")
    return text


def check_headers(given: dict[str, str]) -> dict[str, str]:
    for name, value in given.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise Mistake("a header's name has only letters, digits, - and _; correct it", name)
        if name.lower() in _OWN_HEADERS:
            raise Mistake("Stoker sets this header itself; remove it", name)
        if not re.fullmatch(r"[ -~]{1,8192}", value.strip()):
            raise Mistake("give one line of 1 to 8192 ASCII characters", name)
    return {name: value.strip() for name, value in given.items()}


def refusal(status: int) -> str:
    mend = "; redirects are not followed, so give the final address" if 300 <= status < 400 else ""
    return f"it answered {status}{mend}"


def failure(error: Exception) -> str:
    """For an `OSError`, or an error in reading the answer."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return "its certificate has expired, is for another name, or is not trusted here"
    if isinstance(error, ssl.SSLError):
        return "no TLS connection could be made"
    if isinstance(error, OSError):
        return error.strerror or "it closed the connection"
    return "its answer is not HTTP, or was cut short"

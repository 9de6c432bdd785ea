"""The `webhook` section."""

from __future__ import annotations

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from controller.scan.alarms import Severity
from plant_models.declarations import Declared, Mistake, written
from plant_models.quantities import Period

_OWN_HEADERS = ("connection", "content-length", "content-type", "host", "transfer-encoding")


def _url(text: str) -> str:
    """No error shows the address, which is often a secret in itself."""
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


def _headers(given: dict[str, str]) -> dict[str, str]:
    for name, value in given.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise Mistake("a header's name has only letters, digits, - and _; correct it", name)
        if name.lower() in _OWN_HEADERS:
            raise Mistake("Stoker sets this header itself; remove it", name)
        if not re.fullmatch(r"[ -~]{1,8192}", value.strip()):
            raise Mistake("give one line of 1 to 8192 ASCII characters", name)
    return {name: value.strip() for name, value in given.items()}


class WebhookKeys(Declared):
    url: Annotated[str, Field(max_length=4096, repr=False), AfterValidator(_url)]
    """Where alarms are posted. If the address is a secret, write `${VARIABLE}`."""
    headers: Annotated[dict[str, str], Field(max_length=20, repr=False), AfterValidator(_headers)] = written({})
    """Sent with each post, such as `Authorization: Bearer ${HOOK_TOKEN}`."""
    least_severity: Severity = "info"
    """Alarms below this are not posted."""
    timeout: Annotated[Period, Field(le=120)] = written("10 s")
    """How long one post may take, up to 2 min."""
    live_only: bool = False
    """Post nothing from a shadow or an emulated run. Otherwise their posts are marked as such."""

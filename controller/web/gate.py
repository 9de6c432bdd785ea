"""Middleware for every request: checks the Host header, limits the body, and adds security headers."""

from __future__ import annotations

import asyncio
import ipaddress
import re
import socket
from collections.abc import Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY = 4096
PATIENCE = 10.0
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]{1,253}))(?::([0-9]{0,5}))?", re.ASCII)
_DEFAULT_HEADERS = {
    "cache-control": "no-store",
    "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}


def split_host(header: str) -> tuple[str, str]:
    """Split a Host header into name and port. Both are empty if it is malformed."""
    match = _HOST.fullmatch(header.strip().lower())
    return ((match[1] or match[2]).rstrip("."), match[3] or "") if match else ("", "")


def checked_host(given: str) -> str:
    """A name from `--allow-host`, as a browser would send it."""
    try:
        name = split_host(given.strip().encode("idna").decode())[0]
    except UnicodeError:
        name = ""
    if not name:
        raise ValueError(f"--allow-host {given}: give one whole name, such as stoker.example.org, with no http:// or *")
    return name


def _own_names() -> set[str]:
    """This machine's names, found without DNS, which may be slow or down at boot."""
    name = socket.gethostname().lower()
    short = name.partition(".")[0]
    return {"localhost", name, short, f"{short}.local"}


class Gate:
    """The middleware. It serves only known host names, because a web page can point its own here (DNS rebinding)."""

    def __init__(self, app: ASGIApp, hosts: Iterable[str]) -> None:
        self._app = app
        self._hosts = _own_names() | set(hosts)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _DEFAULT_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        try:
            self._check_host(request.headers)
            unread = [{"type": "http.request", "body": await _whole_body(request)}]
        except ClientDisconnect:
            return
        except HTTPException as refusal:
            await JSONResponse({"detail": refusal.detail}, refusal.status_code)(scope, receive, send_safely)
            return

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_safely)

    def _check_host(self, headers: Headers) -> None:
        name = split_host(headers.get("host", "localhost"))[0]  # HTTP/1.0 may leave it out, but no browser does
        if not name:
            raise HTTPException(400, "the Host header is malformed; send NAME or NAME:PORT")
        if name not in self._hosts and not _is_address(name):
            mend = f"use its IP address, or start it with --allow-host {name}"
            raise HTTPException(400, f"Stoker does not answer to the name {name}; {mend}")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


async def _whole_body(request: Request) -> bytes:
    too_large = HTTPException(413, f"a request may have {LARGEST_BODY} bytes at most")
    if int(request.headers.get("content-length", 0)) > LARGEST_BODY:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(PATIENCE):
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_BODY:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive within {PATIENCE:g} s") from None
    return body

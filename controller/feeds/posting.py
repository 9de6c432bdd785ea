"""One HTTP post, with a deadline for the whole of it. It follows no redirect and uses no proxy."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Mapping
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import NamedTuple
from urllib.parse import urlsplit

from controller.feeds.threads import in_own_thread
from controller.feeds.web_requests import failure, refusal
from plant_models.foundation.units import show_duration


class Answer(NamedTuple):
    """`trouble` is None if the post was taken. It holds nothing of the address, the headers or the reply's text."""

    trouble: str | None
    status: int = 0
    retry_after: float = 0.0


async def post_json(url: str, headers: Mapping[str, str], body: bytes, timeout: float) -> Answer:
    """In a thread of its own, so that a name server that hangs holds up neither a scan nor a stop."""
    post = _Post(url, {"User-Agent": "Stoker", **headers, "Content-Type": "application/json"}, body, timeout)
    try:
        async with asyncio.timeout(timeout):
            return await asyncio.wrap_future(in_own_thread(post.run, "webhook"))
    except TimeoutError:
        return post.timed_out
    finally:
        post.abandon()


class _Post:
    def __init__(self, url: str, headers: dict[str, str], body: bytes, timeout: float) -> None:
        self.timed_out = Answer(f"no answer within {show_duration(timeout)}")
        self._url, self._headers, self._body, self._timeout = urlsplit(url), headers, body, timeout
        self._socket: socket.socket | None = None
        self._abandoned = False

    def abandon(self) -> None:
        """A post that was given up must not go out after the one that follows it."""
        self._abandoned = True
        if self._socket:
            with suppress(OSError):
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)  # below TLS, which the thread is using

    def run(self) -> Answer:
        try:
            return self._exchange()
        except TimeoutError:
            return self.timed_out
        except (OSError, HTTPException, ValueError) as error:
            return Answer(failure(error))

    def _exchange(self) -> Answer:
        url = self._url
        connection = (HTTPSConnection if url.scheme == "https" else HTTPConnection)(url.netloc, timeout=self._timeout)
        try:
            connection.connect()
            self._socket = connection.sock
            if self._abandoned:
                return self.timed_out
            target = (url.path or "/") + (f"?{url.query}" if url.query else "")
            connection.request("POST", target, self._body, self._headers)
            with connection.getresponse() as reply:
                status, wait = reply.status, reply.getheader("Retry-After", "").strip()
        finally:
            connection.close()
        if 200 <= status < 300:
            return Answer(None, status)
        return Answer(refusal(status), status, float(wait) if wait.isdecimal() else 0.0)

"""One HTTP request, with a deadline for the whole of it. It follows no redirect and uses no proxy."""

from __future__ import annotations

import socket
from collections.abc import Mapping
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from controller.feeds.threads import in_own_thread
from controller.feeds.web_requests import failure, refusal
from plant_models.foundation.units import show_duration


def fetch(url: str, headers: Mapping[str, str], timeout: float, largest: int) -> bytes:
    """The body of the answer. Raises a `ValueError` that holds nothing of the address, the headers or the reply."""
    parts = urlsplit(url)
    target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
    sockets: list[socket.socket] = []

    def exchange() -> bytes:
        connect = HTTPSConnection if parts.scheme == "https" else HTTPConnection
        with closing(connect(parts.netloc, timeout=timeout)) as connection:
            connection.request("GET", target, headers={"User-Agent": "Stoker", **headers})
            sockets.append(connection.sock)
            with connection.getresponse() as reply:
                if reply.status != 200:
                    raise ValueError(refusal(reply.status))
                if (reply.length or 0) > largest or len(data := reply.read(largest + 1)) > largest:
                    raise ValueError(f"its answer is larger than the limit of {largest // 2**20} MiB")
                if reply.length:
                    raise ValueError("its answer was cut short")
                return data

    try:
        return in_own_thread(exchange, "fetch").result(timeout)  # a name server may hang past any time-out
    except TimeoutError:
        for open_socket in sockets:
            with suppress(OSError):
                socket.socket.shutdown(open_socket, socket.SHUT_RDWR)  # below TLS, which the thread is using
        trouble = f"no whole answer within {show_duration(timeout)}"
    except (OSError, HTTPException) as error:
        trouble = failure(error)
    raise ValueError(trouble)

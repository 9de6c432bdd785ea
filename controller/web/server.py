"""Serves routes with uvicorn, on the running event loop."""

from __future__ import annotations

import asyncio
import ipaddress
import logging
import socket
from collections import deque
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial
from typing import Any

import uvicorn
from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from uvicorn.protocols.http.h11_impl import H11Protocol

from controller.runtime.state.folder import CERTIFICATE_NOTE, TOKEN_VARIABLES, StateFolder
from controller.web import gate
from controller.web.auth.access import Access, cookie_for
from controller.web.auth.users import User
from controller.web.routes.login import login_routes
from controller.web.routes.openapi import openapi_routes
from controller.web.tls import Tls

log = logging.getLogger(__name__)

_MOST_CONNECTIONS = 200
_MOST_REQUESTS = 400  # in progress, including those whose clients have left
_WRITE_BUFFER = 65_536  # the default under TLS is so large that a slow client would seem to have stopped
_SHORTEST_SOUND_TOKEN = 16


class Listener:
    """The server's socket. It is bound before any device is touched, so that a busy port stops the start.

    `hosts` are extra names to answer to. With `private`, reading needs a token or a login on loopback too. `demo_key`
    is an extra operator's token.
    """

    def __init__(
        self, address: str, hosts: Iterable[str] = (), tls: Tls | None = None, private: bool = False, demo_key: str = ""
    ) -> None:
        host, _, port = address.rpartition(":")
        host = host.strip("[]")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise ValueError(f"--listen {address}: write it as HOST:PORT, such as 127.0.0.1:8480")
        names = [*map(gate.checked_host, hosts), *sorted(tls.names if tls else ())]
        self._hosts = {host.lower(), *names}
        self._tls, self._private, self._demo_key = tls, private, demo_key
        self._access: Access | None = None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self.socket = socket.create_server((host, int(port)), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise OSError(f"cannot listen on {address}: {cause}; choose another with --listen") from None
        # Connections inherit this option. Without it, a small reply waits 40 ms between its headers and its body.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, bound_port = self.socket.getsockname()[:2]
        self.on_loopback = ipaddress.ip_address(bound).is_loopback
        reach = "127.0.0.1" if ipaddress.ip_address(bound).is_unspecified else bound
        scheme = "https" if tls else "http"
        self.url = _url(scheme, reach, bound_port)
        known_as = host if reach == bound else next(iter(names), socket.gethostname().lower())
        self.url_for_others = _url(scheme, known_as, bound_port)  # 127.0.0.1 is of no use on a phone
        self._cookie = cookie_for(scheme, str(bound_port))

    def access(self, folder: StateFolder) -> Access:
        """Set up the folder's tokens and users. Also write this run's address there, for commands to find."""
        folder.write_note("address", self.url)
        if self._tls:
            folder.write_note(CERTIFICATE_NOTE, self._tls.certificate)
        token, read_token = folder.token("token"), folder.token("read-token")
        if token == read_token:
            raise ValueError(f"the read-only token is the main one; give {TOKEN_VARIABLES['read-token']} its own value")
        if not self.on_loopback and not self._tls:
            log.warning("passwords and tokens cross the network unencrypted; give --tls-cert and --tls-key")
        if not self.on_loopback and min(len(token), len(read_token)) < _SHORTEST_SOUND_TOKEN:
            log.warning("a token of under %d characters can be guessed; choose a longer one", _SHORTEST_SOUND_TOKEN)
        tokens = {
            token: User("token", "operator"),
            read_token: User("read-token", "viewer"),
            self._demo_key: User("demo", "operator"),
        }
        self._access = Access(tokens, folder.path, open_to_read=self.on_loopback and not self._private)
        return self._access

    @asynccontextmanager
    async def serving(self, *routers: APIRouter) -> AsyncIterator[None]:
        """Serve `routers` during the block. If `access` was called, also serve the logins and /openapi.json."""
        app = FastAPI(openapi_url=None, exception_handlers={RequestValidationError: _bad_parameters})
        own = (login_routes(self._access), openapi_routes(app, self._access, self._cookie)) if self._access else ()
        for router in (*own, *routers):
            app.include_router(router)
        tls = self._tls
        config = uvicorn.Config(
            gate.Gate(app, self._hosts),
            http=partial(_Connection, deque()),  # type: ignore[arg-type]
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,  # or a client could fake its address, and escape the limit on attempts
            server_header=False,
            limit_concurrency=_MOST_REQUESTS,
            timeout_graceful_shutdown=1,
            ssl_context_factory=(lambda *_: tls.context) if tls else None,
        )
        server = _Server(config)
        task = asyncio.create_task(server.serve([self.socket]))
        try:
            yield
        finally:
            server.finish.set()
            await task
            if self._access:
                await self._access.close()


def _url(scheme: str, host: str, port: int) -> str:
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"


async def _bad_parameters(request: Request, error: RequestValidationError) -> Response:
    """Answer 422 in the same JSON shape as every other error."""
    return JSONResponse({"detail": "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())}, 422)


class _Connection(H11Protocol):
    """A connection that closes when its client is idle or stalled, so that no client can keep others out."""

    def __init__(self, handshakes: deque[asyncio.Task[Any]], **options: Any) -> None:
        super().__init__(**options)
        self._timer: asyncio.TimerHandle | None = None
        self._waiting_since = 0.0
        # Limit pending TLS handshakes too. Until `connection_made`, only their accepting tasks can be cancelled.
        if self.config.is_ssl and (accepting := asyncio.current_task()):
            handshakes.append(accepting)
            if len(handshakes) > _MOST_CONNECTIONS:
                handshakes.popleft().cancel()  # no effect if that handshake has finished

    def connection_made(self, transport: Any) -> None:
        if not self._make_room():
            self.limit_concurrency = 0  # uvicorn then answers 503
        super().connection_made(transport)
        transport.set_write_buffer_limits(_WRITE_BUFFER)
        self._await_client()

    def on_response_complete(self) -> None:
        self._await_client()
        super().on_response_complete()

    def pause_writing(self) -> None:
        self._await_client()
        super().pause_writing()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    @property
    def _is_idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    @property
    def _waits_for_client(self) -> bool:
        return self._is_idle or self.cycle.more_body or self.flow.write_paused

    def _make_room(self) -> bool:
        """At the limit, drop the connection that has waited longest for its client. False if all are being served."""
        while len(self.connections) >= _MOST_CONNECTIONS:
            waiting = [each for each in self.connections if isinstance(each, _Connection) and each._waits_for_client]
            if not waiting:
                return False
            oldest = min(waiting, key=lambda each: each._waiting_since)
            oldest.transport.abort()
            self.connections.remove(oldest)
        return True

    def _await_client(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._waiting_since = self.loop.time()
        self._timer = self.loop.call_later(gate.PATIENCE, self._check_client, 0)

    def _check_client(self, unsent_before: int) -> None:
        unsent = self.transport.get_write_buffer_size()
        if unsent and unsent == unsent_before:
            self.transport.abort()  # `close` would wait for the client to take the rest
        elif unsent:
            self._timer = self.loop.call_later(gate.PATIENCE, self._check_client, unsent)
        elif self._is_idle:
            self.transport.close()


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.finish = asyncio.Event()

    async def main_loop(self) -> None:
        """Just wait. uvicorn's own loop wakes ten times a second, which costs as much as a scan."""
        await self.finish.wait()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to the supervisor, which must make the outputs safe first."""
        yield

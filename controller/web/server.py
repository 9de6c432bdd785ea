"""Serves routes with uvicorn, on the running event loop."""

from __future__ import annotations

import asyncio
import ipaddress
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from fastapi import APIRouter, FastAPI

from controller.runtime.folder import StateFolder
from controller.web.access import Access

_MOST_CONNECTIONS = 200


class Listener:
    """A bound socket. It is opened before any device is touched, so that a busy port stops the start."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        host = host.strip("[]")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise ValueError(f"--listen {address}: write it as HOST:PORT, such as 127.0.0.1:8480")
        try:
            self.socket = socket.create_server(
                (host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise OSError(f"cannot listen on {address}: {cause}; choose another with --listen") from None
        bound, bound_port = self.socket.getsockname()[:2]
        self.on_loopback = ipaddress.ip_address(bound).is_loopback
        reach = "127.0.0.1" if ipaddress.ip_address(bound).is_unspecified else bound
        self.url = f"http://{f'[{reach}]' if ':' in reach else reach}:{bound_port}"

    def access(self, folder: StateFolder) -> Access:
        """The folder's tokens. The folder also learns the address, for the commands that talk to this run."""
        folder.write_note("address", self.url)
        return Access(folder.token("token"), "" if self.on_loopback else folder.token("read-token"), self.on_loopback)

    @asynccontextmanager
    async def serving(self, *routers: APIRouter) -> AsyncIterator[None]:
        app = FastAPI(title="Stoker", openapi_url=None)
        for router in routers:
            app.include_router(router)
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=1,
        )
        server = _Server(config)
        task = asyncio.create_task(server.serve([self.socket]))
        try:
            yield
        finally:
            server.finish.set()
            await task


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.finish = asyncio.Event()

    async def main_loop(self) -> None:
        """uvicorn's own wakes ten times a second, which costs as much as a scan does."""
        await self.finish.wait()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the supervisor's: it has outputs to make safe."""
        yield

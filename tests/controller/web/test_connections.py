"""Clients that never send or stop reading, on a real socket."""

import asyncio
import socket
import ssl
from contextlib import ExitStack, asynccontextmanager, suppress

import pytest
from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from controller.web import gate, server
from controller.web.tls import load_tls
from tests.controller.web.test_tls import make
from tests.support.processes import PATIENCE

LIMIT = 4
LARGE = bytes(16_000_000)


def get(path):
    return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()


class Served:
    def __init__(self, tls, stack):
        self.listener, self._stack = server.Listener("127.0.0.1:0", tls=tls), stack
        self.routes, self.asked, self.go_on = APIRouter(), asyncio.Semaphore(0), asyncio.Event()
        self.routes.get("/small")(lambda: 1)

        @self.routes.get("/{kind}")
        async def reply(kind: str):
            async def chunks():
                self.asked.release()
                for _ in range(2):
                    yield LARGE

            if kind == "streamed":
                return StreamingResponse(chunks())
            self.asked.release()
            return await self.go_on.wait() if kind == "slow" else Response(LARGE)

    async def connect(self, sent=b""):
        client = self._stack.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        client.connect(self.listener.socket.getsockname())
        client.sendall(sent)
        client.setblocking(False)
        if sent.startswith(b"GET"):
            await self.asked.acquire()
        await asyncio.sleep(0.01)
        return client

    async def status(self, context=None):
        reader, writer = await asyncio.open_connection(*self.listener.socket.getsockname(), ssl=context)
        writer.write(get("/small"))
        line = await reader.readline()
        writer.transport.abort()
        return int(line.split()[1])


@pytest.fixture
def serving(monkeypatch):
    monkeypatch.setattr(server, "_MOST_CONNECTIONS", LIMIT)
    monkeypatch.setattr(gate, "PATIENCE", 10 * PATIENCE)

    @asynccontextmanager
    async def serve(tls=None):
        stack = ExitStack()
        served = Served(tls, stack)
        async with served.listener.serving(served.routes), asyncio.timeout(PATIENCE / 2):
            with stack:
                yield served

    return serve


async def take(client):
    """How many bytes come before the connection ends, up to a little more than `LARGE`."""
    count = 0
    with suppress(ConnectionResetError):
        while count <= len(LARGE) and (data := await asyncio.get_running_loop().sock_recv(client, 1 << 20)):
            count += len(data)
    return count


@pytest.mark.parametrize(
    "sent",
    [b"", b"PUT /small HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{", get("/large"), get("/streamed")],
    ids=["nothing", "half a body", "a large reply", "a streamed reply"],
)
async def test_clients_that_do_nothing_make_room_and_a_request_at_work_is_kept(serving, sent):
    async with serving() as served:
        at_work = await served.connect(get("/slow"))
        clients = [await served.connect(sent) for _ in range(LIMIT + 1)]
        assert await served.status() == 200
        assert await take(clients[0]) < len(LARGE)
        served.go_on.set()
        assert b" 200 " in await asyncio.get_running_loop().sock_recv(at_work, 100)


async def test_a_new_client_is_refused_while_every_connection_is_being_served(serving):
    async with serving() as served:
        for _ in range(LIMIT):
            await served.connect(get("/slow"))
        assert await served.status() == 503
        served.go_on.set()


async def test_unfinished_tls_handshakes_make_room(serving, tmp_path):
    certificate, key = make(tmp_path, "own")
    trust = ssl.create_default_context(cafile=certificate)
    trust.check_hostname = False
    async with serving(load_tls(certificate, key)) as served:
        clients = [await served.connect() for _ in range(LIMIT)]
        assert await served.status(trust) == 200
        assert await take(clients[0]) == 0


@pytest.mark.parametrize("path", ["/large", "/streamed"])
async def test_a_client_that_stops_reading_is_dropped(serving, monkeypatch, path):
    monkeypatch.setattr(gate, "PATIENCE", 0.05)
    lost, connection_lost = asyncio.Event(), server._Connection.connection_lost
    monkeypatch.setattr(server._Connection, "connection_lost", lambda *given: (connection_lost(*given), lost.set()))
    async with serving() as served:
        client = await served.connect(get(path))
        await lost.wait()
        assert await take(client) < len(LARGE)

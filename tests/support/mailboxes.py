"""A mail server and a web service on 127.0.0.1, for messages to arrive at. Import the fixtures into a test module."""

import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from tests.support.processes import PATIENCE, free_port


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, status = self.server, self.server.status
        post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.tries.append(post)
        server.answering.wait(PATIENCE)
        if status == 200:
            server.posts.append(post)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"ok")

    def log_message(self, *arguments):
        pass


class Service(ThreadingHTTPServer):
    """Answers with `status`, and hangs while `answering` is clear. `posts` are the `tries` that it took."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"json://{self.address}/private-path"
        self.status, self.tries, self.posts, self.answering = 200, [], [], threading.Event()
        self.answering.set()

    def handle_error(self, request, client_address):
        """A client that has given up is no error."""


class Mailbox:
    """Takes every mail, but none for an address that begins with `nobody`."""

    def __init__(self):
        self.port, self.mails = free_port(), []
        self.url = f"mailto://127.0.0.1:{self.port}?from=stoker@plant.test&to=caretaker@plant.test"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("nobody"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def service():
    with Service() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.answering.set()
        server.shutdown()


@pytest.fixture
def mailbox():
    box = Mailbox()
    server = Controller(box, "127.0.0.1", box.port, server_hostname="localhost", ready_timeout=PATIENCE)
    server.start()
    yield box
    server.stop()

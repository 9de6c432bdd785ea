"""The HTTP client, against servers on this machine that answer badly."""

import asyncio
import gzip
import logging
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress

import pytest

from controller.feeds.http_client import fetch, post_json
from tests.support.processes import PATIENCE, free_port

OK = b"HTTP/1.1 200 OK\r\n"
GZIP = OK + b"Content-Encoding: gzip\r\n\r\n"
MIB = 2**20


@contextmanager
def serving(answer, drip=b""):
    """Answers one request, and then sends `drip` until it is cut off. Gives its URL and the requests that it got."""

    def serve():
        with suppress(OSError), server.accept()[0] as connection:
            received.append(connection.recv(65536))
            connection.sendall(answer)
            while drip:
                connection.sendall(drip)
                time.sleep(0.02)

    with socket.create_server(("127.0.0.1", 0)) as server:
        received, thread = [], threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}/a/../hidden?key={{hidden}}", received
        thread.join(PATIENCE)
        assert not thread.is_alive()


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (b"", "it closed the connection"),
        (b"hidden\r\n\r\n", "its answer is not HTTP, or was cut short"),
        (OK + b"Content-Length: 9\r\n\r\nhidden", "its answer was cut short"),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n9\r\nhidden", "its answer is not HTTP, or was cut short"),
        (OK + b"Content-Length: 2000000\r\n\r\n", "its answer is larger than the limit of 1 MiB"),
        (OK + b"\r\n" + bytes(MIB + 1), "its answer is larger than the limit of 1 MiB"),
        (GZIP + gzip.compress(b"hidden")[:-9], "its answer is not HTTP, or was cut short"),
        (GZIP + b"hidden", "its answer is not HTTP, or was cut short"),
        (b"HTTP/1.1 500 hidden\r\nContent-Length: 9\r\n\r\n", "it answered 500"),
        (
            b"HTTP/1.1 302 Found\r\nLocation: /b\r\n\r\n",
            "it answered 302; redirects are not followed, so give the final address",
        ),
    ],
    ids=range(10),
)
def test_a_bad_answer_is_named_without_quoting_it(answer, words):
    with serving(answer) as (url, _), pytest.raises(ValueError) as raised:
        fetch(url, {}, PATIENCE, MIB)
    assert str(raised.value) == words


@pytest.mark.parametrize("drip", [b"", b"."], ids=["hangs up", "stays"])
async def test_a_greeting_of_another_protocol_is_named_at_once(drip):
    words = "its answer is not HTTP, or was cut short"
    with serving(b"220 hidden ESMTP\r\n", drip) as (url, _), pytest.raises(ValueError, match=f"^{words}$"):
        fetch(url, {}, PATIENCE, MIB)
    with serving(b"SSH-2.0-hidden\r\n", drip) as (url, _):
        assert (await post_json(url, {}, b"{}", PATIENCE)).trouble == words


def test_a_failed_connection_is_named():
    with pytest.raises(ValueError, match=r"^Connection refused$"):
        fetch(f"http://127.0.0.1:{free_port()}/", {}, PATIENCE, MIB)
    with serving(OK) as (url, _), pytest.raises(ValueError, match=r"^no TLS connection could be made$"):
        fetch(url.replace("http", "https"), {}, PATIENCE, MIB)


def test_a_compressed_answer_is_unpacked_only_up_to_the_limit():
    with serving(GZIP + gzip.compress(bytes(MIB))) as (url, _):
        assert fetch(url, {}, PATIENCE, MIB) == bytes(MIB)
    with serving(GZIP + gzip.compress(bytes(50 * MIB))) as (url, _):
        tracemalloc.start()
        with pytest.raises(ValueError, match="larger than the limit"):
            fetch(url, {}, PATIENCE, MIB)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 10 * MIB


@pytest.mark.parametrize("start", [OK + b"X-Slow: ", OK + b"\r\n"], ids=["headers", "body"])
def test_a_dripping_server_is_cut_off_at_the_deadline(start):
    with serving(start, drip=b"x") as (url, _), pytest.raises(ValueError, match="no whole answer within 1 s"):
        fetch(url, {}, 0.5, MIB)


@pytest.mark.parametrize("cancelled", [False, True])
async def test_a_post_that_was_given_up_during_the_name_lookup_never_goes_out(monkeypatch, cancelled):
    released, look_up = threading.Event(), socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda *given: released.wait(PATIENCE) and look_up(*given))
    with serving(OK + b"\r\n") as (url, received):
        if cancelled:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(post_json(url, {}, b"{}", PATIENCE), 0.2)
        else:
            assert (await post_json(url, {}, b"{}", 0.2)).trouble == "no answer within 1 s"
        released.set()
    assert received == [b""]


def test_the_request_goes_out_as_written_whatever_the_environment_and_is_not_logged(monkeypatch, tmp_path, caplog):
    (tmp_path / "netrc").write_text("default login me password secret")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    for name in ("http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{free_port()}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with caplog.at_level(logging.DEBUG), serving(OK + b"\r\n1") as (url, received):
        assert fetch(url, {"X-Key": "hidden"}, PATIENCE, MIB) == b"1"
    first, _, *headers = received[0].decode().strip().split("\r\n")
    assert first == "GET /a/../hidden?key={hidden} HTTP/1.1"
    assert headers == ["User-Agent: Stoker", "Accept-Encoding: identity", "X-Key: hidden"]
    assert "hidden" not in caplog.text


def test_httpx_is_not_imported_until_a_request_is_made():
    code = "import sys, controller.cli.main, controller.runtime.publishers.webhook; sys.exit('httpx' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

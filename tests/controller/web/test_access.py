"""The rules of access, on a real socket, with two routes that stand for all the others."""

import asyncio
import json
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from fastapi import APIRouter, Depends

from controller.runtime.state.folder import StateFolder
from controller.web import gate
from controller.web.auth import sessions, users
from controller.web.auth.access import MOST_WRONG_PASSWORDS, MOST_WRONG_TOKENS
from controller.web.auth.sessions import Attempts, Sessions
from controller.web.auth.users import User, changing_users, hash_password
from controller.web.server import Listener
from tests.support.visitor import Visitor

PASSWORD = "grüne Kessel 42"
NOBODY = {"user": None, "role": None, "can_read": True, "can_change": False, "csrf": None, "has_users": True}


@contextmanager
def _served(folder, on_loopback=True, **options):
    listener = Listener("127.0.0.1:0", **options)
    listener.on_loopback = on_loopback
    access, routes, done = listener.access(folder), APIRouter(), threading.Event()
    listener.events = []
    access.note = listener.events.append

    @routes.get("/look", dependencies=[Depends(access.to_read)])
    async def look(count: int = 0):
        return count

    @routes.put("/change")
    async def change(who: str = Depends(access.to_change)):
        return who

    async def serve():
        async with listener.serving(routes):
            await asyncio.to_thread(done.wait)

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(asyncio.run, serve())
        try:
            yield listener
        finally:
            done.set()
            running.result()


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.setenv("STOKER_TOKEN", "main")
    monkeypatch.setenv("STOKER_READ_TOKEN", "read")
    monkeypatch.setattr(users, "_COST", (16, 1, 1))
    with changing_users(tmp_path) as known:
        known["day"] = User("Day", "operator", hash_password(PASSWORD))
        known["guest"] = User("guest", "viewer", hash_password(PASSWORD))
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(_served(StateFolder(tmp_path), **options))


def test_an_operator_logs_in_changes_things_and_logs_out(serve):
    server = serve()
    visitor = Visitor(server.url)
    assert visitor("GET", "/api/session").body == NOBODY
    assert [visitor("GET", "/look").status, visitor("PUT", "/change").status] == [200, 401]
    reply = visitor.log_in(user=" day ", password=PASSWORD.replace("ü", "u\u0308"))
    assert reply.body == NOBODY | {"user": "Day", "role": "operator", "can_change": True, "csrf": visitor.csrf}
    assert {"HttpOnly", "SameSite=strict", "Path=/"} < set(reply.headers["set-cookie"].split("; "))
    assert "Secure" not in reply.headers["set-cookie"]
    assert visitor("PUT", "/change")[:2] == (200, "Day")
    copy = Visitor(server.url, cookies=dict(visitor.cookies))
    assert visitor("POST", "/api/logout").body == NOBODY
    assert copy.user is None
    assert [(e.kind, e.text, e.who) for e in server.events] == [
        ("access", "login as operator from 127.0.0.1", "Day"),
        ("access", "logout", "Day"),
    ]


def _back(visitor, server):
    """The same browser, at a server that has been started again on another port."""
    again = Visitor(
        server.url, cookies={f"stoker-{server.url.rpartition(':')[2]}": next(iter(visitor.cookies.values()))}
    )
    again.csrf = visitor.csrf
    return again


def test_logins_survive_a_restart_unless_they_were_ended_or_their_credentials_changed(serve, tmp_path, monkeypatch):
    with changing_users(tmp_path) as known:
        known |= {name: User(name, "operator", hash_password(PASSWORD)) for name in ("gone", "demoted", "renewed")}
    server = serve()
    logins = {name: {"user": name, "password": PASSWORD} for name in ("Day", "gone", "demoted", "renewed", "guest")}
    logins |= {"token": {"token": "main"}, "read-token": {"token": "read"}}
    visitors = {name: Visitor(server.url) for name in logins}
    assert {visitors[name].log_in(**keys).status for name, keys in logins.items()} == {200}
    Visitor(server.url, cookies=dict(visitors["guest"].cookies))("POST", "/api/logout")
    file = tmp_path / "logins.json"
    secrets = [*visitors["Day"].cookies.values(), visitors["Day"].csrf, "scrypt", "main"]
    assert (file.stat().st_mode & 0o777, [each for each in secrets if each in file.read_text()]) == (0o600, [])

    with changing_users(tmp_path) as known:
        del known["gone"]
        known["demoted"] = User("demoted", "viewer", known["demoted"].hashed)
        known["renewed"] = User("renewed", "operator", hash_password(PASSWORD))
    monkeypatch.setenv("STOKER_TOKEN", "another")
    server = serve()
    assert _back(visitors["Day"], server)("PUT", "/change")[:2] == (200, "Day")
    assert [name for name, visitor in visitors.items() if _back(visitor, server).user] == ["Day", "read-token"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-20],
        lambda text: "[]",
        lambda text: text.replace('"format": 1', '"format": 2'),
        lambda text: text.replace("viewer", "operator"),
        lambda text: text.replace('"age"', '"age": null, "was"'),
        lambda text: json.dumps(json.loads(text) | {"clock": {"boot": None, "uptime": 0, "utc": 1.71e9}}),  # long ago
    ],
)
def test_a_damaged_or_old_file_of_logins_only_logs_people_out(serve, tmp_path, damage):
    visitor, file = Visitor(serve().url), tmp_path / "logins.json"
    visitor.log_in(user="guest", password=PASSWORD)
    file.write_text(damage(file.read_text()))
    again = _back(visitor, serve())
    assert again.user is None
    assert again.log_in(user="guest", password=PASSWORD).status == 200


def test_reading_keeps_a_login_alive_even_where_it_needs_none(serve, tmp_path):
    with _served(StateFolder(tmp_path)) as server:
        visitor = Visitor(server.url)
        visitor.log_in(token="read")
        visitor("GET", "/look")
    (login,) = json.loads((tmp_path / "logins.json").read_text())["logins"]
    assert login["idle"] < login["age"]


def test_a_change_by_cookie_must_come_from_the_consoles_own_page(serve):
    server = serve()
    visitor = Visitor(server.url)
    visitor.log_in(token="main")
    foreign = [{"Origin": "http://127.0.0.1:1"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}]
    for headers in (*foreign, {"X-CSRF-Token": None}, {"X-CSRF-Token": "é"}):
        assert visitor("PUT", "/change", headers=headers).status == 403
    for headers in foreign:
        assert visitor("POST", "/api/logout", headers=headers).status == 403
        assert visitor("POST", "/api/login", {"token": "read"}, headers=headers).status == 403
    behind_proxy = {"Origin": "https://localhost", "Sec-Fetch-Site": "same-origin"}
    for headers in ({"Origin": server.url}, behind_proxy):
        assert visitor("PUT", "/change", headers=headers)[:2] == (200, "token")
    assert "Secure" in visitor("POST", "/api/login", {"token": "main"}, headers=behind_proxy).headers["set-cookie"]


@pytest.mark.parametrize("options", [{"on_loopback": False}, {"private": True}])
def test_off_loopback_reading_needs_a_token_or_a_login_and_viewers_change_nothing(serve, options):
    url = serve(**options).url
    stranger = Visitor(url)
    assert stranger("GET", "/api/session").body == NOBODY | {"can_read": False}
    assert stranger("GET", "/api/session", token="read").body["role"] == "viewer"
    for token, statuses in ((None, [401, 401]), ("no", [401, 401]), ("read", [200, 401]), ("main", [200, 200])):
        assert [
            stranger("GET", "/look", token=token).status,
            stranger("PUT", "/change", token=token).status,
        ] == statuses
    assert stranger("GET", "/openapi.json").status == 401
    for credentials in ({"token": "read"}, {"user": "guest", "password": PASSWORD}):
        viewer = Visitor(url)
        assert viewer.log_in(**credentials).body["can_change"] is False
        assert [viewer("GET", "/look").status, viewer("PUT", "/change").status] == [200, 403]


def test_guessing_is_limited_and_locks_out_neither_the_token_nor_a_session(serve):
    server = serve(private=True)
    working, guesser = Visitor(server.url), Visitor(server.url)
    for _ in range(MOST_WRONG_PASSWORDS + 1):
        assert working.log_in(user="day", password=PASSWORD).status == 200

    def guess(number):
        body = {"user": "day" if number % 2 else "typed-in-the-wrong-box", "password": "wrong"}
        return guesser("POST", "/api/login", body, headers={"X-Forwarded-For": f"127.0.0.{number}"}).status

    with ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(guess, range(16))) == [401] * MOST_WRONG_PASSWORDS + [429] * 6
    refused = guesser.log_in(user="day", password=PASSWORD)
    assert (refused.status, 0 < int(refused.headers["retry-after"]) <= 300) == (429, True)
    statuses = [guesser("GET", "/look", token="wrong").status for _ in range(MOST_WRONG_TOKENS + 2)]
    assert statuses == [401] * MOST_WRONG_TOKENS + [429] * 2
    assert guesser.log_in(token="wrong").status == 429
    assert guesser("GET", "/api/session", token="wrong").status == 200
    assert guesser("PUT", "/change", token="main").status == 200
    assert guesser.log_in(token="main").status == 200
    assert working("PUT", "/change").status == 200
    warnings = [event.text for event in server.events if event.severity == "warning"]
    assert len(warnings) == MOST_WRONG_PASSWORDS + 1
    assert "wrong-box" not in repr(server.events)


def test_a_malformed_login_is_refused_plainly(serve):
    visitor = Visitor(serve().url)
    for body in ({}, {"user": "day"}, {"token": "main", "user": "day"}, {"token": ["main"]}, b"[]", b"\xff", b"{"):
        assert visitor("POST", "/api/login", body).status == 422
    for body in ({"token": ""}, {"token": "é"}, {"user": "", "password": ""}, {"user": "\0", "password": "\ud800"}):
        assert visitor("POST", "/api/login", body).status in (401, 422)
    assert visitor("GET", "/api/session", headers={"Cookie": 'é;="'}).body == NOBODY


def test_a_damaged_users_file_shuts_users_out_but_not_the_token(serve, tmp_path, caplog):
    url = serve().url
    visitor = Visitor(url)
    visitor.log_in(user="day", password=PASSWORD)
    (tmp_path / "users.json").write_text("{")
    assert visitor("PUT", "/change").status == 401
    assert visitor.log_in(token="main").body["has_users"] is False
    assert caplog.text.count("users.json is damaged") == 1


def test_two_stokers_on_one_host_keep_their_own_cookies(serve):
    jar = {}
    first, second = Visitor(serve().url, cookies=jar), Visitor(serve().url, cookies=jar)
    first.log_in(token="main")
    assert second.user is None
    second.log_in(token="read")
    assert (first.user, second.user) == ("token", "read-token")


def test_only_known_host_names_are_served(serve):
    visitor = Visitor(serve(hosts=["Kessel.Example:8443", "wärme.example"]).url)
    known = ["localhost:1", "[::1]:8480", "127.0.0.2", socket.gethostname(), "kessel.example.", "xn--wrme-loa.example"]
    unknown = ["other.example", "localhost.example", "127.0.0.1.example", "a@localhost", "localhost/x", "", "<b>"]
    statuses = [visitor("GET", "/look", headers={"Host": host}).status for host in (*known, *unknown)]
    assert statuses == [200] * len(known) + [400] * len(unknown)
    assert "--allow-host other.example" in visitor("GET", "/", headers={"Host": "other.example:80"}).body["detail"]
    for name in ("*", "https://kessel.example", "a..b"):
        with pytest.raises(ValueError, match="give one whole name"):
            Listener("127.0.0.1:0", [name])


def test_every_route_limits_its_body_and_sends_safe_headers(serve):
    visitor = Visitor(serve().url)
    for method, path in (("GET", "/look"), ("PUT", "/change"), ("POST", "/api/login"), ("POST", "/nowhere")):
        for body in (b" " * 4097, iter([b" " * 3000] * 2)):
            assert visitor(method, path, body, token="main").status == 413
        headers = visitor(method, path).headers
        assert (headers["x-content-type-options"], headers["cache-control"]) == ("nosniff", "no-store")
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert visitor("PUT", "/change", b" " * 4096, token="main").status == 200
    assert visitor("GET", "/look?count=x").body["detail"].startswith("count: ")


@pytest.mark.parametrize(
    ("sent", "answers"),
    [
        (b"", []),
        (b"GET /look HTTP/1.1\r\nHo", []),
        (b"PUT /change HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{", [b"408"]),
        (b"GET /look HTTP/1.1\r\nHost: localhost\r\n\r\nGET /lo", [b"200"]),
    ],
)
def test_an_unfinished_request_does_not_keep_its_connection(serve, monkeypatch, sent, answers):
    monkeypatch.setattr(gate, "PATIENCE", 0.2)
    with socket.create_connection(serve().socket.getsockname(), timeout=30) as client, client.makefile("rb") as reply:
        client.sendall(sent)
        assert re.findall(rb"HTTP/1.1 (\d+)", reply.read()) == answers


def test_sessions_expire_and_each_user_has_a_bounded_number():
    now = 0
    held, day = Sessions(lambda: now), User("day", "operator")
    idle, busy = held.begin(day)[0], held.begin(day)[0]
    while (now := now + 3600) < sessions.LONGEST_SESSION:
        assert held.find(busy)
        assert now != sessions.LONGEST_IDLE or not held.find(idle)
    assert not held.find(busy)
    own = held.begin(day)[0]
    many = [held.begin(User("guest", "viewer"))[0] for _ in range(100)]
    assert [cookie for cookie in many if held.find(cookie)] == many[-sessions.MOST_SESSIONS_EACH :]
    assert held.find(own)


def test_attempts_are_counted_by_address_and_lapse():
    now = 0
    attempts = Attempts(2, 300, lambda: now)
    for address in ("127.0.0.1", "127.0.0.1", "::1", "::2"):
        attempts.count(address)
    now = 100
    assert [attempts.wait(address) for address in ("127.0.0.1", "127.0.0.2", "::3")] == [200, 0, 200]
    now = 300
    assert (attempts.wait("127.0.0.1"), attempts.count("127.0.0.1")) == (0, 1)

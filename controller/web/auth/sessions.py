"""Login sessions, and counts of failed attempts. Both have limits on their size."""

from __future__ import annotations

import hashlib
import hmac
import ipaddress
import math
import secrets
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from controller.web.auth.users import User

LONGEST_IDLE = 30 * 86400
LONGEST_SESSION = 365 * 86400
MOST_SESSIONS_EACH = 32
_MOST_ADDRESSES = 4096


@dataclass
class Session:
    """A login. Its `seal` ties it to the password or token that it was made with."""

    key: bytes = field(repr=False)
    user: User
    began: float
    used: float
    csrf: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    seal: str = field(default="", repr=False)

    def rests_on(self, cookie: str, credential: bytes) -> bool:
        return hmac.compare_digest(self.seal.encode(errors="replace"), _seal(cookie, self.user, credential).encode())


def _derived(cookie: str, purpose: bytes) -> str:
    """A value that only the cookie's holder can work out or check, so that it tells nothing to a reader of the disk."""
    return hmac.new(cookie.encode(errors="replace"), purpose, "sha256").hexdigest()


def _seal(cookie: str, user: User, credential: bytes) -> str:
    return _derived(cookie, f"{user.role}\0{user.name}\0".encode(errors="replace") + credential)


def _key(cookie: str) -> bytes:
    """Hash the cookie, so that the time of a look-up reveals nothing about it."""
    return hashlib.sha256(cookie.encode(errors="replace")).digest()


class Sessions:
    """The open logins. The limit is for each user, so that nobody can push another user's logins out."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._open: dict[bytes, Session] = {}

    def begin(self, user: User, credential: bytes = b"") -> tuple[str, Session]:
        """Log a user in. Return the cookie's value and the session."""
        self._open = {key: session for key, session in self._open.items() if self._lasts(session)}
        own = [session for session in self._open.values() if session.user.name == user.name]
        if len(own) >= MOST_SESSIONS_EACH:
            self.end(min(own, key=lambda session: session.used))
        cookie, now = secrets.token_urlsafe(32), self._clock()
        session = Session(_key(cookie), user, now, now, _derived(cookie, b"csrf"), _seal(cookie, user, credential))
        self._open[session.key] = session
        return cookie, session

    def find(self, cookie: str) -> Session | None:
        session = self._open.get(_key(cookie))
        if session is None or not self._lasts(session):
            return None
        session.used, session.csrf = self._clock(), _derived(cookie, b"csrf")
        return session

    def end(self, session: Session) -> None:
        self._open.pop(session.key, None)

    def snapshot(self) -> list[dict[str, Any]]:
        now = self._clock()
        return [
            {"key": each.key.hex(), "seal": each.seal, "user": each.user.name, "role": each.user.role}
            | {"age": now - each.began, "idle": now - each.used}
            for each in self._open.values()
            if self._lasts(each)
        ]

    def restore(self, saved: Iterable[Mapping[str, Any]], seconds_ago: float) -> None:
        then, restored = self._clock() - seconds_ago, {}
        for each in saved:
            key, user = bytes.fromhex(each["key"]), User(str(each["user"]), each["role"])
            restored[key] = Session(key, user, then - each["age"], then - each["idle"], seal=str(each["seal"]))
        self._open = restored

    def _lasts(self, session: Session) -> bool:
        now = self._clock()
        return now - session.used < LONGEST_IDLE and now - session.began < LONGEST_SESSION


class Attempts:
    """Allows each address `most` failures within `window` seconds of its first."""

    def __init__(self, most: int, window: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.most, self._window, self._clock = most, window, clock
        self._failures: dict[str, tuple[float, int]] = {}

    def wait(self, address: str) -> int:
        """The seconds until this address may try again."""
        until, count = self._failures.get(_network(address), (0.0, 0))
        return max(0, math.ceil(until - self._clock())) if count >= self.most else 0

    def count(self, address: str) -> int:
        """Note a failure, and return how many there have been."""
        key, now = _network(address), self._clock()
        until, count = self._failures.pop(key, (0.0, 0))
        if until <= now or not count:
            until, count = now + self._window, 0
        if len(self._failures) >= _MOST_ADDRESSES:
            del self._failures[next(iter(self._failures))]
        self._failures[key] = until, count + 1
        return count + 1

    def forgive(self, address: str) -> None:
        """Undo a `count` for an attempt that turned out to be right."""
        if (key := _network(address)) in self._failures:
            until, count = self._failures[key]
            self._failures[key] = until, max(0, count - 1)


def _network(address: str) -> str:
    """The key to count failures under. For IPv6 it is the /64, as one host may use any address in it."""
    return str(ipaddress.ip_network((address.partition("%")[0], 64), strict=False)) if ":" in address else address

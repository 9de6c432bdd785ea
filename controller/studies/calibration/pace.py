"""Lets a command show the progress of a fit, and stop it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# A follower is called with the share of the present fit that is done, or None if unchanged. It may raise to stop it.
Follower = Callable[[float | None], None]

_follower: ContextVar[Follower | None] = ContextVar("follower", default=None)


@contextmanager
def followed_by(follower: Follower) -> Iterator[None]:
    token = _follower.set(follower)
    try:
        yield
    finally:
        _follower.reset(token)


def tell(done: float | None = None) -> None:
    if follower := _follower.get():
        follower(done)

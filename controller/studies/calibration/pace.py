"""Lets a command follow the fits within a method, and stop them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# It is told the share of the present fit that is done, if that has changed. It may raise, to stop the fit.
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

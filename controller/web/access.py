"""Who may read, who may change things, and how much they may send."""

from __future__ import annotations

import hmac
import json
from dataclasses import dataclass, field
from typing import TypeVar

from fastapi import HTTPException, Request

from plant_models.declarations import Declared, Problems

LARGEST_BODY = 4096
D = TypeVar("D", bound=Declared)


@dataclass(frozen=True)
class Access:
    """Every change needs `token`. Unless the server listens on loopback, reading needs either token."""

    token: str = field(repr=False)
    read_token: str = field(repr=False)
    on_loopback: bool

    async def to_change(self, request: Request) -> str:
        """Returns who is asking."""
        _require(request, self.token)
        return "token"

    async def to_read(self, request: Request) -> None:
        if not self.on_loopback:
            _require(request, self.token, self.read_token)


def _require(request: Request, *tokens: str) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    offered = given.strip().encode("latin-1")
    if scheme.lower() != "bearer" or not any(
        token and hmac.compare_digest(offered, token.encode()) for token in tokens
    ):
        mend = "send `Authorization: Bearer TOKEN`; the token is STOKER_TOKEN, or the file `token` in the state folder"
        raise HTTPException(401, mend, headers={"WWW-Authenticate": "Bearer"})


async def read_body(request: Request, model: type[D]) -> D:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise HTTPException(413, f"a request may have {LARGEST_BODY} bytes at most")
    try:
        data = json.loads(body or b"{}")
    except (ValueError, RecursionError):
        raise HTTPException(422, "the body is not JSON") from None
    problems = Problems()
    keys = problems.read(model, data)
    if keys is None or problems.errors:
        found = (f"{'.'.join(map(str, problem.path)) or 'body'}: {problem.message}" for problem in problems.errors)
        raise HTTPException(422, " ".join(found).encode(errors="replace").decode())
    return keys

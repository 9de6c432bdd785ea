"""The routes that log in and out."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from controller.scan.events import Event
from controller.web.auth.access import Access, address_of, cookie_name, read_body, require_own_page
from controller.web.auth.sessions import LONGEST_SESSION, Session
from controller.web.routes import replies
from controller.web.routes.openapi import described
from plant_models.foundation.declarations import Declared


class LoginKeys(Declared):
    """Send either `user` and `password`, or `token`."""

    user: str | None = None
    password: Annotated[str | None, Field(repr=False)] = None
    token: Annotated[str | None, Field(repr=False)] = None
    """The main token logs in as an operator, and the read-only one as a viewer."""


def login_routes(access: Access) -> APIRouter:
    routes = APIRouter(tags=["access"])

    async def view(session: Session | None, request: Request | None = None) -> dict[str, Any]:
        user = session.user if session else None
        if request and not user:
            with suppress(HTTPException):
                user = access.bearer(request)
        return {
            "user": user.name if user else None,
            "role": user.role if user else None,
            "can_read": access.open_to_read or user is not None,
            "can_change": user is not None and user.role == "operator",
            "csrf": session.csrf if session else None,
            "has_users": bool(await access.roster.users()),
        }

    def set_cookie(request: Request, response: Response, value: str, lifetime: int) -> None:
        over_tls = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:")
        response.set_cookie(cookie_name(request), value, lifetime, secure=over_tls, httponly=True, samesite="strict")

    @routes.get("/api/session", **described("Who is asking, and what they may do", replies.Session))
    async def session(request: Request) -> dict[str, Any]:
        return await view(await access.session(request), request)

    @routes.post("/api/login", **described("Log in, and get a cookie", replies.Session, LoginKeys, 401, 403, 429))
    async def log_in(request: Request, response: Response) -> dict[str, Any]:
        require_own_page(request)
        keys, address = await read_body(request, LoginKeys), address_of(request)
        if keys.token is not None and not (keys.user or keys.password):
            user = access.by_token(keys.token, address)
        elif keys.user is not None and keys.password is not None and not keys.token:
            user = await access.by_password(keys.user, keys.password, address)
        else:
            raise HTTPException(422, "send either `user` and `password`, or `token`")
        if former := await access.session(request):
            access.sessions.end(former)
        cookie, begun = await access.log_in(user)
        set_cookie(request, response, cookie, LONGEST_SESSION)
        access.note(Event("access", user.name, f"login as {user.role} from {address}", who=user.name))
        return await view(begun)

    @routes.post("/api/logout", **described("End this login", replies.Session, None, 403))
    async def log_out(request: Request, response: Response) -> dict[str, Any]:
        require_own_page(request)
        if ended := await access.session(request):
            await access.log_out(ended)
            access.note(Event("access", ended.user.name, "logout", who=ended.user.name))
        set_cookie(request, response, "", 0)
        return await view(None)

    return routes

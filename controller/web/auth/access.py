"""Decides who may read and who may change things."""

from __future__ import annotations

import hmac
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TypeVar

from fastapi import HTTPException, Request, Security
from fastapi.security import HTTPBearer

from controller.scan.events import Event
from controller.web.auth.login_file import LoginFile
from controller.web.auth.sessions import Attempts, Session, Sessions
from controller.web.auth.users import Roster, User
from controller.web.gate import split_host
from plant_models.foundation.declarations import Declared, Problems

D = TypeVar("D", bound=Declared)

CSRF_HEADER = "X-CSRF-Token"
MOST_WRONG_TOKENS, MOST_WRONG_PASSWORDS, ATTEMPTS_WINDOW = 30, 10, 300
_HOW_TO_GET_IN = (
    "log in, or send `Authorization: Bearer TOKEN`; the token is STOKER_TOKEN, or the file `token` in the state folder"
)
_Guarded = Annotated[object, Security(HTTPBearer(auto_error=False))]  # marks a route for the OpenAPI description


class Access:
    """Checks requests. A change needs an operator's token or login. Reading needs any, unless `open_to_read`."""

    def __init__(self, tokens: Mapping[str, User], folder: Path, open_to_read: bool) -> None:
        self.open_to_read = open_to_read
        self.note: Callable[[Event], None] = lambda event: None
        self.roster = Roster(folder)
        self.sessions = Sessions()
        self._login_file = LoginFile(folder, self.sessions)
        self._tokens = {token.encode(errors="surrogateescape"): user for token, user in tokens.items() if token}
        self._wrong_tokens = Attempts(MOST_WRONG_TOKENS, ATTEMPTS_WINDOW)
        self._wrong_passwords = Attempts(MOST_WRONG_PASSWORDS, ATTEMPTS_WINDOW)

    async def to_read(self, request: Request, _: _Guarded = None) -> None:
        # Look at the login first, because using it keeps it alive.
        if not (await self.session(request) or self.open_to_read or self.bearer(request)):
            raise _unauthorised(_HOW_TO_GET_IN)

    async def to_change(self, request: Request, _: _Guarded = None) -> str:
        """Require an operator, and return their name."""
        if not _offered_token(request) and (session := await self.session(request)):
            require_own_page(request, session)
            if session.user.role != "operator":
                raise HTTPException(403, "a viewer cannot change anything; log in as an operator")
            return session.user.name
        user = self.bearer(request)
        if user is None or user.role != "operator":
            raise _unauthorised(f"this token only reads; {_HOW_TO_GET_IN}" if user else _HOW_TO_GET_IN)
        return user.name

    async def session(self, request: Request) -> Session | None:
        """The request's login, if any. It ends when its user is removed, or its role, password or token changes."""
        cookie = request.cookies.get(cookie_name(request))
        if not cookie or (session := self.sessions.find(cookie)) is None:
            return None
        name = session.user.name
        user = next((each for each in self._tokens.values() if each.name == name), None) or await self.roster.find(name)
        if user is None or user.role != session.user.role or not session.rests_on(cookie, self._credential(user)):
            await self.log_out(session)
            return None
        self._login_file.note_use()
        return session

    async def log_in(self, user: User) -> tuple[str, Session]:
        """Begin a login. Return the cookie's value and the session."""
        begun = self.sessions.begin(user, self._credential(user))
        await self._login_file.save()
        return begun

    async def log_out(self, session: Session) -> None:
        self.sessions.end(session)
        await self._login_file.save()

    async def close(self) -> None:
        self.roster.close()
        await self._login_file.close()

    def _credential(self, user: User) -> bytes:
        return user.hashed.encode() or next(token for token, owner in self._tokens.items() if owner == user)

    def bearer(self, request: Request) -> User | None:
        offered = _offered_token(request)
        return self._user_of_token(offered, address_of(request)) if offered else None

    def by_token(self, token: str, address: str) -> User:
        if user := self._user_of_token(token.strip().encode(errors="replace"), address):
            return user
        raise _unauthorised("that token is wrong; use STOKER_TOKEN, or the file `token` in the state folder")

    async def by_password(self, name: str, password: str, address: str) -> User:
        if wait := self._wrong_passwords.wait(address):
            raise too_many("too many wrong passwords", wait)
        if self.roster.busy:
            raise too_many("too many logins at once", 2)
        count = self._wrong_passwords.count(address)  # count first, or guesses sent together would all be tried
        user, right = await self.roster.check(name, password)
        if user and right:
            self._wrong_passwords.forgive(address)
            return user
        # An unknown name is not logged, because it may be a password typed into the wrong box.
        text = f"failed login as {user.name if user else 'an unknown user'} from {address}"
        last = ", which must now wait" if count == MOST_WRONG_PASSWORDS else ""
        self.note(Event("access", user.name if user else "", text + last, "warning"))
        raise _unauthorised("the name or the password is wrong")

    def _user_of_token(self, offered: bytes, address: str) -> User | None:
        """The token's user. A correct token is never rate-limited, so that wrong guesses cannot lock it out."""
        for token, user in self._tokens.items():
            if hmac.compare_digest(offered, token):
                return user
        if wait := self._wrong_tokens.wait(address):
            raise too_many("too many wrong tokens", wait)
        if self._wrong_tokens.count(address) == MOST_WRONG_TOKENS:
            self.note(Event("access", "", f"{MOST_WRONG_TOKENS} wrong tokens from {address}", "warning"))
        return None


def address_of(request: Request) -> str:
    return request.client.host if request.client else "an unknown address"


def cookie_name(request: Request) -> str:
    """The login cookie's name. It includes the port, because a browser shares cookies among a host's ports."""
    return cookie_for(request.scope["scheme"], split_host(request.headers.get("host", ""))[1])


def cookie_for(scheme: str, port: str) -> str:
    return f"{'__Host-' if scheme == 'https' else ''}stoker{f'-{port}' if port else ''}"


def require_own_page(request: Request, session: Session | None = None) -> None:
    """Refuse a request that another site's page made the browser send (cross-site request forgery)."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    if site:  # set by the browser, so it is right behind a proxy too
        foreign = site not in ("same-origin", "none")
    else:
        foreign = origin is not None and origin.partition("://")[2].lower() != request.headers.get("host", "").lower()
    if foreign:
        raise HTTPException(403, "this request comes from another site's page; use the console, or the token")
    given = request.headers.get(CSRF_HEADER, "").encode("latin-1")
    if session and not hmac.compare_digest(given, session.csrf.encode()):
        raise HTTPException(403, f"send `csrf` from /api/session in the header {CSRF_HEADER}, or reload the console")


def _offered_token(request: Request) -> bytes:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    return given.encode("latin-1").strip() if scheme.lower() == "bearer" else b""


def _unauthorised(mend: str) -> HTTPException:
    return HTTPException(401, mend, headers={"WWW-Authenticate": "Bearer"})


def too_many(what: str, wait: int) -> HTTPException:
    return HTTPException(429, f"{what}; try again in {wait} s", headers={"Retry-After": str(wait)})


@contextmanager
def refusing_bad_values(prefix: str = "") -> Iterator[None]:
    """Answer a `ValueError` in the block with status 422 and its message."""
    try:
        yield
    except ValueError as error:
        raise HTTPException(422, f"{prefix}{error}".encode(errors="replace").decode()) from None


async def read_body(request: Request, model: type[D]) -> D:
    """Parse and check a JSON body, or answer 422. The gate has already limited its size."""
    try:
        data = json.loads(await request.body() or b"{}")
    except (ValueError, RecursionError):
        raise HTTPException(422, "the body is not JSON") from None
    problems = Problems()
    keys = problems.read(model, data)
    if keys is None or problems.errors:
        found = (f"{'.'.join(map(str, problem.path)) or 'body'}: {problem.message}" for problem in problems.errors)
        raise HTTPException(422, " ".join(found).encode(errors="replace").decode())
    return keys

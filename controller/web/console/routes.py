"""The console's pages, and the data that they draw."""

from __future__ import annotations

import zlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse

from controller.runtime.supervisor import Supervisor
from controller.site.site import Bench
from controller.web.auth.access import Access
from controller.web.console.feed import Feed

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"  # plotly adds its rules to an empty element
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@cache
def _files() -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}


@cache
def _plotly() -> Path:
    """The path of plotly's script. It is found without importing plotly, which would then stay in memory."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise HTTPException(404, "the package plotly is not installed, so there are no charts")
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def _file(name: str, request: Request, status: int = 200) -> Response:
    if name not in _files():
        raise HTTPException(404, "the console has no such file")
    headers = _HEADERS | {"ETag": f'"{zlib.crc32(_files()[name]):x}"'}
    if status == 200 and request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(_files()[name], status, headers, _TYPES[Path(name).suffix])


def _json(packed: bytes, request: Request) -> Response:
    headers = {"Cache-Control": "no-store", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, "application/json")
    return Response(zlib.decompress(packed, wbits=31), 200, headers, "application/json")


def console_routes(supervisor: Supervisor, access: Access, emulated: Bench | None) -> APIRouter:
    """The console's routes. Its static files hold no site data, so they are public. The data need read access."""
    routes, feed = APIRouter(include_in_schema=False), Feed(supervisor, emulated)
    reading = [Depends(access.to_read)]
    _files()  # read now, so that an upgrade on disk never pairs new pages with this process

    @routes.get("/")
    async def page(request: Request) -> Response:
        try:
            await access.to_read(request)
        except HTTPException as refusal:
            if refusal.status_code != 401:
                raise
            login = _file("index.html", request, 401)
            login.headers.update(refusal.headers or {})
            return login
        return _file("index.html", request)

    @routes.get("/console/site", dependencies=reading)
    async def site(request: Request) -> Response:
        return _json(await feed.site(), request)

    @routes.get("/console/live", dependencies=reading)
    async def live(request: Request) -> Response:
        return _json(await feed.live(), request)

    @routes.get("/console/plans", dependencies=reading)
    async def plans(request: Request) -> Response:
        return _json(await feed.plans(), request)

    @routes.get("/console/plotly.js")
    async def plotly() -> Response:
        return FileResponse(_plotly(), 200, _HEADERS | {"Cache-Control": "max-age=604800"}, _TYPES[".js"])

    @routes.get("/console/{name}")
    async def static(name: str, request: Request) -> Response:
        return _file(name, request)

    return routes

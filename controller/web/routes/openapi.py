"""The API's OpenAPI description."""

from __future__ import annotations

import asyncio
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, Response
from fastapi.openapi.utils import get_openapi
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from controller.web.auth.access import CSRF_HEADER, Access
from controller.web.gate import LARGEST_BODY
from controller.web.routes.replies import OF_PATH

_SCHEMAS = "#/components/schemas/"
_MODELS: dict[str, type[BaseModel]] = {}
_REFUSAL = {
    "type": "object",
    "properties": {"detail": {"type": "string", "description": "The cause and the mend."}},
    "required": ["detail"],
}
_REFUSALS = {
    401: "No token or login that allows this",
    403: f"A viewer's login, a missing {CSRF_HEADER}, or a request from another site's page",
    404: "There is no such name",
    409: "Someone has changed it since it was read",
    413: f"The body has more than {LARGEST_BODY} bytes",
    422: "A value is not allowed",
    429: "Too many wrong tokens or passwords, or too many test messages; see Retry-After",
    503: "Stoker is stopping",
    507: "The state folder cannot be read or written",
}


def _refused(status: int) -> dict[str, Any]:
    content = {"application/json": {"schema": {"$ref": f"{_SCHEMAS}Refusal"}}}
    return {"description": _REFUSALS[status], "content": content}


def json_of(model: type[BaseModel]) -> dict[str, Any]:
    """The OpenAPI `content` of a request or a reply. Its schema is built only when the description is asked for."""
    _MODELS[model.__name__] = model
    return {"application/json": {"schema": {"$ref": _SCHEMAS + model.__name__}}}


def described(
    summary: str, reply: type[BaseModel], body: type[BaseModel] | None = None, *refusals: int
) -> dict[str, Any]:
    """The OpenAPI options for a route that reads its own body. The statuses that `Access` gives are added later."""
    responses = {str(status): _refused(status) for status in (*refusals, *((413, 422) if body else ()))}
    extra: dict[str, Any] = {"responses": {"200": {"description": "Done", "content": json_of(reply)}, **responses}}
    if body:
        required = any(key.is_required() for key in body.model_fields.values())
        extra["requestBody"] = {"required": required, "content": json_of(body)}
    return {"summary": summary, "response_model": None, "openapi_extra": extra}


def openapi_routes(app: FastAPI, access: Access, cookie: str) -> APIRouter:
    routes = APIRouter(tags=["access"])
    document = cache(lambda: _describe(app, access.open_to_read, cookie))

    @routes.get("/openapi.json", summary="This description", dependencies=[Depends(access.to_read)])
    async def openapi() -> Response:
        return JSONResponse(await asyncio.to_thread(document))

    return routes


def _describe(app: FastAPI, open_to_read: bool, cookie: str) -> dict[str, Any]:
    about = "Reads a running supervisor, and changes what an operator may change."
    document = get_openapi(title="Stoker", version=version("stoker"), description=about, routes=app.routes)
    to_read: list[dict[str, list[str]]] = [{"token": []}, {"login": []}, *([{}] if open_to_read else [])]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if path in OF_PATH:
                operation["responses"]["200"]["content"] = json_of(OF_PATH[path])
            refusals = [422] if "422" in operation["responses"] else []
            if "security" in operation and method in ("get", "head"):
                operation["security"] = to_read
                refusals += [401, 429]
            elif "security" in operation:
                operation["security"] = [{"token": []}, {"login": [], "csrf": []}]
                refusals += [401, 403, 429]
            operation["responses"].update({str(status): _refused(status) for status in refusals})
    components = document.setdefault("components", {})
    found = {name: schema for name, schema in components.get("schemas", {}).items() if "ValidationError" not in name}
    template = _SCHEMAS + "{model}"
    _, own = models_json_schema([(model, "validation") for model in _MODELS.values()], ref_template=template)
    components["schemas"] = found | own["$defs"] | {"Refusal": _REFUSAL}
    components["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer", "description": "The token, or to read, the read-only one."},
        "login": {"type": "apiKey", "in": "cookie", "name": cookie, "description": "Set by /api/login."},
        "csrf": {"type": "apiKey", "in": "header", "name": CSRF_HEADER, "description": "`csrf` from /api/session."},
    }
    return document

"""The supervisor's routes."""

from __future__ import annotations

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from controller.runtime.supervisor import Supervisor
from controller.scan.output import Output
from controller.site.device_keys import Written
from controller.web import metrics, views
from controller.web.access import Access, read_body
from drivers.emulator.emulator import Emulator
from plant_models.declarations import Declared, suggest
from plant_models.quantities import Period
from plant_models.units import show_duration

_DEFAULT_OVERRIDE = 3600.0


class OverrideKeys(Declared):
    value: Written
    """A bare number is in the point's own unit."""
    for_: Annotated[Period | None, Field(alias="for")] = None
    """How long it lasts. By default one hour."""


def supervisor_routes(supervisor: Supervisor, access: Access, emulator: Emulator | None) -> APIRouter:
    """The handlers run on the scan's own event loop, so each sees the state between two scans."""
    routes = APIRouter()
    reading, changing = [Depends(access.to_read)], [Depends(access.to_change)]

    def find_output(name: str) -> Output:
        if name in supervisor.scan.outputs:
            return supervisor.scan.outputs[name]
        if name in supervisor.site.points:
            raise HTTPException(422, f"{name} is not an output, so it cannot be overridden")
        raise HTTPException(404, f"there is no such point; {suggest(name, supervisor.scan.outputs)}")

    @routes.get("/healthz")
    async def health() -> Response:
        return JSONResponse({"healthy": supervisor.healthy}, 200 if supervisor.healthy else 503)

    @routes.get("/metrics", dependencies=reading)
    async def prometheus() -> Response:
        text = await asyncio.to_thread(metrics.render, metrics.collect(supervisor, emulator))
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @routes.get("/api/points", dependencies=reading)
    async def points() -> Response:
        return JSONResponse({"points": views.points_view(supervisor)})

    @routes.get("/api/status", dependencies=reading)
    async def status() -> Response:
        return JSONResponse(views.status_view(supervisor))

    @routes.get("/api/alarms", dependencies=reading)
    async def alarms() -> Response:
        return JSONResponse({"alarms": views.alarms_view(supervisor)})

    @routes.post("/api/alarms/{name}/ack", dependencies=changing)
    async def acknowledge(name: str) -> dict[str, Any]:
        acknowledged, saved = await supervisor.acknowledge(name)
        if not acknowledged:
            standing = [alarm.name for alarm in supervisor.scan.alarms.standing()]
            raise HTTPException(404, f"no such alarm stands{f'; {suggest(name, standing)}' if standing else ''}")
        return {"acknowledged": acknowledged, "saved": saved}

    @routes.put("/api/overrides/{name}", dependencies=changing)
    async def set_override(name: str, request: Request) -> dict[str, Any]:
        find_output(name)
        keys = await read_body(request, OverrideKeys)
        output, longest = find_output(name), supervisor.site.keys.max_override  # a reload may have come between
        if supervisor.stopping:
            raise HTTPException(503, "Stoker is stopping, and takes no more overrides")
        try:
            value = output.rules.checked(keys.value)
        except ValueError as error:
            raise HTTPException(422, f"value: {error}".encode(errors="replace").decode()) from None
        duration = keys.for_ or min(_DEFAULT_OVERRIDE, longest)
        if duration > longest:
            raise HTTPException(422, f"for: an override may last {show_duration(longest)} at most (max_override)")
        saved = await supervisor.override(output, value, duration)
        return {"point": name, "override": views.override_view(supervisor, output), "saved": saved}

    @routes.delete("/api/overrides/{name}", dependencies=changing)
    async def release_override(name: str) -> dict[str, Any]:
        return {"point": name, "override": None, "saved": await supervisor.override(find_output(name), None)}

    return routes

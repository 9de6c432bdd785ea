"""The supervisor's routes."""

from __future__ import annotations

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import Field

from controller.runtime.supervisor import Supervisor
from controller.scan.outputs.output import DEFAULT_OVERRIDE, Output
from controller.site.sections.points import Written
from controller.web import metrics
from controller.web.auth.access import Access, read_body, refusing_bad_values
from controller.web.routes import replies, views
from controller.web.routes.feeds import feed_routes
from controller.web.routes.meters import meter_routes
from controller.web.routes.openapi import described, json_of
from controller.web.routes.reasons import reason_routes
from controller.web.routes.schedules import schedule_routes
from controller.web.routes.settings import NoteKeys, setting_routes
from controller.web.routes.trials import trial_routes
from plant_models.foundation.declarations import suggest
from plant_models.foundation.quantities import Period


class OverrideKeys(NoteKeys):
    value: Written
    """The value to hold the output at, or the name of one of its states. A bare number is in the point's own unit."""
    for_: Annotated[Period | None, Field(alias="for")] = None
    """How long the override lasts. By default one hour."""


def supervisor_routes(supervisor: Supervisor, access: Access) -> APIRouter:
    """Build the routes. Their handlers run on the scan's event loop, so each sees the state between two scans."""
    routes = APIRouter(tags=["supervisor"])
    reading, changing = [Depends(access.to_read)], Depends(access.to_change)

    def find_output(name: str) -> Output:
        if name in supervisor.scan.outputs:
            return supervisor.scan.outputs[name]
        if name in supervisor.site.points:
            raise HTTPException(422, f"{name} is not an output, so it cannot be overridden")
        raise HTTPException(404, f"there is no such point; {suggest(name, supervisor.scan.outputs)}")

    late: dict[int | str, Any] = {503: {"description": "Scans are late", "content": json_of(replies.Health)}}

    @routes.get("/healthz", responses=late, **described("Whether scans are on time", replies.Health))
    async def health() -> Response:
        return JSONResponse({"healthy": supervisor.healthy}, 200 if supervisor.healthy else 503)

    @routes.get("/metrics", dependencies=reading, summary="Metrics for Prometheus", response_class=PlainTextResponse)
    async def prometheus() -> Response:
        text = await asyncio.to_thread(metrics.render, metrics.collect(supervisor))
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)

    @routes.get("/api/points", dependencies=reading, **described("Readings and commands", replies.Points))
    async def points() -> Response:
        return JSONResponse({"points": views.points_view(supervisor)})

    @routes.get("/api/status", dependencies=reading, **described("The whole state", replies.Status))
    async def status() -> Response:
        return JSONResponse(views.status_view(supervisor))

    @routes.get("/api/alarms", dependencies=reading, **described("The standing alarms", replies.Alarms))
    async def alarms() -> Response:
        return JSONResponse({"alarms": views.alarms_view(supervisor)})

    @routes.post("/api/alarms/{name}/ack", **described("Acknowledge an alarm", replies.Acknowledged, NoteKeys, 404))
    async def acknowledge(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        acknowledged, saved = await supervisor.acknowledge(name, who, (await read_body(request, NoteKeys)).note)
        if not acknowledged:
            standing = [alarm.name for alarm in supervisor.scan.alarms.standing()]
            raise HTTPException(404, f"no such alarm stands{f'; {suggest(name, standing)}' if standing else ''}")
        return {"acknowledged": acknowledged, "saved": saved}

    @routes.put("/api/overrides/{name}", **described("Hold an output", replies.Overridden, OverrideKeys, 404, 503))
    async def set_override(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        find_output(name)
        keys = await read_body(request, OverrideKeys)
        output, longest = find_output(name), supervisor.site.keys.max_override  # the site may have been reloaded
        if supervisor.stopping:
            raise HTTPException(503, "Stoker is stopping, and takes no more overrides")
        with refusing_bad_values("value: "):
            value = output.rules.checked(keys.value)
        duration = keys.for_ or min(DEFAULT_OVERRIDE, longest)
        with refusing_bad_values("for: "):
            supervisor.site.check_override(duration)
        saved = await supervisor.override(output, value, duration, who, keys.note)
        return {"point": name, "override": views.override_view(supervisor, output), "saved": saved}

    @routes.delete("/api/overrides/{name}", **described("Release an output", replies.Overridden, NoteKeys, 404))
    async def release_override(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        note = (await read_body(request, NoteKeys)).note
        saved = await supervisor.override(find_output(name), None, who=who, note=note)
        return {"point": name, "override": None, "saved": saved}

    routes.include_router(setting_routes(supervisor, access))
    routes.include_router(meter_routes(supervisor, access))
    routes.include_router(reason_routes(supervisor, access))
    routes.include_router(schedule_routes(supervisor, access))
    routes.include_router(trial_routes(supervisor, access))
    routes.include_router(feed_routes(supervisor, access))
    return routes

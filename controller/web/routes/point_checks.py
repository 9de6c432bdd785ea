"""The routes of the point-to-point check."""

from __future__ import annotations

import asyncio
from typing import Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from controller.runtime.point_checker import PointChecker, is_test_of, values_to_test
from controller.runtime.state.folder import Mode
from controller.runtime.state.point_checks import FILE_NAME, OutputTest, PointCheck, Result
from controller.runtime.supervisor import Supervisor
from controller.scan.outputs.rules import point_value
from controller.site.sections.points import Written
from controller.web.auth.access import Access, read_body, refusing_bad_values
from controller.web.routes import replies, views
from controller.web.routes.openapi import described
from controller.web.routes.replies import Reply
from controller.web.routes.settings import NoteKeys
from drivers.points import Point
from plant_models.foundation.declarations import Declared, suggest


class ResultKeys(NoteKeys):
    result: Result
    reference: Written | None = None
    """What your own instrument shows. A bare number is in the point's own unit."""


class OutputTestKeys(Declared):
    value: Written
    """The value to hold the output at, or the name of one of its states. A bare number is in the point's own unit."""


class LatestCheck(Reply):
    check: PointCheck
    outdated: bool
    """Whether the point's address or scaling has changed since."""


class PointChecks(Reply):
    mode: Mode
    """Only the checks made in this kind of run are listed."""
    points: dict[str, LatestCheck | None]
    """Every point that is to be checked, device by device. Null if it has no result yet."""
    unreadable: int
    """Lines of the record that are damaged, or from a later Stoker."""


class CheckStep(Reply):
    address: str
    values: list[replies.Value]
    """The values at which to test an output, in the point's own unit."""
    requires: list[str]
    """The outputs that must run before this one may."""
    can_be_read: bool
    tests: list[OutputTest]
    """The tests that the next result will hold."""


def point_check_routes(supervisor: Supervisor, checker: PointChecker, access: Access) -> APIRouter:
    routes = APIRouter(prefix="/api/point-checks", tags=["point-to-point check"])
    reading, changing = [Depends(access.to_read)], Depends(access.to_change)

    def find(name: str) -> Point:
        if name not in supervisor.site.points:
            raise HTTPException(404, f"there is no such point; {suggest(name, supervisor.site.points)}")
        if name in supervisor.site.inventory.reserved:
            raise HTTPException(404, f"{name} is used by Stoker itself, so it is no part of the check")
        return supervisor.site.points[name]

    def listing() -> Response:
        record = checker.read()
        points = {
            name: each and {"check": each.check.model_dump(mode="json"), "outdated": each.outdated}
            for name, each in record.standing(supervisor.site, supervisor.mode).items()
        }
        return JSONResponse({"mode": supervisor.mode, "points": points, "unreadable": record.unreadable})

    @routes.get("", dependencies=reading, **described("Each point's latest check", PointChecks, None, 507))
    async def checks() -> Response:
        try:
            return await asyncio.to_thread(listing)
        except OSError as error:
            raise HTTPException(507, f"{FILE_NAME} in the state folder cannot be read: {error.strerror}") from None

    @routes.get("/{name}", dependencies=reading, **described("How to check one point", CheckStep, None, 404))
    async def step(name: str) -> dict[str, Any]:
        point, output = find(name), supervisor.scan.outputs.get(name)
        return {
            "address": supervisor.site.scrub(point.place.label + ("" if point.bit is None else f" bit {point.bit}")),
            "values": [point.in_own_unit(value) for value in values_to_test(output.rules)] if output else [],
            "requires": [other.point.name for other in output.required] if output else [],
            "can_be_read": not (output and output.rules.is_blind),
            "tests": checker.tests_of(point),
        }

    @routes.post("/{name}", **described("Record a result", PointCheck, ResultKeys, 404, 507))
    async def conclude(name: str, request: Request, who: str = changing) -> PointCheck:
        keys = await read_body(request, ResultKeys)
        point = find(name)
        with refusing_bad_values("reference: "):
            reference = None if keys.reference is None else point_value(keys.reference, point)
        try:
            with refusing_bad_values():
                return await checker.conclude(point, keys.result, who, keys.note, reference)
        except OSError as error:
            cause = f"the state folder cannot be written ({error.strerror})"
            raise HTTPException(507, f"the result is not recorded, because {cause}; mend that, and repeat it") from None

    @routes.put("/{name}/test", **described("Test an output", replies.Overridden, OutputTestKeys, 404, 409, 503))
    async def test(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        keys = await read_body(request, OutputTestKeys)
        if (output := supervisor.scan.outputs.get(find(name).name)) is None:
            raise HTTPException(422, f"{name} is not an output, so it takes no test value")
        if supervisor.stopping:
            raise HTTPException(503, "Stoker is stopping, and takes no more overrides")
        if output.override and not is_test_of(who, output):
            holder = output.override.who or "someone"
            raise HTTPException(409, f"{holder} has overridden {name}; have that released, or skip this point for now")
        with refusing_bad_values("value: "):
            value = output.rules.checked(keys.value)
        saved = await checker.test(output, value, who)
        return {"point": name, "override": views.override_view(supervisor, output), "saved": saved}

    @routes.delete("/{name}/test", **described("Release your own test", replies.Overridden, None, 404))
    async def release(name: str, who: str = changing) -> dict[str, Any]:
        saved = await checker.release(find(name).name, who)
        output = supervisor.scan.outputs.get(name)
        return {"point": name, "override": output and views.override_view(supervisor, output), "saved": saved}

    return routes

"""The route that gives the chain of reasons behind a value."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query

from controller.runtime.supervisor import Supervisor
from controller.scan.reasons.chain import chain
from controller.web.auth.access import Access
from controller.web.routes.openapi import described
from controller.web.routes.replies import Reply
from plant_models.foundation.declarations import suggest


class Step(Reply):
    label: str
    value: str
    """In words. For an output, its command."""
    reason: str
    causes: list[str]
    """The names of the steps that decided this one."""
    formulas: list[str]


class Chain(Reply):
    steps: dict[str, Step]
    """The step that was asked for comes first. There are 200 at most."""


def reason_routes(supervisor: Supervisor, access: Access) -> APIRouter:
    routes, reading = APIRouter(), [Depends(access.to_read)]

    @routes.get("/api/reasons/{name}", dependencies=reading, **described("Why something is as it is", Chain, None, 404))
    async def reasons(name: str, decimals: Annotated[int, Query(ge=1, le=6)] = 1) -> dict[str, Any]:
        scan, scrub = supervisor.scan, supervisor.site.scrub
        if not scan.has_run:
            raise HTTPException(404, "there is no reason before the first scan; ask again in a moment")
        if not (steps := chain(scan, name, decimals)):
            known = [*supervisor.site.points, *scan.tick.vocabulary.runners]
            raise HTTPException(404, f"there is no such point or block; {suggest(name, known)}")
        shown = {
            each: {
                "label": scrub(step.label),
                "value": scrub(step.value),
                "reason": scrub(step.reason),
                "causes": [cause for cause in step.causes if cause in steps],
                "formulas": [scrub(formula) for formula in step.formulas],
            }
            for each, step in steps.items()
        }
        return {"steps": shown}

    return routes

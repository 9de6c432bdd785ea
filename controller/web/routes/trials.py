"""The route that tells how each trial stands."""

from __future__ import annotations

from typing import Any, Literal

from fastapi import APIRouter, Depends

from controller.runtime.supervisor import Supervisor
from controller.web.auth.access import Access
from controller.web.routes.openapi import described
from controller.web.routes.replies import Reply


class TrialMeasure(Reply):
    saving: float | None
    """A share of what the old control would have used. For `discomfort`, in K·h a day."""
    low: float | None
    high: float | None
    reason: str | None
    """Why there is no estimate."""
    text: str


class TrialVerdict(Reply):
    state: Literal["waiting", "running", "over"]
    plan: str
    text: str
    look: str | None
    """The date of the verdict. It rests only on the days before."""
    next_look: str | None
    periods: list[dict[Literal["from", "new"], str | bool]]
    """Each period's first day, and whether the new control runs in it."""
    days: dict[Literal["old", "new"], int] | None
    """The days that the verdict counts under each control."""
    measures: dict[str, TrialMeasure]


class Trials(Reply):
    trials: dict[str, TrialVerdict]


def trial_routes(supervisor: Supervisor, access: Access) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(access.to_read)])

    @routes.get("/api/trials", **described("Each trial's plan and latest verdict", Trials))
    async def trials() -> dict[str, Any]:
        runners = supervisor.scan.program.runners if supervisor.scan.has_run else ()
        return {"trials": {runner.name: verdict for runner in runners if (verdict := runner.block.verdict)}}

    return routes

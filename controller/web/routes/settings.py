"""The routes of the settings that an operator may adjust."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import Field

from controller.runtime.supervisor import Supervisor
from controller.scan.adjustable import adjustables
from controller.site.sections.points import Written
from controller.web.auth.access import Access, read_body, refusing_bad_values
from controller.web.routes import replies, views
from controller.web.routes.openapi import described
from plant_models.foundation.declarations import Declared, suggest


class NoteKeys(Declared):
    note: Annotated[str, Field(max_length=500)] = ""
    """A remark for the event log."""


class ResetKeys(NoteKeys):
    replaces: Any = None
    """The setting's `value` as you last read it. If someone has changed it since, the answer is 409."""


class SettingKeys(ResetKeys):
    value: Written | dict[str, list[str] | str] | list[str]
    """A quantity, a number in the setting's unit, on or off, a schedule's hours by days, or a calendar's dates."""


def setting_routes(supervisor: Supervisor, access: Access) -> APIRouter:
    routes = APIRouter()
    reading, changing = [Depends(access.to_read)], Depends(access.to_change)

    @routes.get("/api/settings", dependencies=reading, **described("What may be adjusted", replies.Settings))
    async def settings() -> dict[str, Any]:
        return {"settings": views.settings_view(supervisor)}

    async def adjust(name: str, value: Any, who: str, keys: ResetKeys) -> dict[str, Any]:
        if name not in (known := adjustables(supervisor.scan.program)):
            mend = suggest(name, known) if known else "mark a `value`, a `schedule` or a calendar as `adjustable`"
            raise HTTPException(404, f"the site has no such adjustable block; {mend}")
        if keys.replaces is not None and keys.replaces != known[name][1].view().get("value"):
            raise HTTPException(
                409, "someone has changed this since you read it; read it again, and repeat your change"
            )
        with refusing_bad_values("value: "):
            saved = await supervisor.adjust(name, value, who, keys.note)
        return {"name": name, "setting": views.settings_view(supervisor).get(name), "saved": saved}

    @routes.put("/api/settings/{name}", **described("Adjust a setting", replies.Adjusted, SettingKeys, 404, 409))
    async def set_setting(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        keys = await read_body(request, SettingKeys)
        return await adjust(name, keys.value, who, keys)

    @routes.delete(
        "/api/settings/{name}", **described("Put the file's setting back", replies.Adjusted, ResetKeys, 404, 409)
    )
    async def reset_setting(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        return await adjust(name, None, who, await read_body(request, ResetKeys))

    return routes

"""The routes of schedules and calendars: the hours in force, and "occupied until" and "away until"."""

from __future__ import annotations

from datetime import datetime, timedelta
from itertools import islice
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from controller.runtime.supervisor import Supervisor
from controller.scan.adjustable import Adjustable, set_stay
from controller.scan.calendar import from_wall_time, wall_time
from controller.scan.calendar_block import CalendarBlock
from controller.scan.events import Event
from controller.scan.timetable import Stay, Timetable
from controller.web.auth.access import Access, read_body, refusing_bad_values
from controller.web.routes import replies, views
from controller.web.routes.openapi import described
from controller.web.routes.settings import NoteKeys
from plant_models.foundation.declarations import suggest

_DAYS_SHOWN = 7
_EVENTS_SHOWN = 20


class StayKeys(NoteKeys):
    state: Literal["occupied", "away"]
    """Whether the schedule is on or off until then, whatever its hours and calendars say."""
    until: Annotated[str, Field(max_length=40)]
    """The next time that the site's clocks show this, such as `18:00`, or a date and time within 31 days."""


def _timetables(supervisor: Supervisor) -> dict[str, tuple[Adjustable, Timetable]]:
    blocks = ((runner.name, runner.block) for runner in supervisor.scan.program.runners)
    return {name: (b, b.timetable) for name, b in blocks if isinstance(b, Adjustable) and b.timetable}


def _stay_view(stay: Stay | None) -> dict[str, Any] | None:
    if stay is None:
        return None
    return {"state": stay.state, "until": views.moment(stay.until), "who": stay.who, "note": stay.note}


def _schedule_view(supervisor: Supervisor, block: Adjustable, table: Timetable) -> dict[str, Any]:
    utc, days = supervisor.pace.clock.utc(), []
    for ahead in range(_DAYS_SHOWN):
        day = datetime.fromtimestamp(utc, table.zone).date() + timedelta(ahead)
        hours, why = table.in_force(day, utc)
        days.append({"date": day.isoformat(), "hours": list(map(str, hours)), "why": supervisor.site.scrub(why)})
    return {
        "adjustable": block.is_adjustable,
        "dates": supervisor.site.scrub(table.dates_in_words()),
        "days": days,
        "stay": _stay_view(table.stay_at(utc)),
        "stay_words": table.stay_words,
    }


def _calendar_view(supervisor: Supervisor, block: CalendarBlock) -> dict[str, Any]:
    calendar, site = block.calendar, supervisor.site
    now = wall_time(datetime.fromtimestamp(supervisor.pace.clock.utc(), site.keys.timezone))
    events = [
        {"start": from_wall_time(start).isoformat(), "end": from_wall_time(end).isoformat(), "title": site.scrub(title)}
        for start, end, title in islice(calendar.edition.events(now), _EVENTS_SHOWN)
    ]
    feed = calendar.feed
    return {
        "adjustable": block.is_adjustable,
        "dates": block.view()["value"],
        "ics": None if feed is None else "unread" if not feed.series else "stale" if feed.stale else "good",
        "events": events,
        "schedules": [name for name, (_, table) in _timetables(supervisor).items() if calendar in table.shared],
    }


def schedule_routes(supervisor: Supervisor, access: Access) -> APIRouter:
    routes = APIRouter()
    reading, changing = [Depends(access.to_read)], Depends(access.to_change)

    @routes.get("/api/schedules", dependencies=reading, **described("The hours in force", replies.Schedules))
    async def in_force() -> Response:
        blocks = {runner.name: runner.block for runner in supervisor.scan.program.runners}
        schedules = {name: _schedule_view(supervisor, *each) for name, each in _timetables(supervisor).items()}
        calendars = {name: _calendar_view(supervisor, b) for name, b in blocks.items() if isinstance(b, CalendarBlock)}
        return JSONResponse({"schedules": schedules, "calendars": calendars})

    def find(name: str) -> Timetable:
        known = {name: table for name, (block, table) in _timetables(supervisor).items() if block.is_adjustable}
        if name not in known:
            mend = suggest(name, known) if known else "mark a `schedule` as `adjustable`"
            raise HTTPException(404, f"the site has no such adjustable schedule; {mend}")
        return known[name]

    async def record(name: str, stay: Stay | None, who: str, note: str) -> dict[str, Any]:
        line = set_stay(supervisor.scan.program, name, stay, supervisor.pace.clock.utc())
        saved = await supervisor.record(*([Event("adjust", name, line, who=who, note=note)] if line else []))
        return {"name": name, "stay": _stay_view(stay), "saved": saved}

    @routes.put("/api/schedules/{name}/stay", **described("Occupied or away until", replies.Stayed, StayKeys, 404))
    async def begin_stay(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        keys = await read_body(request, StayKeys)
        table, utc = find(name), supervisor.pace.clock.utc()
        with refusing_bad_values("until: "):
            until = table.end_of_stay(keys.until, utc)
        note = " ".join(supervisor.site.scrub(keys.note).split())
        return await record(name, Stay(keys.state, utc, until, who, note), who, keys.note)

    @routes.delete("/api/schedules/{name}/stay", **described("Follow the hours again", replies.Stayed, NoteKeys, 404))
    async def end_stay(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        keys = await read_body(request, NoteKeys)
        find(name)
        return await record(name, None, who, keys.note)

    return routes

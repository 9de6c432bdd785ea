"""The routes that read the history."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import JSONResponse

from controller.history.queries import event_kinds, listed, moment
from controller.history.reader import Reader, UnknownSeriesError
from controller.history.recorder import History
from controller.history.trends import Trend, shown_spans
from controller.runtime.state.database import StoreError
from controller.runtime.supervisor import Supervisor
from controller.web.auth.access import Access, refusing_bad_values

MOST_SERIES, MOST_POINTS, MOST_VALUES, MOST_EVENTS = 100, 10_000, 100_000, 1000
_DEFAULT_POINTS, _DEFAULT_SPAN = 1000, 3600.0
_TIME = "ISO 8601 (in the site's zone unless it has an offset), Unix seconds, `now`, or a time before now such as `-2h`"
_POINTS = (
    f"Up to {MOST_SERIES} names, with commas between or repeated: a point, `POINT.command`, "
    "`POINT.source`, a block, `BLOCK.PART` or `DEVICE.device_up`. With none, the answer lists them."
)
_FROM = f"{_TIME}. By default an hour before `to`."
_DETAIL = (
    "Add what a mean hides. For each period, `gap` says whether any of it had no good value, and `modes` lists "
    "all its modes. `until` is the end of the last period."
)

Names = Annotated[list[str] | None, Query(description="The same as `points`.")]


def _listing(reader: Reader) -> dict[str, Any]:
    spans = shown_spans(reader)
    return {
        "oldest": spans[0][0][0] if spans else None,
        "newest": spans[-1][0][1] if spans else None,
        "available": {
            column.name: {"unit": column.unit or None, "role": column.role, "form": column.form}
            for column in reader.columns()
        },
    }


def _events(reader: Reader, limit: int, before: int | None, kinds: list[str]) -> list[dict[str, Any]]:
    keys = ("kind", "subject", "text", "severity", "who", "note")
    return [
        {"id": number, "time": round(event.utc, 3), **{key: getattr(event, key) for key in keys}}
        for number, _, event in reader.latest_events(limit, before, kinds)
    ]


def history_routes(supervisor: Supervisor, history: History, access: Access) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(access.to_read)])

    async def answer(query: Callable[[Reader], dict[str, Any]]) -> Response:
        try:
            return await history.read(lambda reader: JSONResponse(query(reader)))
        except UnknownSeriesError as error:
            raise HTTPException(404, str(error)) from None
        except StoreError as error:
            raise HTTPException(503, supervisor.site.scrub(str(error))) from None

    def period(start: str | None, end: str | None) -> tuple[float, float]:
        now, zone = supervisor.pace.clock.utc(), supervisor.site.keys.timezone
        last = moment(end, "to", now, zone) if end else now
        first = moment(start, "from", now, zone) if start else last - _DEFAULT_SPAN
        if first > last and end:
            raise ValueError("`from` is after `to`; swap them")
        return first, max(first, last)

    @routes.get("/api/history")
    async def trends(
        points: Annotated[list[str] | None, Query(description=_POINTS)] = None,
        point: Names = None,
        from_: Annotated[str | None, Query(alias="from", description=_FROM)] = None,
        to: Annotated[str | None, Query(description=f"{_TIME}. By default now, on the supervisor's clock.")] = None,
        start: Annotated[str | None, Query(description="The same as `from`.")] = None,
        end: Annotated[str | None, Query(description="The same as `to`.")] = None,
        max_points: Annotated[
            int, Query(ge=2, le=MOST_POINTS, description=f"In each series; {MOST_VALUES:,} at most in all together.")
        ] = _DEFAULT_POINTS,
        detail: Annotated[bool, Query(description=_DETAIL)] = False,
    ) -> Response:
        """Recorded values in their own units, with times in Unix seconds.

        Where there are more scans than `max_points`, each `value` is the mean of a period, beside its `min` and `max`;
        of a mode it is the commonest. It is null where the `quality` is `stale`, `bad` or `missing` (not recorded).
        """
        names = listed([*(points or ()), *(point or ())])
        with refusing_bad_values():
            first, last = period(from_ or start, to or end)
            if len(names) > MOST_SERIES:
                raise ValueError(f"ask for {MOST_SERIES} series at most; `stoker export` has no limit")
            if len(names) * max_points > MOST_VALUES:
                raise ValueError(f"series times max_points may be {MOST_VALUES:,} at most; ask for fewer of either")

        def query(reader: Reader) -> dict[str, Any]:
            if not names:
                return {"from": first, "to": last, "series": {}, **_listing(reader)}
            series = Trend(reader, reader.columns(names), first, last, detail).document(max_points)
            return {"from": first, "to": last, "series": series}

        return await answer(query)

    @routes.get("/api/events")
    async def events(
        limit: Annotated[int, Query(ge=1, le=MOST_EVENTS, description="How many at most.")] = 100,
        before: Annotated[int | None, Query(ge=0, lt=2**53, description="Only those with a lower `id`.")] = None,
        kind: Annotated[list[str] | None, Query(description="Only these kinds, such as `alarm,override`.")] = None,
    ) -> Response:
        """Alarms, changes of mode, switching and what people changed, the newest first. `time` is in Unix seconds."""
        with refusing_bad_values():
            kinds = event_kinds(kind, "kind")
        return await answer(lambda reader: {"events": _events(reader, limit, before, kinds)})

    return routes

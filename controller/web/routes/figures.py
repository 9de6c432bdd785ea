"""The routes that give a site's figures by period, and its energy signature."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from fastapi.responses import JSONResponse

from controller.history.bookkeeper import Bookkeeper
from controller.history.figures import By, read_figures, spans_of
from controller.history.ledger import Ledger
from controller.history.queries import moment
from controller.history.signature import UnknownMeterError, read_signature
from controller.runtime.state.database import StoreError
from controller.runtime.supervisor import Supervisor
from controller.web.auth.access import Access, refusing_bad_values
from controller.web.routes import figure_replies
from controller.web.routes.openapi import described
from plant_models.foundation.quantities import DAY

MOST_PERIODS, MOST_ENTRIES = 1000, 50_000
_DEFAULT_SPANS = {"hour": DAY, "day": 31 * DAY, "month": 365 * DAY}
_TIME = "ISO 8601 (in the site's zone unless it has an offset), Unix seconds, `now`, or a time before now such as `-7d`"
_FROM = f"{_TIME}. By default a day of hours, 31 days, a year of months, or all seasons or years."
_METER = "A meter, or else a carrier such as `gas`. By default, all that the site buys."

To = Annotated[str | None, Query(description=f"{_TIME}. A period that begins then is left out. By default now.")]


def figure_routes(supervisor: Supervisor, bookkeeper: Bookkeeper, access: Access) -> APIRouter:
    routes = APIRouter(dependencies=[Depends(access.to_read)])

    async def answer(query: Callable[[Ledger], dict[str, Any]]) -> Response:
        try:
            return await bookkeeper.read(lambda ledger: JSONResponse(query(ledger)))
        except UnknownMeterError as error:
            raise HTTPException(404, str(error)) from None
        except StoreError as error:
            raise HTTPException(503, supervisor.site.scrub(str(error))) from None

    def span(start: str | None, end: str | None, by_default: float) -> tuple[float, float]:
        now, zone = supervisor.pace.clock.utc(), supervisor.site.keys.timezone
        with refusing_bad_values():
            last = moment(end, "to", now, zone) if end else math.inf
            first = moment(start, "from", now, zone) if start else min(last, now) - by_default
            if first > last:
                raise ValueError("`from` is after `to`; swap them")
        return first, last

    @routes.get("/api/figures", **described("Figures by period", figure_replies.Figures, None, 503))
    async def figures(
        by: Annotated[By, Query(description="The periods, in the site's calendar.")] = "day",
        from_: Annotated[str | None, Query(alias="from", description=_FROM)] = None,
        to: To = None,
    ) -> Response:
        """Energy, cost, CO₂, weather, ratios, run hours and comfort, for each period that reaches into the span."""
        first, last = span(from_, to, _DEFAULT_SPANS.get(by, math.inf))

        def query(ledger: Ledger) -> dict[str, Any]:
            most = max(min(MOST_PERIODS, MOST_ENTRIES // (len(ledger.index.things) or 1)), 32)
            if (count := len(spans_of(ledger.index, by, first, last))) > most:
                mend = "ask for a shorter time or longer periods, or use `stoker export --figures`"
                raise HTTPException(422, f"these are {count:,} periods, and this site gives {most:,} at most; {mend}")
            return read_figures(ledger, by, first, last)

        return await answer(query)

    @routes.get("/api/figures/signature", **described("The energy signature", figure_replies.Signature, None, 404, 503))
    async def signature(
        meter: Annotated[str | None, Query(max_length=200, description=_METER)] = None,
        from_: Annotated[
            str | None, Query(alias="from", description=f"{_TIME}. By default a year before `to`.")
        ] = None,
        to: To = None,
    ) -> Response:
        """Each day's energy against its mean outdoor temperature, with a fitted line."""
        first, last = span(from_, to, 365 * DAY)
        return await answer(lambda ledger: read_signature(ledger, first, last, meter or None))

    return routes

"""Sends the monthly report to the recipients who have asked for it."""

from __future__ import annotations

import asyncio
import logging
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from controller.history.bookkeeper import Bookkeeper
from controller.history.figures import describe, each_period, spans_of
from controller.history.ledger import Ledger
from controller.reports.monthly_letter import monthly_letter
from controller.runtime.publishers.notify import Notifier
from controller.runtime.state.database import StoreError
from controller.runtime.supervisor import Supervisor, Watcher
from plant_models.foundation.quantities import DAY

log = logging.getLogger(__name__)

_SENT_AT = timedelta(hours=8)  # on the first, so that it wakes nobody
_LOOK_EVERY = 300.0  # the first look waits as long, so that the counters have caught up after a stop
_LONGEST_AGO = 366 * DAY


def latest_month(ledger: Ledger, after: str, end: float) -> dict[str, Any] | None:
    """The figures of the last month between the month `after` and the time `end` in which Stoker ran for a day."""
    for period in each_period(ledger, "month", spans_of(ledger.index, "month", end - _LONGEST_AGO, end)[::-1]):
        if period["name"] <= after:
            break
        if period["complete"] and period["measured"] * (period["end"] - period["start"]) >= DAY:
            return describe(ledger.index) | {"period": period}
    return None


class MonthlyReports(Watcher):
    """A recipient is owed the latest month that has figures, and never an earlier one, so no stop ends in a flood."""

    def __init__(self, supervisor: Supervisor, notifier: Notifier, bookkeeper: Bookkeeper) -> None:
        self._supervisor = supervisor
        self._notifier = notifier
        self._bookkeeper = bookkeeper
        self._next_look = supervisor.now() + _LOOK_EVERY
        self._settled: dict[str, str] = {}  # by recipient, the month for which nothing more is owed
        self._looking: asyncio.Task[None] | None = None

    def scanned(self) -> None:
        if (tick := self._supervisor.scan.tick).now >= self._next_look:
            self._next_look = tick.now + _LOOK_EVERY
            if self._notifier.recipients() and (self._looking is None or self._looking.done()):
                self._looking = asyncio.create_task(self._look(tick.utc))

    async def _look(self, utc: float) -> None:
        local = datetime.fromtimestamp(utc, self._supervisor.site.keys.timezone)
        end = (local - _SENT_AT).replace(day=1, hour=0, minute=0, second=0, microsecond=0, fold=0)
        due = f"{end - timedelta(days=1):%Y-%m}"
        for name, recipient in self._notifier.recipients().items():
            if recipient.reported is None or self._settled.get(name) == due:
                continue
            # A later month than `due` comes from a clock that was wrong, and must not hold the reports up.
            after = max((month for month in recipient.reported if month <= due), default="")
            try:
                figures = await self._bookkeeper.read(partial(latest_month, after=after, end=end.timestamp()))
            except StoreError as error:  # the history is off, or the ledger has its own alarm
                log.debug("no monthly report yet: %s", error)
                return
            if recipient.reported is not None:  # a reload may have come between
                self._settled[name] = due
                if figures and (letter := monthly_letter(figures, recipient.keys.report_units)):
                    recipient.report(figures["period"]["name"], letter)

    async def close(self) -> None:
        if self._looking:
            self._looking.cancel()

"""The routes that show the recipients of messages, and send them a test."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Depends, HTTPException

from controller.runtime.publishers.notify import Notifier, Recipient
from controller.runtime.supervisor import Supervisor
from controller.scan.alarms import Severity
from controller.scan.events import Event
from controller.web.auth.access import Access, too_many
from controller.web.auth.sessions import Attempts
from controller.web.routes.openapi import described
from controller.web.routes.replies import Reply
from controller.web.routes.views import moment
from plant_models.foundation.declarations import suggest

MOST_TESTS, TESTS_WINDOW = 3, 60


class DeliveryFailure(Reply):
    time: str
    problem: str


class RecipientState(Reply):
    alarms: bool
    monthly_report: bool
    least_severity: Severity
    after_s: float
    on: bool
    """False if the recipient has `live_only`, and this run is not live."""
    waiting: int
    """Messages that have not been delivered yet."""
    failing: bool
    """Whether the latest attempt failed."""
    last_delivery: str | None
    """ISO 8601, in UTC. Like `last_failure`, it covers the time since Stoker started."""
    last_failure: DeliveryFailure | None


class Recipients(Reply):
    recipients: dict[str, RecipientState]


class Tested(Reply):
    recipient: str
    delivered: bool
    """Whether the recipient's service accepted the message."""
    problem: str | None


def _view(recipient: Recipient) -> dict[str, Any]:
    failure = recipient.last_failure
    return {
        "alarms": recipient.keys.alarms,
        "monthly_report": recipient.keys.monthly_report,
        "least_severity": recipient.keys.least_severity,
        "after_s": recipient.keys.after,
        "on": recipient.is_on,
        "waiting": recipient.waiting,
        "failing": recipient.is_failing,
        "last_delivery": recipient.last_delivery and moment(recipient.last_delivery),
        "last_failure": failure and {"time": moment(failure[0]), "problem": failure[1]},
    }


def message_routes(supervisor: Supervisor, notifier: Notifier, access: Access) -> APIRouter:
    routes, tests = APIRouter(tags=["messages"]), Attempts(MOST_TESTS, TESTS_WINDOW)
    reading, changing = [Depends(access.to_read)], Depends(access.to_change)

    @routes.get("/api/notify", dependencies=reading, **described("Who is told of alarms", Recipients))
    async def recipients() -> dict[str, Any]:
        return {"recipients": {name: _view(recipient) for name, recipient in notifier.recipients().items()}}

    @routes.post("/api/notify/{name}/test", **described("Send a test message", Tested, None, 404, 503))
    async def send_test(name: str, who: str = changing) -> dict[str, Any]:
        known = notifier.recipients()
        if name not in known:
            mend = suggest(name, known) if known else "the site file has no `notify` section"
            raise HTTPException(404, f"there is no such recipient; {mend}")
        if supervisor.stopping:
            raise HTTPException(503, "Stoker is stopping, and sends no more tests")
        if wait := tests.wait(name):
            raise too_many(f"a recipient gets {MOST_TESTS} tests a minute at most", wait)
        tests.count(name)
        problem = await known[name].test(who)
        text = f"a test message to {name} was {f'not delivered: {problem}' if problem else 'delivered'}"
        supervisor.note(Event("access", "", text, "warning" if problem else "info", who))
        return {"recipient": name, "delivered": not problem, "problem": problem}

    return routes

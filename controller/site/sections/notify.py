"""The `notify` section."""

from __future__ import annotations

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from controller.feeds.apprise_client import check_apprise_url
from controller.scan.alarms import Severity
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Duration, Period

MOST_RECIPIENTS = 20


class RecipientKeys(Declared):
    url: Annotated[str, Field(max_length=4096, repr=False), AfterValidator(check_apprise_url)]
    """An Apprise URL. If it holds a secret, write `${VARIABLE}`."""
    least_severity: Severity = "info"
    """Alarms of a lower severity are not sent."""
    after: Duration = written("0 s")
    """Send an alarm only if it still stands unacknowledged after this time."""
    remind: Annotated[Period, Field(ge=60)] | None = None
    """Send an alarm again at this interval, until it is acknowledged or clears."""
    gather: Annotated[Period, Field(le=3600)] = written("30 s")
    """After a message, gather further news for this long, and send it in one message."""
    timeout: Annotated[Period, Field(le=120)] = written("10 s")
    """How long one message may take, up to 2 min."""
    live_only: bool = False
    """Send nothing from shadow or emulated runs. If false, their messages are marked with the kind of run."""
    monthly_report: bool = False
    """Send the last month's figures on the first of each month."""
    report_units: Literal["metric", "us"] = "metric"
    """The units of the monthly report."""
    alarms: bool = True
    """If false, no alarms are sent. That suits someone who wants only the monthly report."""


def _check_names(recipients: dict[str, RecipientKeys]) -> dict[str, RecipientKeys]:
    if len(recipients) > MOST_RECIPIENTS:
        raise ValueError(f"a site has {MOST_RECIPIENTS} recipients at most; put several addresses into one URL")
    for name in recipients:
        if not re.fullmatch(r"[\w-]{1,40}", name):  # it becomes part of an alarm's name and of a file's
            raise Mistake("a recipient's name has up to 40 letters, digits, _ and -; rename it", name)
    return recipients


Recipients = Annotated[dict[str, RecipientKeys], Field(default_factory=dict), AfterValidator(_check_names)]

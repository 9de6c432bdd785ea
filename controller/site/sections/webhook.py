"""The `webhook` section."""

from __future__ import annotations

from typing import Annotated

from pydantic import AfterValidator, Field

from controller.feeds.keys import check_headers, check_url
from controller.scan.alarms import Severity
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Period


class WebhookKeys(Declared):
    url: Annotated[str, Field(max_length=4096, repr=False), AfterValidator(check_url)]
    """The address that alarms are posted to. If it is a secret, write `${VARIABLE}`."""
    headers: Annotated[dict[str, str], Field(max_length=20, repr=False), AfterValidator(check_headers)] = written({})
    """HTTP headers for each post, such as `Authorization: Bearer ${HOOK_TOKEN}`."""
    least_severity: Severity = "info"
    """Alarms of a lower severity are not posted."""
    timeout: Annotated[Period, Field(le=120)] = written("10 s")
    """How long one post may take, up to 2 min."""
    live_only: bool = False
    """Post nothing from shadow or emulated runs. If false, their posts are sent and marked with the kind of run."""

"""Posts alarms to the webhook as they are raised, acknowledged and cleared."""

from __future__ import annotations

import html
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from controller.feeds.http_client import Answer, post_json
from controller.runtime.publishers.courier import FIRST_WAIT, Courier
from controller.runtime.publishers.outbox import Outbox, Post
from controller.runtime.supervisor import Supervisor
from controller.scan.alarms import Cause, Severity
from controller.scan.events import Event
from controller.site.sections.webhook import WebhookKeys

ALARM = "webhook_failed"
FORMAT_VERSION = 1
_LONGEST_MESSAGE = 1000
_SEVERITIES = get_args(Severity)


class Webhook(Courier):
    """Queues one post for each change of an alarm."""

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        super().__init__(supervisor, folder / f"{supervisor.mode}-webhook.db", ALARM, FIRST_WAIT)

    @property
    def is_on(self) -> bool:
        keys = self._supervisor.site.keys.webhook
        return keys is not None and (self._supervisor.mode == "live" or not keys.live_only)

    @property
    def _keys(self) -> WebhookKeys:
        assert self._supervisor.site.keys.webhook
        return self._supervisor.site.keys.webhook

    def _follow_scan(self, outbox: Outbox, is_new_site: bool) -> None:
        """Queue the changes that were missed before the webhook was configured, or just before a crash."""
        if not is_new_site:
            return
        standing = {alarm.name: alarm for alarm in self._supervisor.scan.alarms.standing()}
        for name in [name for name in outbox.told if name not in standing]:
            self._add(outbox, "cleared", name, self._supervisor.pace.clock.utc())
        for alarm in standing.values():
            if alarm.name not in outbox.told and alarm.name != ALARM:
                message = self._supervisor.site.scrub(alarm.message)
                self._raise(outbox, alarm.name, alarm.severity, message, alarm.since or 0.0)

    def _follow_event(self, outbox: Outbox, event: Event) -> None:
        name = event.subject
        if event.kind == "alarm":
            self._raise(outbox, name, event.severity, event.text.removeprefix(f"alarm {name}: "), event.utc)
        elif event.kind == "cleared" and name in outbox.told:
            self._add(outbox, "cleared", name, event.utc)
        elif event.kind == "acknowledge" and name in outbox.told:
            self._add(outbox, "acknowledged", name, event.utc, event.who, event.note)

    def _raise(self, outbox: Outbox, name: str, severity: str, message: str, utc: float) -> None:
        if _SEVERITIES.index(severity) >= _SEVERITIES.index(self._keys.least_severity):
            outbox.told[name] = {"severity": severity, "message": message[:_LONGEST_MESSAGE]}
            self._add(outbox, "raised", name, utc)

    def _add(self, outbox: Outbox, change: str, name: str, utc: float, who: str = "", note: str = "") -> None:
        site = self._supervisor.site.scrub(self._supervisor.site.name)
        alarm = outbox.told.pop(name) if change == "cleared" else outbox.told[name]
        by = f" by {who}" if who else ""
        post = {
            "format": FORMAT_VERSION,
            "site": site,
            "run": self._supervisor.mode,
            "event": change,
            "alarm": name,
            **alarm,
            "time": datetime.fromtimestamp(round(utc), UTC).isoformat(),
            "who": who or None,
            "note": note or None,
            "text": f"{self._mark}{site}: {alarm['severity']} alarm {name} {change}{by}: {alarm['message']}",
        }
        self._queue(outbox, post)

    async def _send(self, post: Post) -> Answer:
        # Slack reads <…> in `text` as a link or a mention. Escaping it here covers posts that an older Stoker queued.
        body = json.dumps(post | {"text": html.escape(post["text"], quote=False)})
        return await post_json(self._keys.url, self._keys.headers, body.encode(), self._keys.timeout)

    def _loss(self, post: Post, trouble: str) -> str:
        return f"a post about {post['alarm']} was dropped: {trouble}"

    def _cause(self, trouble: str) -> Cause:
        return Cause(
            f"alarms may not reach the webhook: {trouble}",
            action="Stoker keeps the posts that wait, and goes on trying.",
            advice="Check the network, and the service that receives the posts.",
        )

"""Posts alarms as they are raised, acknowledged and cleared: in order, at least once, never delaying a scan."""

from __future__ import annotations

import asyncio
import json
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from controller.feeds.http_client import post_json
from controller.runtime.publishers.outbox import Outbox
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause, Severity
from controller.scan.events import Event
from controller.site.sections.webhook import WebhookKeys
from controller.site.site import Site

ALARM = "webhook_failed"
FORMAT_VERSION = 1
FIRST_WAIT = 1.0
_LONGEST_WAIT = 60.0
_LONGEST_RETRY_AFTER = 600.0
_TRIES_BEFORE_ALARM = 3
_REFUSALS = (400, 413, 422)  # these reject one post's content; retrying it for ever would block the queue
_LONGEST_MESSAGE = 1000
_LAST_CHANCE = 2.0
_SEVERITIES = get_args(Severity)


class Webhook(Watcher):
    """Sends alarms to the webhook. `webhook_failed` is never sent, as it could arrive only after it had cleared."""

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor = supervisor
        self._path = folder / f"{supervisor.mode}-webhook.db"
        self._outbox: Outbox | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._site: Site | None = None  # the site whose standing alarms have been queued
        self._added, self._reloaded = asyncio.Event(), asyncio.Event()
        self._failures = 0
        self._trouble = ""

    @property
    def _keys(self) -> WebhookKeys | None:
        keys = self._supervisor.site.keys.webhook
        return None if keys and keys.live_only and self._supervisor.mode != "live" else keys

    async def start(self) -> None:
        if self._keys:
            await self._open()

    async def _open(self) -> None:
        outbox = self._outbox = await asyncio.to_thread(Outbox, self._path)
        self._tasks += [outbox.keep(), asyncio.create_task(self._deliver(outbox))]

    def scanned(self) -> None:
        if self._site is self._supervisor.site:
            return
        if self._keys and self._outbox is None:  # a reload has added the `webhook` section
            self._tasks = self._tasks or [asyncio.create_task(self._open())]
            return
        if self._keys and self._outbox:
            self._catch_up(self._outbox)
        if self._site:
            self._reloaded.set()
        self._site = self._supervisor.site
        self._added.set()

    def _catch_up(self, outbox: Outbox) -> None:
        """Queue the changes that were missed before the webhook was configured, or just before a crash."""
        standing = {alarm.name: alarm for alarm in self._supervisor.scan.alarms.standing()}
        for name in [name for name in outbox.told if name not in standing]:
            self._add(outbox, "cleared", name, self._supervisor.pace.clock.utc())
        for alarm in standing.values():
            if alarm.name not in outbox.told:
                message = self._supervisor.site.scrub(alarm.message)
                self._raise(outbox, alarm.name, alarm.severity, message, alarm.since or 0.0)

    def noted(self, event: Event) -> None:
        outbox, name = self._outbox, event.subject
        if outbox is None or self._keys is None:
            return
        if event.kind == "alarm":
            self._raise(outbox, name, event.severity, event.text.removeprefix(f"alarm {name}: "), event.utc)
        elif event.kind == "cleared" and name in outbox.told:
            self._add(outbox, "cleared", name, event.utc)
        elif event.kind == "acknowledge" and name in outbox.told:
            self._add(outbox, "acknowledged", name, event.utc, event.who, event.note)
        elif event.kind == "acknowledge" and name == ALARM:
            outbox.loss = None

    def _raise(self, outbox: Outbox, name: str, severity: str, message: str, utc: float) -> None:
        keys = self._keys
        if keys and name != ALARM and _SEVERITIES.index(severity) >= _SEVERITIES.index(keys.least_severity):
            outbox.told[name] = {"severity": severity, "message": message[:_LONGEST_MESSAGE]}
            self._add(outbox, "raised", name, utc)

    def _add(self, outbox: Outbox, change: str, name: str, utc: float, who: str = "", note: str = "") -> None:
        site, run = self._supervisor.site.scrub(self._supervisor.site.name), self._supervisor.mode
        alarm = outbox.told.pop(name) if change == "cleared" else outbox.told[name]
        mark = "" if run == "live" else f"[{run.upper()} RUN] "
        by = f" by {who}" if who else ""
        outbox.add(
            {
                "format": FORMAT_VERSION,
                "site": site,
                "run": run,
                "event": change,
                "alarm": name,
                **alarm,
                "time": datetime.fromtimestamp(round(utc), UTC).isoformat(),
                "who": who or None,
                "note": note or None,
                "text": f"{mark}{site}: {alarm['severity']} alarm {name} {change}{by}: {alarm['message']}",
            }
        )
        self._added.set()

    async def _deliver(self, outbox: Outbox) -> None:
        while True:
            self._added.clear()
            self._reloaded.clear()
            if not outbox.waiting or (keys := self._keys) is None:
                await self._added.wait()
                continue
            sequence, post = next(iter(outbox.waiting.items()))
            await outbox.secure()  # save first, or after a crash another post could get the same sequence number
            answer = await post_json(keys.url, keys.headers, json.dumps(post).encode(), keys.timeout)
            self._failures, self._trouble = self._failures + 1, answer.trouble or ""
            if not answer.trouble or (answer.status in _REFUSALS and self._failures >= _TRIES_BEFORE_ALARM):
                loss = answer.trouble and f"a post about {post['alarm']} was dropped: {answer.trouble}"
                outbox.remove(sequence, loss)
                self._failures = 0
                continue
            backoff = min(FIRST_WAIT * 2 ** min(self._failures - 1, 20), _LONGEST_WAIT)
            with suppress(TimeoutError):
                async with asyncio.timeout(max(backoff, min(answer.retry_after, _LONGEST_RETRY_AFTER))):
                    await self._reloaded.wait()

    def causes(self) -> dict[str, Cause]:
        """The webhook's own alarm. If a post was lost, the alarm stays until someone acknowledges it."""
        if (outbox := self._outbox) is None or self._keys is None:
            return {}
        failing = self._failures >= _TRIES_BEFORE_ALARM and f"{self._trouble} ({len(outbox.waiting)} waiting)"
        troubles = [trouble for trouble in (failing, outbox.loss, outbox.trouble) if trouble]
        return {ALARM: Cause(f"alarms may not reach the webhook: {'; '.join(troubles)}")} if troubles else {}

    async def flush(self) -> bool:
        return self._outbox is None or await self._outbox.secure()

    async def close(self) -> None:
        """Give a working receiver a moment to take the queued posts. The rest are sent after the next start."""
        if outbox := self._outbox:
            deadline = time.monotonic() + _LAST_CHANCE
            while outbox.waiting and self._keys and not self._failures and time.monotonic() < deadline:
                await asyncio.sleep(0.02)
            await outbox.save()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

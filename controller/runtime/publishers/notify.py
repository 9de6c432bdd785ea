"""Sends messages to the people under `notify`. Each has a queue of their own, so that none holds up another."""

from __future__ import annotations

import asyncio
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from controller.feeds.apprise_client import send_letter
from controller.feeds.http_client import Answer
from controller.feeds.letters import Letter, Line
from controller.runtime.publishers.courier import FIRST_WAIT, Courier
from controller.runtime.publishers.news import Newsdesk
from controller.runtime.publishers.outbox import Outbox, Post
from controller.runtime.publishers.wording import alarm_letter, local_time
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause
from controller.scan.events import Event
from controller.scan.reasons.labels import spaced
from controller.site.sections.notify import RecipientKeys
from controller.threads import in_own_thread
from plant_models.foundation.units import show_duration

_LONGEST_ATTEMPT = 300.0
_REPORTS_REMEMBERED = 36


class _Attempt(NamedTuple):
    """A letter on its way, in a thread that cannot be interrupted."""

    what: tuple[str, str]  # the post's id and the URL
    began: float
    answer: asyncio.Future[Answer]

    def may_succeed(self) -> bool:
        if self.answer.done():
            return not self.answer.result().trouble
        return time.monotonic() - self.began < _LONGEST_ATTEMPT


class Recipient(Courier):
    """One person. `console` is the address for links, unless the site gives another. Times are Unix times."""

    def __init__(self, supervisor: Supervisor, folder: Path, name: str, console: str) -> None:
        super().__init__(
            supervisor, folder / f"{supervisor.mode}-notify-{name}.db", f"notify_failed.{name}", FIRST_WAIT
        )
        self.name = name
        self.last_delivery: float | None = None
        self.last_failure: tuple[float, str] | None = None
        self.is_failing = False
        self._console = console
        self._desk: Newsdesk | None = None
        self._attempt: _Attempt | None = None
        self._closed: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()

    @property
    def is_on(self) -> bool:
        keys = self._supervisor.site.keys.notify.get(self.name)
        return keys is not None and (self._supervisor.mode == "live" or not keys.live_only)

    @property
    def keys(self) -> RecipientKeys:
        return self._supervisor.site.keys.notify[self.name]

    @property
    def waiting(self) -> int:
        """The number of messages that wait, counting the news that is being gathered as one."""
        has_news = self._desk and self.is_on and self._desk.waiting(self.keys, self._supervisor.now())
        return len(self._outbox.waiting if self._outbox else ()) + bool(has_news)

    def tell(self, letter: Letter) -> None:
        """Queue a letter, whatever it is about."""
        if self._outbox and self.is_on:
            self._queue(self._outbox, self._headed(letter).as_post())

    @property
    def reported(self) -> list[str] | None:
        """The months, as `2027-01`, for which a report has been queued. None if this person takes no report now."""
        return self._outbox.reported if self._outbox and self.is_on and self.keys.monthly_report else None

    def report(self, month: str, letter: Letter) -> None:
        """Queue a month's report. The month is saved in one step with the letter, so no restart repeats or loses it."""
        if self._outbox:
            self._outbox.reported = [*self._outbox.reported[1 - _REPORTS_REMEMBERED :], month]
            self.tell(letter)

    async def test(self, who: str) -> str | None:
        """Send a test message now, ahead of the queue. Return why it was not delivered, or None if it was."""
        if not self.is_on:
            return "this recipient is told only of live runs"
        when = local_time(self._supervisor.pace.clock.utc(), self._supervisor.site.keys.timezone)
        link = Line("Open the alarms", "#/alarms")
        what = "Messages about alarms" if self.keys.alarms else "Monthly reports"
        lines = [Line(f"This is a test, sent by {who} on {when}. {what} will reach you this way."), link]
        answer = await self._outcome(self._begin(self._headed(Letter("Test message", "info", [lines], link))))
        if not answer.trouble:
            self._try_now.set()
            if self._desk:
                self._desk.tell_again()
        return answer.trouble

    def _headed(self, letter: Letter) -> Letter:
        site = self._supervisor.site
        return replace(letter, title=f"{self._mark}{site.scrub(site.name)}: {letter.title}")

    def _follow_scan(self, outbox: Outbox, is_new_site: bool) -> None:
        if not self.keys.alarms:
            self._desk = None
            return
        supervisor, now = self._supervisor, self._supervisor.now()
        desk = self._desk = self._desk or Newsdesk(outbox.told, now)
        standing = (alarm for alarm in supervisor.scan.alarms.standing() if alarm.name != self.alarm)
        desk.follow(standing, self.keys, now, supervisor.pace.clock.utc(), supervisor.site.scrub)
        if is_new_site:
            desk.tell_again()
        if not outbox.waiting:  # during an outage the news gathers, so that it does not arrive as a flood afterwards
            self._send_news(desk)
        _save(desk, outbox)

    def _follow_event(self, outbox: Outbox, event: Event) -> None:
        if event.kind == "acknowledge" and self._desk:
            self._desk.acknowledge(event.subject, self.keys, event.utc, event.who, event.note)
            _save(self._desk, outbox)

    def _send_news(self, desk: Newsdesk, at_once: bool = False) -> None:
        if news := desk.take(self.keys, self._supervisor.now(), at_once):
            self.tell(alarm_letter(news, self._supervisor.site.keys.timezone))

    async def _send(self, post: Post) -> Answer:
        """Wait again for an attempt that was only slow. A second one would deliver the message twice."""
        what, attempt = (post["id"], self.keys.url), self._attempt
        if not (attempt and attempt.what == what and attempt.may_succeed()):
            attempt = self._attempt = _Attempt(what, time.monotonic(), self._begin(Letter.from_post(post)))
        return await self._outcome(attempt.answer)

    def _begin(self, letter: Letter) -> asyncio.Future[Answer]:
        console = self._supervisor.site.keys.console_url or self._console
        send = partial(send_letter, self.keys.url, letter, console, self.keys.timeout)
        return asyncio.wrap_future(in_own_thread(send, "notify"))

    async def _outcome(self, sending: asyncio.Future[Answer]) -> Answer:
        timeout = self.keys.timeout
        await asyncio.wait([sending, self._closed], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        ended = next((future for future in (sending, self._closed) if future.done()), None)
        answer = ended.result() if ended else Answer(f"no answer within {show_duration(timeout)}")
        utc, self.is_failing = self._supervisor.pace.clock.utc(), bool(answer.trouble)
        if answer.trouble:
            self.last_failure = utc, answer.trouble
        else:
            self.last_delivery = utc
        return answer

    def _loss(self, post: Post, trouble: str) -> str:
        if self._desk:
            self._desk.miss()
        return f"a message was given up: {trouble}"

    def _cause(self, trouble: str) -> Cause:
        again = "Stoker tells of the standing alarms again after a good test message, a reload or a restart."
        return Cause(
            f"messages may not reach {spaced(self.name)}: {trouble}",
            action="Stoker keeps the messages that wait, and goes on trying." if self._is_alarmed else again,
            advice="Check the network and this recipient's address, then send a test message from the Alarms page.",
        )

    async def close(self) -> None:
        if self._desk and self._outbox and self.is_on and not self._failures:
            self._send_news(self._desk, at_once=True)  # there may be no next start
            _save(self._desk, self._outbox)
        await super().close()
        self._closed.set_result(Answer("Stoker stopped before the service had answered"))


def _save(desk: Newsdesk, outbox: Outbox) -> None:
    if desk.changed:
        outbox.told, desk.changed = desk.snapshot(), False
        outbox.changed()


class Notifier(Watcher):
    """Adds a watcher to the supervisor for each recipient. One that a reload removes stays, but is idle."""

    def __init__(self, supervisor: Supervisor, folder: Path, console: str) -> None:
        self._supervisor = supervisor
        self._make = partial(Recipient, supervisor, folder, console=console)
        self._known: dict[str, Recipient] = {}

    def recipients(self) -> dict[str, Recipient]:
        """The recipients of the site as it is now."""
        return {name: self._known[name] for name in self._supervisor.site.keys.notify if name in self._known}

    async def start(self) -> None:
        self.scanned()

    def scanned(self) -> None:
        for name in self._supervisor.site.keys.notify:
            if name not in self._known:
                self._known[name] = self._make(name)
                self._supervisor.watchers.append(self._known[name])

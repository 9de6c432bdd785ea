"""Delivers an outbox to one receiver: in order, at least once, and never delaying a scan."""

from __future__ import annotations

import asyncio
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from controller.feeds.apprise_client import PARTLY_DELIVERED
from controller.feeds.http_client import Answer
from controller.runtime.publishers.outbox import Outbox, Post
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause
from controller.scan.events import Event
from controller.site.site import Site

FIRST_WAIT = 1.0
_LONGEST_WAIT = 60.0
_LONGEST_RETRY_AFTER = 600.0
_TRIES_BEFORE_ALARM = 3
_REFUSALS = (400, 413, 422)  # these reject one post's content; retrying it for ever would block the queue
_LAST_CHANCE = 2.0


class Courier(Watcher, ABC):
    """A subclass decides what is queued and how it is sent. `alarm` rises when the deliveries fail."""

    def __init__(self, supervisor: Supervisor, path: Path, alarm: str, first_wait: float) -> None:
        self.alarm = alarm
        self._supervisor = supervisor
        self._path = path
        self._first_wait = first_wait
        self._outbox: Outbox | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._site: Site | None = None  # the site of the last scan that was followed
        self._added, self._try_now = asyncio.Event(), asyncio.Event()
        self._failures = 0
        self._trouble = ""
        self._is_alarmed = False

    @property
    @abstractmethod
    def is_on(self) -> bool:
        """Whether the site, as it is now, sends anything to this receiver in this kind of run."""

    @abstractmethod
    def _follow_scan(self, outbox: Outbox, is_new_site: bool) -> None: ...

    @abstractmethod
    def _follow_event(self, outbox: Outbox, event: Event) -> None: ...

    @abstractmethod
    async def _send(self, post: Post) -> Answer: ...

    @abstractmethod
    def _loss(self, post: Post, trouble: str) -> str:
        """Say that a post has been given up."""

    @abstractmethod
    def _cause(self, trouble: str) -> Cause: ...

    @property
    def _mark(self) -> str:
        """What sets a trial's text apart from that of the real plant."""
        run = self._supervisor.mode
        return "" if run == "live" else f"[{run.upper()} RUN] "

    async def start(self) -> None:
        if self.is_on:
            await self._open()

    async def _open(self) -> None:
        outbox = self._outbox = await asyncio.to_thread(Outbox, self._path)
        if outbox.waiting and self._supervisor.scan.alarms.is_standing(self.alarm):  # a restart has mended nothing
            self._is_alarmed, self._trouble = True, "nothing has been delivered since Stoker started"
        self._tasks += [outbox.keep(), asyncio.create_task(self._deliver(outbox))]

    def scanned(self) -> None:
        if self.is_on and self._outbox is None:  # a reload has added the receiver
            self._tasks = self._tasks or [asyncio.create_task(self._open())]
            return
        is_new_site = self._site is not self._supervisor.site
        if self.is_on and self._outbox:
            self._follow_scan(self._outbox, is_new_site)
        if is_new_site:
            if self._site:
                self._try_now.set()
            self._site = self._supervisor.site
            self._added.set()

    def noted(self, event: Event) -> None:
        if self._outbox is None or not self.is_on:
            return
        if event.subject != self.alarm:  # that alarm is never sent, as it could arrive only after it had cleared
            self._follow_event(self._outbox, event)
        elif event.kind == "acknowledge":
            self._outbox.loss = None

    def _queue(self, outbox: Outbox, post: Post) -> None:
        outbox.add(post)
        self._added.set()

    async def _deliver(self, outbox: Outbox) -> None:
        while True:
            self._added.clear()
            self._try_now.clear()
            if not (outbox.waiting and self.is_on):
                await self._added.wait()
                continue
            sequence, post = next(iter(outbox.waiting.items()))
            await outbox.secure()  # save first, or after a crash another post could get the same sequence number
            if not self.is_on:
                continue
            answer = await self._send(post)
            self._failures, self._trouble = self._failures + 1, answer.trouble or ""
            self._is_alarmed |= self._failures >= _TRIES_BEFORE_ALARM
            is_refused = answer.status in _REFUSALS and self._failures >= _TRIES_BEFORE_ALARM
            # Another try at a post that was partly delivered would repeat it to those who have it.
            if not answer.trouble or is_refused or answer.status == PARTLY_DELIVERED:
                outbox.remove(sequence, answer.trouble and self._loss(post, answer.trouble))
                self._failures, self._is_alarmed = 0, False
                continue
            backoff = min(self._first_wait * 2 ** min(self._failures - 1, 20), _LONGEST_WAIT)
            with suppress(TimeoutError):
                async with asyncio.timeout(max(backoff, min(answer.retry_after, _LONGEST_RETRY_AFTER))):
                    await self._try_now.wait()

    def causes(self) -> dict[str, Cause]:
        """The receiver's own alarm. If a post was lost, the alarm stays until someone acknowledges it."""
        if (outbox := self._outbox) is None or not self.is_on:
            return {}
        failing = self._is_alarmed and f"{self._trouble} ({len(outbox.waiting)} waiting)"
        troubles = [trouble for trouble in (failing, outbox.loss, outbox.trouble) if trouble]
        return {self.alarm: self._cause("; ".join(troubles))} if troubles else {}

    async def flush(self) -> bool:
        return self._outbox is None or await self._outbox.secure()

    async def close(self) -> None:
        """Give a working receiver a moment to take the queued posts. The rest are sent after the next start."""
        if outbox := self._outbox:
            deadline = time.monotonic() + _LAST_CHANCE
            while outbox.waiting and self.is_on and not self._failures and time.monotonic() < deadline:
                await asyncio.sleep(0.02)
            await outbox.save()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

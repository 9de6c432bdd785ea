"""Records each scan and each event, and has a thread write them in batches."""

from __future__ import annotations

import asyncio
import logging
import math
import os
import time
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

from controller.history.reader import DamageError, Reader
from controller.history.records import Batch, Entry, Era, Stretch
from controller.history.sampler import Sampler
from controller.history.schema import history_path
from controller.history.writer import Archive
from controller.runtime.clocks import CLOCK_WAS_SET
from controller.runtime.scheduling import start_scheduler
from controller.runtime.state.database import StoreError, check_pages
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause
from controller.scan.block import Tick
from controller.scan.events import Event
from controller.threads import in_own_thread

log = logging.getLogger(__name__)
T = TypeVar("T")

_FIRST_BATCH = 1.0
_UPKEEP, _SHORTEST_UPKEEP = 300.0, 5.0
_LONGEST_WAIT = 5.0
_CHECK_FILE, _CHECK_PAGES = 5.0, 86400.0
_JUMP, _STALL = 2.0, 10.0  # seconds; a longer jump of the clock, or stall, begins a new stretch
_MOST_BYTES_WAITING, _MOST_BATCHES_WAITING, _MOST_EVENTS_WAITING = 8_000_000, 500, 10_000
_LONGEST_TEXT = 2000


def _storable(text: str) -> str:
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()


class History(Watcher):
    """Records a supervisor. While the disk fails, the newest batches and events wait in memory and can be read."""

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor = supervisor
        self._archive = Archive(history_path(folder, supervisor.mode), supervisor.site.keys.history.max_size)
        self._writer, self._readers = ThreadPoolExecutor(1, "history"), ThreadPoolExecutor(1, "trends")
        self._sampler = Sampler(supervisor.site, supervisor.scan)
        self._era = Era()
        self._stretch: Stretch | None = None
        self._tick: Tick | None = None
        self._batches: list[Batch] = []
        self._entries: list[Entry] = []
        self._last_id, self._is_numbered = 0, False
        self._wait, self._due = _FIRST_BATCH, time.monotonic() + _FIRST_BATCH
        self._write_lock = asyncio.Lock()
        self._writing: set[asyncio.Task[bool]] = set()
        self._scheduler: Any = None
        self._tending = False
        self._watching: asyncio.Task[None] | None = None
        self._trouble: str | None = None

    @property
    def _enabled(self) -> bool:
        return self._supervisor.site.keys.history.enabled

    async def start(self) -> None:
        self._scheduler = start_scheduler()
        self._schedule_upkeep(_SHORTEST_UPKEEP)
        first_write = self._write_soon()
        self._watching = asyncio.create_task(self._watch())
        await asyncio.wait([first_write], timeout=_FIRST_BATCH)

    async def _watch(self) -> None:
        """Look for damage that writes would miss: check the file every few seconds, and all its pages daily."""
        pages_due = -math.inf
        while True:
            if self._enabled:
                await self._in_thread(self._archive.check)
            if self._enabled and time.monotonic() >= pages_due:
                pages_due = time.monotonic() + _CHECK_PAGES
                with suppress(StoreError):
                    await self._check_pages()
            await asyncio.sleep(_CHECK_FILE)

    async def _check_pages(self) -> None:
        """Check every page. That can take a minute, so it runs in a thread that nothing else waits for."""

        def run() -> None:
            with Reader(self._archive.path) as reader:
                check_pages(reader.database)

        async with self._setting_aside_if_damaged():
            await asyncio.wrap_future(in_own_thread(run, "history check"))

    def scanned(self) -> None:
        supervisor = self._supervisor
        if reloaded := supervisor.scan is not self._sampler.scan:
            self._end_batch()
            self._sampler = Sampler(supervisor.site, supervisor.scan)
            self._archive.max_size = supervisor.site.keys.history.max_size
            self._due = -math.inf
        if not self._enabled:
            self._stretch, self._batches = None, []
            return
        self._follow_clock(supervisor.scan.tick, reloaded)
        self._sampler.sample(supervisor.bus.readings)
        if self._sampler.is_full or time.monotonic() >= self._due:
            # The first batches are short, so that a bad disk shows at once and even a short run is recorded.
            batch = supervisor.site.keys.history.batch
            self._wait = min(2 * self._wait, max(batch / supervisor.pace.clock.speed, min(batch, _FIRST_BATCH)), batch)
            self._due = time.monotonic() + self._wait
            self._end_batch()
            if self._trouble or self._writing:  # this batch may be dropped, and that must show as a gap
                self._begin_stretch(unbroken=True)
            if not self._writing:
                self._write_soon()

    def _follow_clock(self, tick: Tick, reloaded: bool) -> None:
        before, self._tick = self._tick, tick
        if before is None or self._stretch is None:
            self._begin_stretch(unbroken=False)
            return
        passed, supervisor = tick.now - before.now, self._supervisor
        jump = tick.utc - before.utc - passed
        stalled = passed > max(supervisor.scan.longest_step, _STALL * supervisor.pace.clock.speed)
        was_set = jump > _JUMP and before.utc < CLOCK_WAS_SET <= tick.utc
        if was_set:
            self._era.shift = jump
            self._supervisor.note(Event("run", "", "the clock has been set, and the history's times put right"))
            self._era = Era()
        if abs(jump) > _JUMP:
            self._schedule_upkeep(_SHORTEST_UPKEEP)
        if stalled or reloaded or abs(jump) > _JUMP or tick.utc < before.utc:
            self._begin_stretch(unbroken=not stalled and (was_set or jump <= _JUMP))

    def _begin_stretch(self, unbroken: bool) -> None:
        self._end_batch()
        follows = self._stretch.key if self._stretch and unbroken else ""
        sampler = self._sampler
        self._stretch = Stretch(sampler.layout, self._era, follows, self._supervisor.mode == "emulated", sampler.words)

    def _end_batch(self) -> None:
        if self._stretch and self._sampler.rows:
            waiting = self._batches
            waiting.append(self._sampler.take(self._stretch))
            del waiting[:-_MOST_BATCHES_WAITING]
            while sum(batch.values.nbytes for batch in waiting[1:]) > _MOST_BYTES_WAITING:
                del waiting[0]

    def noted(self, event: Event) -> None:
        texts: dict[str, Any] = {key: _storable(getattr(event, key)) for key in ("subject", "text", "who", "note")}
        if self._enabled:
            self._sampler.journal.noted(self._sampler.rows, event)
        self._last_id += 1
        self._entries.append(Entry(self._last_id, self._era, replace(event, **texts)))
        if len(self._entries) > _MOST_EVENTS_WAITING:
            del self._entries[next((at for at, entry in enumerate(self._entries) if not entry.event.who), 0)]
        elif len(self._entries) == _MOST_EVENTS_WAITING // 10:
            self._due = -math.inf

    async def flush(self) -> bool:
        done, _ = await asyncio.wait([self._write_soon()], timeout=_LONGEST_WAIT)
        return any(task.result() for task in done)

    def causes(self) -> dict[str, Cause]:
        """The history's alarms. The one for a damaged file stands until it is acknowledged."""
        found = {}
        if self._trouble and self._enabled:
            found["history_not_saved"] = Cause(f"the history is not being saved: {self._trouble}")
        if damage := self._archive.damage:
            found["history_damaged"], self._archive.damage = Cause(damage, latch=True), None
        return found

    async def close(self) -> None:
        if self._scheduler:
            self._scheduler.shutdown(wait=False)
        self._scheduler = None
        if self._watching:
            self._watching.cancel()
        self._end_batch()
        await self.flush()
        await asyncio.wait([self._in_thread(self._archive.close)], timeout=_LONGEST_WAIT)
        self._writer.shutdown(wait=False)

    async def read(self, query: Callable[[Reader], T]) -> T:
        """Run a query in a thread, over both written and unwritten data. Raises `StoreError`."""
        latest = [self._sampler.so_far(self._stretch)] if self._stretch and self._sampler.rows else []
        path = self._archive.path if self._enabled else Path(os.devnull)
        reader = Reader(path, self._batches + latest, self._entries.copy(), self._sampler.layout)

        def run() -> T:
            with reader:
                return query(reader)

        async with self._setting_aside_if_damaged():
            return await asyncio.get_running_loop().run_in_executor(self._readers, run)

    @asynccontextmanager
    async def _setting_aside_if_damaged(self) -> AsyncIterator[None]:
        """Set the file aside if a reader in this block finds damage."""
        failures = self._archive.files_set_aside
        try:
            yield
        except DamageError as error:
            with suppress(StoreError):
                await self._in_thread(self._archive.give_up, failures, str(error))
            raise

    def _in_thread(self, work: Callable[..., T], *arguments: Any) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._writer, work, *arguments)

    def _write_soon(self) -> asyncio.Task[bool]:
        task = asyncio.create_task(self._write())
        self._writing.add(task)
        task.add_done_callback(self._writing.discard)
        return task

    async def _write(self) -> bool:
        async with self._write_lock:
            if not self._enabled:
                return True
            failures = self._archive.files_set_aside
            if not await self._try_to_write() and self._archive.files_set_aside > failures:
                await self._try_to_write()
            if self._archive.is_overfull:
                self._schedule_upkeep(0)
            return self._trouble is None

    async def _try_to_write(self) -> bool:
        try:
            if not self._is_numbered:
                written = await self._in_thread(self._archive.last_event)
                self._entries = [entry._replace(id=entry.id + written) for entry in self._entries]
                self._last_id, self._is_numbered = self._last_id + written, True
            batches, entries = self._batches.copy(), self._entries.copy()
            await self._in_thread(self._archive.write, batches, entries)
        except Exception as error:  # whatever is wrong with the history, control goes on
            self._trouble = str(error) if isinstance(error, StoreError) else repr(error)
            return False
        done = {id(batch) for batch in batches}
        self._batches = [batch for batch in self._batches if id(batch) not in done]
        self._entries = [entry for entry in self._entries if not entries or entry.id > entries[-1].id]
        self._trouble = None
        return True

    def _schedule_upkeep(self, delay: float) -> None:
        """Schedule `tend`, which schedules itself again when it ends."""
        if self._scheduler and not self._tending:
            when = datetime.now(UTC) + timedelta(seconds=delay)
            self._scheduler.add_job(self.tend, "date", run_date=when, id="upkeep", replace_existing=True)

    async def tend(self) -> None:
        """Thin and prune in short steps, so that batches can be written in between."""
        self._tending = True
        try:
            while self._enabled and await self._in_thread(self._archive.tend):
                pass
        except asyncio.CancelledError:  # Stoker is stopping; the scheduler would log this as a failure
            pass
        except Exception as error:
            if not self._trouble:
                log.warning("cannot thin or prune the history: %s", error)
        finally:
            self._tending = False
            self._schedule_upkeep(min(_UPKEEP, max(_UPKEEP / self._supervisor.pace.clock.speed, _SHORTEST_UPKEEP)))

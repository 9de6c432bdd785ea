"""Keeps the ledger of a running site: collects a row from each scan, and has a thread book and save them."""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from controller.history.booking import Booker
from controller.history.ledger import Index, Ledger, LedgerFile, ledger_path
from controller.history.schema import history_path
from controller.history.tally import Plan, Tally
from controller.runtime.clocks import CLOCK_WAS_SET, is_simulated
from controller.runtime.state.database import StoreError
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.alarms import Cause
from controller.scan.scan import Scan
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

T = TypeVar("T")

_MOST_CELLS, _MOST_CELLS_WAITING, _MOST_BATCHES_WAITING = 20_000, 1_000_000, 1000
_SHORTEST_BATCH, _LONGEST_WAIT = 1.0, 5.0
_LONGEST_STOP, _TIME_TO_SET = 400 * DAY, HOUR


class Bookkeeper(Watcher):
    """Rows wait in memory while the clock is in doubt, and booked hours while the disk fails.

    If the oldest rows must be dropped, the meters still catch up, and those hours show as not measured.
    """

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor = supervisor
        self._file, self._booker = LedgerFile(ledger_path(history_path(folder, supervisor.mode))), Booker()
        self._thread = ThreadPoolExecutor(1, "ledger")
        self._is_real = supervisor.mode != "emulated" and not is_simulated(supervisor.pace.clock)
        self._scan: Scan | None = None
        self._rows: list[list[Any]] = []
        self._batches: list[tuple[Plan, Array]] = []
        self._unbooked: list[tuple[Plan, Array]] = []  # only the thread uses these
        self._due: float | None = None
        self._check_due = -math.inf
        self._writing: asyncio.Future[bool] | None = None
        self._trouble: str | None = None

    def scanned(self) -> None:
        supervisor, rows = self._supervisor, self._rows
        if not supervisor.site.keys.history.enabled:
            return
        if supervisor.scan is not self._scan:
            self._end_batch()
            self._scan, self._tally = supervisor.scan, Tally(supervisor.site, supervisor.scan.program)
        elif rows and (len(rows) * len(rows[0]) > _MOST_CELLS or supervisor.scan.tick.utc < rows[-1][0]):
            self._end_batch()
            self._due = -math.inf if len(self._batches) > _MOST_CELLS_WAITING // _MOST_CELLS // 4 else self._due
        self._rows.append(self._tally.row(supervisor.scan.tick))
        if self._due is None:
            batch = supervisor.site.keys.history.batch
            self._due = time.monotonic() + max(batch / supervisor.pace.clock.speed, min(batch, _SHORTEST_BATCH))
        if time.monotonic() >= self._due and (self._writing is None or self._writing.done()):
            self._due, self._writing = None, self._in_thread(self._write)

    def _end_batch(self) -> None:
        if self._rows:
            try:
                self._batches.append((self._tally.plan, np.array(self._rows, float)))
            except (TypeError, ValueError) as error:  # an added block keeps a value that is no number
                self._trouble = repr(error)
            self._rows = []
            _drop_oldest(self._batches)

    def _in_thread(self, work: Callable[[], T]) -> asyncio.Future[T]:
        """Hand the rows so far to the thread, and run `work` there. A real clock dates them as it stands now."""
        self._end_batch()
        tick, batches, self._batches = self._supervisor.scan.tick, self._batches, []
        offset = tick.utc - tick.now

        def run() -> T:
            self._unbooked += batches
            for _, table in self._unbooked if self._is_real else ():
                table[:, 0] = table[:, 1] + offset
            _drop_oldest(self._unbooked)
            return work()

        return asyncio.get_running_loop().run_in_executor(self._thread, run)

    def _with_ledger(self, work: Callable[[Ledger], T], again: bool = True) -> T:
        """Book the waiting rows, and run `work`. If that finds damage, try again with what has been rescued."""
        failures = self._file.files_set_aside
        try:
            with self._file.opened() as ledger:
                while self._unbooked and not (self._is_real and self._doubts_clock(ledger.index)):
                    self._file.unsaved |= self._booker.book(ledger, *self._unbooked[0], self._is_real)
                    del self._unbooked[0]
                return work(ledger)
        except StoreError:
            if self._file.files_set_aside == failures or not again:
                raise
        return self._with_ledger(work, again=False)

    def _doubts_clock(self, index: Index) -> bool:
        """Whether the rows wait: for as long as the clock is not set, or for a while if it is far from the ledger's."""
        utc, began = self._unbooked[0][1][0, :2]
        is_far = index.since is not None and not -DAY < utc - index.until < _LONGEST_STOP
        return not utc >= CLOCK_WAS_SET or (is_far and self._unbooked[-1][1][-1, 1] - began < _TIME_TO_SET)

    def _write(self) -> bool:
        if not (self._unbooked or self._file.unsaved):
            return True
        try:
            if time.monotonic() >= self._check_due:
                self._check_due = time.monotonic() + DAY
                with suppress(StoreError):
                    self._file.check_sheets()
            self._with_ledger(lambda ledger: None)
            self._file.save()
            self._trouble = None
        except Exception as error:  # whatever is wrong with the ledger, control goes on
            self._trouble = str(error) if isinstance(error, StoreError) else repr(error)
        return self._trouble is None

    async def read(self, query: Callable[[Ledger], T]) -> T:
        """Run a query in the thread, on the ledger up to the latest scan. Raises `StoreError`."""
        if not self._supervisor.site.keys.history.enabled:
            raise StoreError("this site keeps no figures, since `history.enabled` is false")
        return await self._in_thread(lambda: self._with_ledger(query))

    def causes(self) -> dict[str, Cause]:
        """The ledger's alarms. The one for a damaged file stands until it is acknowledged."""
        found = {}
        if self._trouble and self._supervisor.site.keys.history.enabled:
            found["history_not_saved.figures"] = Cause(f"the figures are not being saved: {self._trouble}")
        if (self._writing is None or self._writing.done()) and (damage := self._file.damage):
            found["history_damaged.figures"], self._file.damage = Cause(damage, latch=True), None
        return found

    async def close(self) -> None:
        self._in_thread(self._write)
        await asyncio.wait([self._in_thread(self._file.close)], timeout=_LONGEST_WAIT)
        self._thread.shutdown(wait=False)


def _drop_oldest(waiting: list[tuple[Plan, Array]]) -> None:
    while len(waiting) > _MOST_BATCHES_WAITING or sum(table.size for _, table in waiting[1:]) > _MOST_CELLS_WAITING:
        del waiting[0]

"""The task of one connection: it polls its devices in turn, sends their writes, and retries lost ones with backoff."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field

from drivers.driver import Batch, DeviceError, Driver, batches_of
from drivers.points import Device, Point
from drivers.readings import Outcome, Rank, Readings, Write
from drivers.write_queue import WriteQueue

log = logging.getLogger(__name__)

_BACKOFF = (0.0, 0.5, 1.0, 2.0, 4.0)
_FIRST_TRIES = 3
_OVERLOADED_AFTER = 15.0
_OVERLOAD_STANDS = 30.0


@dataclass(eq=False)
class _Station:
    """One device on a link, with its due reads, unconfirmed writes and failures."""

    device: Device
    batches: dict[float, Batch] = field(default_factory=dict)
    due: dict[float, float] = field(default_factory=dict)
    unconfirmed: list[Outcome] = field(default_factory=list)
    is_new: bool = True
    failures: int = 0
    retry_at: float = 0.0
    quiet_until: float = 0.0


class Link:
    """Runs one connection, starting once `after` is done. `timer` is the clock that `Write.issued` refers to."""

    def __init__(
        self,
        driver: Driver,
        devices: Sequence[Device],
        readings: Readings,
        timer: Callable[[], float] | None = None,
        after: Awaitable[object] | None = None,
    ) -> None:
        self._driver = driver
        self._readings = readings
        self._timer = timer or readings.clock
        self._stations: dict[str, _Station] = {}
        self._queue = WriteQueue()
        self._sending: list[Write] = []
        self.change(devices, readings, {})
        self._turn = asyncio.Lock()
        self._wake = asyncio.Event()
        self._asked: asyncio.Future[None] | None = None
        self._everything = False
        self._reserved_until = self._busy_since = 0.0
        self._overloaded_at = -math.inf
        self._task = asyncio.create_task(self._run(after))
        self.idle = asyncio.Event()
        self.idle.set()

    def change(self, devices: Sequence[Device], readings: Readings, successors: Mapping[Point, Point]) -> None:
        """Switch to a reloaded site. `successors` maps old outputs to the new ones that are written the same way."""
        before, stations = self._stations, {}
        for device in sorted(devices, key=lambda device: device.name not in before):
            alike = [station for station in before.values() if station.device.unit_id == device.unit_id]
            if alike:
                station = before.pop(next((s for s in alike if s.device.name == device.name), alike[0]).device.name)
                if station.failures and (why := self._readings.down.get(station.device.name)):
                    readings.down[device.name] = why
            else:
                station = _Station(device, failures=2 if device.name in readings.down else 0)
            shapes, batches = {batch.shape for batch in station.batches.values()}, batches_of(device)
            station.due = {p: due for p, due in station.due.items() if p in batches and batches[p].shape in shapes}
            station.device, station.batches, stations[device.name] = device, batches, station
        for gone in before.values():
            gone.batches = {}
        self._stations, self._readings = {device.name: stations[device.name] for device in devices}, readings
        for write in [*self._sending, *(each.write for s in stations.values() for each in s.unconfirmed)]:
            write.point = successors.get(write.point, write.point)
        self._queue.carry_over(successors)
        lives = (point.stale_after - point.poll for device in devices for point in device.points if point.readable)
        self._queue.shelf_life = min(lives, default=_OVERLOADED_AFTER)

    @property
    def name(self) -> str:
        """The name of the link's first device."""
        return next(iter(self._stations))

    @property
    def overloaded(self) -> bool:
        """Whether the link was recently busy without a break for a long time, although its devices answer."""
        return self._readings.clock() - self._overloaded_at < _OVERLOAD_STANDS

    @property
    def round_time(self) -> float:
        return self._queue.round_time

    @property
    def any_up(self) -> bool:
        return any(not station.failures for station in self._stations.values())

    def poll(self, everything: bool = False) -> asyncio.Future[None]:
        """Ask for a round of reads. The future is done when the devices that are up have answered.

        With `everything`, the round also reads slow points and lost devices, and waits for them.
        """
        self._asked = self._asked or asyncio.get_running_loop().create_future()
        self._everything |= everything
        self._wake_up()
        return self._asked

    def queue(self, write: Write) -> None:
        """Queue a write. It replaces an unsent write to the same point."""
        if write.issued is None:
            write.issued = self._timer()
        self._queue.add(write)
        self._wake_up()

    async def read_now(self, batch: Batch, into: Readings) -> None:
        """Read at once, even from a device that is in backoff. Raises `DeviceError`."""
        async with self._turn:
            await self._driver.read(batch, into)

    async def write_now(self, write: Write) -> None:
        """Write at once, even to a device that is in backoff. Raises `DeviceError`."""
        async with self._turn:
            (refusal,) = await self._driver.write(self._stations[write.point.device].device, [write])
        if refusal:
            raise DeviceError(refusal)

    async def close(self) -> None:
        while not self._task.done():  # a library's own timeout can swallow one cancellation
            self._task.cancel()
            await asyncio.wait([self._task], timeout=0.1)
        await self._driver.close()

    def _wake_up(self) -> None:
        if self.idle.is_set():
            self._busy_since = self._readings.clock()
        self.idle.clear()
        self._wake.set()

    async def _run(self, after: Awaitable[object] | None) -> None:
        if after:
            async with self._turn:
                await after
        while True:
            await self._wake.wait()
            async with self._turn:
                await self._send_writes()
                self._wake.clear()
                asked, everything = self._asked, self._everything
                self._asked, self._everything = None, False
                if asked:
                    await self._round(asked, everything)
            if self._queue:
                self._wake.set()
            if not self._wake.is_set():
                self.idle.set()
            elif self._readings.clock() - self._busy_since > _OVERLOADED_AFTER:
                self._overloaded_at = self._readings.clock()

    async def _round(self, asked: asyncio.Future[None], everything: bool) -> None:
        lost, reading = self._lost(), 0.0
        for number, station in enumerate([s for s in self._stations.values() if not s.failures]):
            if number:
                await self._send_writes(in_round=True)
            began = self._readings.clock()
            if not station.failures:
                await (self._read_first(station) if station.is_new else self._read(station, everything))
            reading += 0.0 if station.failures else self._readings.clock() - began
        self._queue.end_round(reading)
        if everything:
            for station in lost:
                await asyncio.sleep(station.quiet_until - time.monotonic())
                await self._read(station, everything)
        if not asked.cancelled():
            asked.set_result(None)
        if not self._asked:  # no round is waiting, so retry at once a device that has just missed a reply
            lost = self._lost()
        if lost and not everything:
            await self._retry(lost)

    async def _read_first(self, station: _Station) -> None:
        """Read a new device, with retries within its timeout. It has no readings, so a miss would trip interlocks."""
        station.is_new, deadline = False, time.monotonic() + station.device.timeout
        for _ in range(_FIRST_TRIES):
            await self._read(station, everything=True)
            if not (station.failures and station.quiet_until <= time.monotonic() < deadline):
                return

    def _lost(self) -> list[_Station]:
        return sorted((s for s in self._stations.values() if s.failures), key=lambda s: s.retry_at)

    async def _retry(self, lost: list[_Station]) -> None:
        """Retry lost devices until one fails, so that they cost a round at most one timeout."""
        await asyncio.sleep(0.005)  # lets the scan that waited for this round queue its writes first
        for station in lost:
            await self._send_writes()
            if time.monotonic() < max(station.retry_at, self._reserved_until if station.failures > 1 else 0.0):
                return
            began = time.monotonic()
            await self._read(station, everything=True)
            if station.failures and (wasted := time.monotonic() - began) > 0.05:
                if self.any_up:  # the devices that are up now get the line for at least as long
                    longest = 3 * station.device.timeout + station.device.connect_delay  # any more was a stall
                    self._reserved_until = time.monotonic() + min(wasted, longest)
                return

    async def _read(self, station: _Station, everything: bool) -> None:
        now, done = self._readings.clock(), set[Batch]()
        try:
            while due := [  # a reload meanwhile brings new batches, which are read too
                (period, batch)
                for period, batch in station.batches.items()
                if batch not in done and (everything or not period or now >= station.due.get(period, -math.inf))
            ]:
                period, batch = due[0]
                await self._driver.read(batch, self._readings)
                done.add(batch)
                if station.batches.get(period) is batch:
                    station.due[period] = now + period * 0.98
        except Exception as error:  # a fault in one driver call must not end the link's task
            self._lose(station, error)
            return
        if station.failures > 1:
            log.info("device %s is back", station.device.name)
        station.failures = 0
        self._readings.down.pop(station.device.name, None)
        self._readings.report(station.unconfirmed)
        station.unconfirmed.clear()

    def _lose(self, station: _Station, error: Exception) -> None:
        expected = isinstance(error, DeviceError)
        why = str(error) if expected else f"the driver failed: {error!r}"
        if station.failures == 1:  # one missed reply is not yet a loss
            log.warning("device %s is lost: %s", station.device.name, why, exc_info=None if expected else error)
        now = time.monotonic()
        quiet = error.quiet if isinstance(error, DeviceError) else 0.0
        station.quiet_until = now + quiet
        station.retry_at = now + (quiet or _BACKOFF[min(station.failures, len(_BACKOFF) - 1)])
        station.failures += 1
        self._busy_since = self._readings.clock()
        if station in self._stations.values():
            self._readings.down[station.device.name] = why

    async def _send_writes(self, in_round: bool = False) -> None:
        """Send queued writes one request at a time, so that reads or a more urgent write can go in between."""
        while first := self._queue.first(in_round or self._asked is not None):
            station, alike = self._stations[first.point.device], self._queue.like(first)
            together = None if station.failures else getattr(self._driver, "together", None)
            writes = together(station.device, alike) if together else list(alike)
            self._queue.take(writes)
            began, self._sending, rank = self._readings.clock(), writes, writes[0].rank
            was_up = not station.failures
            await self._write(station, writes)
            if was_up and (in_round or self._asked):
                self._queue.spend(rank, self._readings.clock() - began)

    async def _write(self, station: _Station, writes: list[Write]) -> None:
        refusals: Sequence[str | None] = ["the device is not answering"] * len(writes)
        if not station.failures:
            try:
                refusals = await self._driver.write(station.device, writes)
            except Exception as error:  # as in `_read`
                self._lose(station, error)
                refusals = [str(error)] * len(writes)
        now = self._timer()
        for write, refusal in zip(writes, refusals, strict=True):
            point, delay = write.point, 0.0 if write.issued is None else now - write.issued
            outcome = Outcome(write, self._driver.held(point, write.value), refusal, delay)
            self._readings.writes[station.device.name, refusal is None] += 1
            if point.readable and write.rank != Rank.HEARTBEAT:
                station.unconfirmed.append(outcome)
                station.due.pop(point.poll, None)
            else:
                self._readings.report([outcome])

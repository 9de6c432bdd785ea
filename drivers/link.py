"""One connection's task: it polls its devices in turn, sends their writes, and backs off the dead."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.driver import Batch, DeviceError, Driver
from drivers.points import Device, Point
from drivers.readings import Outcome, Readings, Write

log = logging.getLogger(__name__)

_BACKOFF = (0.0, 0.5, 1.0, 2.0, 4.0)


@dataclass
class _Station:
    """A device, and where the link stands with it."""

    device: Device
    batches: dict[float, Batch]
    due: dict[float, float] = field(default_factory=dict)
    queued: dict[int, tuple[Write, float]] = field(default_factory=dict)
    unconfirmed: dict[int, Outcome] = field(default_factory=dict)
    failures: int = 0
    retry_at: float = 0.0
    quiet_until: float = 0.0


def _batches(device: Device) -> dict[float, Batch]:
    by_period: dict[float, list[Point]] = {}
    for point in device.points:
        by_period.setdefault(point.poll, []).append(point)
    return {period: Batch(device, tuple(points)) for period, points in sorted(by_period.items())}


class Link:
    def __init__(self, driver: Driver, devices: Sequence[Device], readings: Readings) -> None:
        self._driver = driver
        self._readings = readings
        self._stations = {device.name: _Station(device, _batches(device)) for device in devices}
        for name in self._stations.keys() & readings.down:
            self._stations[name].failures = 2
        self._turn = asyncio.Lock()
        self._wake = asyncio.Event()
        self._asked: asyncio.Future[None] | None = None
        self._everything = False
        self._reserved_until = 0.0
        self._task = asyncio.create_task(self._run())
        self.idle = asyncio.Event()
        self.idle.set()

    @property
    def any_up(self) -> bool:
        return any(not station.failures for station in self._stations.values())

    def poll(self, everything: bool = False) -> asyncio.Future[None]:
        """Ask for a round of reads. The result is ready when the devices that are up have answered.

        With `everything`, slow points and dead devices are read too, and waited for.
        """
        self._asked = self._asked or asyncio.get_running_loop().create_future()
        self._everything |= everything
        self._stir()
        return self._asked

    def queue(self, write: Write) -> None:
        """Send this as soon as the line is free. It replaces an unsent write to the same point."""
        self._stations[write.point.device].queued[write.point.slot] = write, self._readings.clock()
        self._stir()

    async def read_now(self, batch: Batch, into: Readings) -> None:
        """Read outside the rounds, whatever the device's backoff. Raises `DeviceError`."""
        async with self._turn:
            await self._driver.read(batch, into)

    async def write_now(self, write: Write) -> None:
        """Write outside the rounds, whatever the device's backoff. Raises `DeviceError`."""
        async with self._turn:
            (refusal,) = await self._driver.write(self._stations[write.point.device].device, [write])
        if refusal:
            raise DeviceError(refusal)

    async def close(self) -> None:
        while not self._task.done():  # a library's own timeout can swallow one cancellation
            self._task.cancel()
            await asyncio.wait([self._task], timeout=0.1)
        await self._driver.close()

    def _stir(self) -> None:
        self.idle.clear()
        self._wake.set()

    async def _run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            asked, everything = self._asked, self._everything
            self._asked, self._everything = None, False
            async with self._turn:
                await self._send_writes()
                if asked:
                    await self._round(asked, everything)
            if not self._wake.is_set():
                self.idle.set()

    async def _round(self, asked: asyncio.Future[None], everything: bool) -> None:
        dead = self._dead()
        for station in [s for s in self._stations.values() if not s.failures]:
            await self._read(station, everything)
            await self._send_writes()
        if everything:
            for station in dead:
                await asyncio.sleep(station.quiet_until - time.monotonic())
                await self._read(station, everything)
        if not asked.cancelled():
            asked.set_result(None)
        if not self._asked:  # no round is waiting, so one that has just missed a reply is asked again at once
            dead = self._dead()
        if dead and not everything:
            await self._retry(dead)

    def _dead(self) -> list[_Station]:
        return sorted((s for s in self._stations.values() if s.failures), key=lambda s: s.retry_at)

    async def _retry(self, dead: list[_Station]) -> None:
        """Try dead devices until one fails, so that they take at most one timeout from a round."""
        await asyncio.sleep(0.005)  # lets the scan that waited for this round queue its writes first
        for station in dead:
            await self._send_writes()
            if time.monotonic() < max(station.retry_at, self._reserved_until if station.failures > 1 else 0.0):
                return
            began = time.monotonic()
            await self._read(station, everything=True)
            if station.failures and (lost := time.monotonic() - began) > 0.05:
                if self.any_up:  # the living get the line for at least as long
                    self._reserved_until = time.monotonic() + lost
                return

    async def _read(self, station: _Station, everything: bool) -> None:
        now = self._readings.clock()
        try:
            for period, batch in station.batches.items():
                if everything or now >= station.due.get(period, -math.inf):
                    await self._driver.read(batch, self._readings)
                    station.due[period] = now + period * 0.98
        except Exception as error:  # a fault in one driver call must not end the link's task
            self._lose(station, error)
            return
        if station.failures > 1:
            log.info("device %s is back", station.device.name)
        station.failures = 0
        self._readings.down.pop(station.device.name, None)
        self._readings.report(station.unconfirmed.values())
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
        self._readings.down[station.device.name] = why

    async def _send_writes(self) -> None:
        for station in self._stations.values():
            if station.queued:
                await self._write(station)

    async def _write(self, station: _Station) -> None:
        queued, station.queued = station.queued, {}
        sending: list[tuple[Outcome, float]] = []
        for slot, (write, queued_at) in queued.items():
            outcome = Outcome(write, self._driver.held(write.point, write.value))
            earlier = station.unconfirmed.get(slot)
            if write.always or earlier or outcome.held != self._readings.value(write.point):
                sending.append((outcome, queued_at))
                station.due.pop(write.point.poll, None)
            station.unconfirmed[slot] = outcome
        refusals: Sequence[str | None] = ["the device is not answering"] * len(sending)
        if sending and not station.failures:
            try:
                refusals = await self._driver.write(station.device, [outcome.write for outcome, _ in sending])
            except Exception as error:  # as in `_read`
                self._lose(station, error)
                refusals = [str(error)] * len(sending)
        now = self._readings.clock()
        for (outcome, queued_at), refusal in zip(sending, refusals, strict=True):
            outcome.error, outcome.delay = refusal, now - queued_at
            self._readings.writes[station.device.name, refusal is None] += 1

"""Switches a bus to a reloaded site without a gap in its readings."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from drivers.bus import Bus
from drivers.driver import Batch, batches_of
from drivers.link import Link
from drivers.points import Device, Endpoint, Point, by_endpoint
from drivers.readings import Readings

_TRIES = 2


class Changeover:
    """One switch to a reloaded site. Its new points are read every `period` while the old site still runs."""

    def __init__(self, bus: Bus, devices: list[Device], period: float) -> None:
        self._bus, self._devices, self._period = bus, devices, period
        self._readings = Readings([point for device in devices for point in device.points], bus.readings.clock)
        self._opened: dict[Endpoint, Link] = {}
        self._unread: dict[Endpoint, list[Batch]] = {}
        self._tasks: dict[Endpoint, asyncio.Task[None]] = {}
        self._over = False
        known = {(d.endpoint, p, batch.shape) for d in bus.devices for p, batch in batches_of(d).items()}
        in_use = {str(endpoint) for endpoint in bus.links}
        for endpoint, sharing in by_endpoint(devices).items():
            new = [b for d in sharing for p, b in batches_of(d).items() if (endpoint, p, b.shape) not in known]
            if str(endpoint) not in in_use:
                self._opened[endpoint] = bus.open_link(endpoint, sharing, self._readings)
            elif endpoint not in bus.links or not new:  # a link with new settings must wait for the old one
                continue
            self._unread[endpoint] = new
            self._tasks[endpoint] = asyncio.create_task(self._read_ahead(endpoint, new))

    @property
    def is_ready(self) -> bool:
        return all(self._is_lost(batch.device) for batches in self._unread.values() for batch in batches)

    def _is_lost(self, device: Device) -> bool:
        """Whether this unit is down. It is then skipped, since its timeout would delay the others on its line."""
        bus, unit = self._bus, (device.endpoint, device.unit_id)
        return any((old.endpoint, old.unit_id) == unit and old.name in bus.readings.down for old in bus.devices)

    async def _read_ahead(self, endpoint: Endpoint, batches: list[Batch]) -> None:
        tries = 0
        while not self._over:
            tries += 1
            if endpoint in self._opened:
                await asyncio.shield(self._opened[endpoint].poll(everything=tries <= _TRIES))
                answered = not any(batch.device.name in self._readings.down for batch in batches)
            else:
                answered = all([await self._read(self._bus.links[endpoint], batch) for batch in batches])
            if answered or tries >= _TRIES:
                self._unread.pop(endpoint, None)
            await asyncio.sleep(self._period)

    async def _read(self, link: Link, batch: Batch) -> bool:
        if self._over or self._is_lost(batch.device):
            return True
        with suppress(Exception):  # the link will meet the fault again, and report it
            await link.read_now(batch, self._readings)
            return True
        return False

    def cancel(self) -> None:
        self._end()
        for endpoint, link in self._opened.items():
            self._bus.drop_link(endpoint, link)

    def _end(self) -> None:
        """Stop reading ahead. A request on a link that stays in use is allowed to finish."""
        self._over = True
        for endpoint in self._opened:
            self._tasks[endpoint].cancel()

    def switch(self) -> None:
        self._end()
        bus, before = self._bus, self._bus.readings
        old = {(d.place_of(point), point.layout): point for d in bus.devices for point in d.points}
        written = {(d.place_of(p), p.encoding): p for d in bus.devices for p in d.points if p.writable}
        pairs: list[tuple[Point, Point]] = []
        successors: dict[Point, Point] = {}
        for device in self._devices:
            for point in device.points:
                if point.readable and (same := old.get((device.place_of(point), point.layout))):
                    pairs.append((same, point))
                if point.writable and (same := written.get((device.place_of(point), point.encoding))):
                    successors[same] = point
        self._readings.inherit(before, pairs)
        self._readings.writes = before.writes
        for outcome in before.freeze().outcomes:
            if outcome.write.point in successors:
                outcome.write.point = successors[outcome.write.point]
                self._readings.report([outcome])
        bus.change(self._devices, self._readings, self._opened, successors)

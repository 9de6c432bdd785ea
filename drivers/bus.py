"""The bus: all of a site's links behind one object, and how they switch to a reloaded site."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from drivers.driver import Batch, Driver, batches_of
from drivers.link import Link
from drivers.points import Device, Endpoint, Point, by_endpoint
from drivers.protocol import open_driver
from drivers.readings import Readings, Write

_NOTICEABLE_WAIT = 0.05
_TRIES = 2


class Bus:
    """A site's links. Each runs in its own task, so that no device waits for one on another connection."""

    def __init__(
        self,
        devices: list[Device],
        clock: Callable[[], float],
        opener: Callable[[Endpoint], Driver] = open_driver,
        lost: Mapping[str, str] | None = None,
        timer: Callable[[], float] | None = None,
    ) -> None:
        """`lost` gives the devices that are already known to be down, and why. `timer` is the scan's clock."""
        self.readings = Readings([point for device in devices for point in device.points], clock)
        self.readings.down.update(lost or {})
        self.devices = devices
        self.links: dict[Endpoint, Link] = {}
        self._opener, self._timer = opener, timer
        self._late: set[Link] = set()
        self._closing: dict[asyncio.Task[None], str] = {}
        self.change(devices, self.readings, {}, {})

    def open_link(self, endpoint: Endpoint, devices: list[Device], readings: Readings) -> Link:
        """Make a link. It starts once any earlier link to its address has closed, as a port may accept only one."""
        earlier = [task for task, address in self._closing.items() if address == str(endpoint)]
        return Link(self._opener(endpoint), devices, readings, self._timer, earlier[-1] if earlier else None)

    def drop_link(self, endpoint: Endpoint, link: Link) -> None:
        """Close a link in the background."""
        self._late.discard(link)
        self._closing[task := asyncio.create_task(link.close())] = str(endpoint)
        task.add_done_callback(self._closing.pop)

    def change(
        self,
        devices: list[Device],
        readings: Readings,
        opened: Mapping[Endpoint, Link],
        successors: Mapping[Point, Point],
    ) -> None:
        """Switch to a new set of devices. A link that stays in use keeps its connection and its queued writes."""
        groups = by_endpoint(devices)
        for endpoint in self.links.keys() - groups.keys():
            self.drop_link(endpoint, self.links.pop(endpoint))
        for endpoint, sharing in groups.items():
            if endpoint in self.links:
                self.links[endpoint].change(sharing, readings, successors)
            elif endpoint in opened:
                self.links[endpoint] = opened[endpoint]
            else:
                self.links[endpoint] = self.open_link(endpoint, sharing, readings)
        self.devices, self.readings = devices, readings
        self.link_of = {device.name: self.links[device.endpoint] for device in devices}

    async def read_everything(self, also_lost: bool = True) -> None:
        """Read every point, or time out on it. Without `also_lost`, lost devices are tried only in their turn."""
        began = time.monotonic()
        await asyncio.wait([link.poll(everything=also_lost) for link in self.links.values()])
        if time.monotonic() - began > _NOTICEABLE_WAIT and (aged := self._links_with_old_readings()):
            await asyncio.wait([link.poll() for link in aged])

    def _links_with_old_readings(self) -> set[Link]:
        """The links whose readings are halfway to stale, as happens while waiting for a silent device elsewhere."""
        return {
            self.link_of[device.name]
            for device in self.devices
            if device.name not in self.readings.down
            and any(
                (self.readings.age(point) or 0) > point.stale_after / 2 for point in device.points if point.readable
            )
        }

    async def poll(self, patience: float, everything: bool = False) -> None:
        """Start a round of reads. Wait up to `patience` seconds, but not for links that were late last time."""
        awaited = []
        for link in self.links.values():
            caught_up = link.idle.is_set()
            answer = link.poll(everything)
            if link not in self._late and link.any_up:
                awaited.append((link, answer))
            elif caught_up:
                self._clear_late_if_prompt(link, answer, patience)
        if awaited:
            await asyncio.wait([answer for _, answer in awaited], timeout=patience)
            self._late.update(link for link, answer in awaited if not answer.done())

    def _clear_late_if_prompt(self, link: Link, answer: asyncio.Future[None], patience: float) -> None:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + patience
        answer.add_done_callback(lambda _: self._late.discard(link) if loop.time() <= deadline else None)

    def write(self, writes: Iterable[Write]) -> None:
        for write in writes:
            self.link_of[write.point.device].queue(write)

    async def flush(self) -> None:
        """Return when every queued write has been sent or has failed."""
        for link in list(self.links.values()):
            await link.idle.wait()

    async def close(self) -> None:
        await asyncio.gather(*(link.close() for link in self.links.values()), *self._closing)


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

"""The bus: all of a site's links, behind the one object that the supervisor polls and writes to."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping

from drivers.driver import Driver
from drivers.link import Link
from drivers.points import Device, Endpoint, Point, by_endpoint
from drivers.protocol import open_driver
from drivers.readings import Readings, Write

_NOTICEABLE_WAIT = 0.05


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

"""All of a site's links, as the supervisor sees them."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterable, Mapping

from drivers.driver import Driver, open_driver
from drivers.link import Link
from drivers.points import Device, Endpoint, by_endpoint
from drivers.readings import Readings, Write

_NOTICEABLE_WAIT = 0.05


class Bus:
    """Each link runs in its own task, so that no device waits for one on another connection."""

    def __init__(
        self,
        devices: list[Device],
        clock: Callable[[], float],
        opener: Callable[[Endpoint], Driver] = open_driver,
        lost: Mapping[str, str] | None = None,
    ) -> None:
        """`lost` names devices that are known to be down already, and why."""
        self.readings = Readings([point for device in devices for point in device.points], clock)
        self.readings.down.update(lost or {})
        self.link_of: dict[str, Link] = {}
        self._devices = devices
        self._links: list[Link] = []
        self._late: set[Link] = set()
        for endpoint, sharing in by_endpoint(devices).items():
            link = Link(opener(endpoint), sharing, self.readings)
            self._links.append(link)
            self.link_of.update(dict.fromkeys((device.name for device in sharing), link))

    async def read_everything(self, also_lost: bool = True) -> None:
        """Return when every point has been read or has timed out. Lost devices can be left to their backoff."""
        began = time.monotonic()
        await asyncio.wait([link.poll(everything=also_lost) for link in self._links])
        if time.monotonic() - began > _NOTICEABLE_WAIT and (aged := self._links_with_stale_points()):
            await asyncio.wait([link.poll() for link in aged])

    def _links_with_stale_points(self) -> set[Link]:
        """Waiting for a silent device has aged what the others gave."""
        return {
            self.link_of[device.name]
            for device in self._devices
            if device.name not in self.readings.down
            and any(self.readings.quality(point)[0] == "stale" for point in device.points)
        }

    async def poll(self, patience: float) -> None:
        """Start a round of reads, and wait up to `patience` for the links that answered the last one in time."""
        awaited = []
        for link in self._links:
            caught_up = link.idle.is_set()
            answer = link.poll()
            if link not in self._late and link.any_up:
                awaited.append((link, answer))
            elif caught_up:
                self._forgive_if_prompt(link, answer, patience)
        if awaited:
            await asyncio.wait([answer for _, answer in awaited], timeout=patience)
            self._late.update(link for link, answer in awaited if not answer.done())

    def _forgive_if_prompt(self, link: Link, answer: asyncio.Future[None], patience: float) -> None:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + patience
        answer.add_done_callback(lambda _: self._late.discard(link) if loop.time() <= deadline else None)

    def write(self, writes: Iterable[Write]) -> None:
        for write in writes:
            self.link_of[write.point.device].queue(write)

    async def flush(self) -> None:
        """Return when every queued write has been sent or has failed."""
        for link in self._links:
            await link.idle.wait()

    async def close(self) -> None:
        await asyncio.gather(*(link.close() for link in self._links))

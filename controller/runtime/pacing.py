"""When scans happen: at a steady interval, or in lock-step with a simulator."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Callable

from controller.runtime.clocks import Clock, LockstepClock
from controller.runtime.scheduling import ScheduledJobs
from controller.scan.alarms import Cause
from controller.scan.planner import InlineJobs
from controller.scan.program import Program
from controller.site.site import Site
from drivers.bus import Bus
from drivers.driver import Batch, DeviceError
from drivers.readings import Readings, Write

log = logging.getLogger(__name__)

_SHORTEST_SPED_PERIOD = 0.05
_LEAST_LATENESS = 0.5
_LATE_ALARM_STANDS = 30.0
_MOST_SCANS_INTEGRATED = 5
_LONGEST_LOCKSTEP = 3600.0
_EAGER_POLLS = 20


class _StallFreeClock:
    """A monotonic clock that skips Stoker's own stalls, so that they do not make a device's readings stale."""

    def __init__(self) -> None:
        self.missed = 0.0
        self._gap = 0.0
        self._limit = math.inf

    def __call__(self) -> float:
        return min(time.monotonic(), self._limit) - self.missed

    def watch(self, gap: float) -> None:
        """From now on, count it as a stall if the event loop does not turn for more than twice `gap`."""
        self._gap = gap
        if self._limit == math.inf:
            self._beat()

    @property
    def stalled(self) -> float:
        """The total seconds stalled, including a stall that has only just ended."""
        return time.monotonic() - self()

    def _beat(self) -> None:
        now = time.monotonic()
        self.missed += max(now - self._limit, 0.0)
        self._limit = now + 2 * self._gap
        asyncio.get_running_loop().call_later(self._gap, self._beat)


class SteadyPace:
    """Starts reads at a fixed interval. A scan waits at most half a period for them; missed scans are skipped."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._bus: Bus | None = None
        self._due = self._last_scan = self._late_at = -math.inf
        self._period = self._lateness = 0.0
        self._first = True
        self._stall_free = _StallFreeClock()
        self._overloads_at_end: dict[str, Cause] | None = None

    def reading_time(self) -> float:
        return self._stall_free()

    def begin(self, site: Site, bus: Bus) -> float:
        self._first, self._bus = bus is not self._bus or self._first, bus
        scan, speed = site.keys.scan, self.clock.speed
        self._period = max(scan / speed, min(scan, _SHORTEST_SPED_PERIOD))
        self._stall_free.watch(max(self._period / 2, _SHORTEST_SPED_PERIOD))
        return _MOST_SCANS_INTEGRATED * self._period * speed

    def jobs(self, program: Program, now: Callable[[], float]) -> ScheduledJobs:
        return ScheduledJobs(program, now, self.clock.speed)

    async def until_read(self) -> None:
        assert self._bus is not None
        if self._first:
            await self._bus.read_everything(also_lost=False)
            self._first, self._due = False, time.monotonic()
        else:
            await asyncio.sleep(self._due - time.monotonic())
            stalled = self._stall_free.stalled
            await self._bus.poll(patience=self._period / 2)
            if self._stall_free.stalled > stalled + _LEAST_LATENESS:  # readings from before the stall are old
                await self._bus.poll(patience=self._period / 2)
        now = self._last_scan = time.monotonic()
        if now - self._due > self._period + _LEAST_LATENESS:
            self._late_at, self._lateness = now, now - self._due
        self._due += self._period * (1 + (now - self._due) // self._period)

    async def after_scan(self) -> None:
        """Nothing to wait for: the links send the writes by themselves."""

    def end(self) -> None:
        """Freeze the overload alarms. A stop polls as fast as it can, which would look like an overload."""
        self._overloads_at_end = self._overloads()

    @property
    def on_time(self) -> bool:
        return time.monotonic() - self._last_scan < 2 * self._period + _LEAST_LATENESS

    def causes(self) -> dict[str, Cause]:
        found = {}
        if time.monotonic() - self._late_at <= _LATE_ALARM_STANDS:
            found["scan_late"] = Cause(f"a scan was {self._lateness:.1f} s late; this machine stalled or is overloaded")
        return found | (self._overloads() if self._overloads_at_end is None else self._overloads_at_end)

    def _overloads(self) -> dict[str, Cause]:
        found = {}
        for endpoint, link in self._bus.links.items() if self._bus and self.clock.speed == 1 else ():
            if link.overloaded:
                found[f"line_overloaded.{link.name}"] = Cause(
                    f"the line to {endpoint} cannot carry its load, and reading it takes {link.round_time:.1f} s; "
                    "lengthen `scan`, give points a `poll`, or give outputs a `deadband` or `min_write_interval`"
                )
        return found


class LockstepPace:
    """Scans in lock-step: polls the point `time` until it changes, reads, and sets `done` after the writes."""

    def __init__(self, shadow: bool = False) -> None:
        self._clock = LockstepClock()
        self.clock: Clock = self._clock
        self._shadow = shadow
        self._time = 0
        self._owes_done = False
        self.on_time = False
        self._trouble: str | None = None

    def reading_time(self) -> float:
        return self.clock.elapsed()

    def begin(self, site: Site, bus: Bus) -> float:
        assert site.lockstep is not None
        self._bus, (self._time_point, self._done_point) = bus, site.lockstep
        device = next(device for device in site.devices if device.name == self._time_point.device)
        self._batch = Batch(device, (self._time_point,))
        self._polled = Readings(list(site.points.values()), time.monotonic)
        return _LONGEST_LOCKSTEP

    def jobs(self, program: Program, now: Callable[[], float]) -> InlineJobs:
        """Plan in the scan while the simulator waits, so that results do not depend on the machine's speed."""
        return InlineJobs(program)

    async def until_read(self) -> None:
        polls = 0
        while (announced := await self._exchange()) in (0, self._time):
            polls += 1
            await asyncio.sleep(0 if polls < _EAGER_POLLS else min(polls * 2e-5, 0.01))
        self._time = announced
        self._clock.set(announced)
        await self._bus.read_everything()

    async def after_scan(self) -> None:
        await self._bus.flush()
        self._owes_done = not self._shadow

    async def _exchange(self) -> int:
        """Write `done` if it is due, and return the simulator's time, or 0 while the simulator is unreachable."""
        link_of = self._bus.link_of
        try:
            if self._owes_done:
                await link_of[self._done_point.device].write_now(Write(self._done_point, self._time))
                self._owes_done = False
            await link_of[self._time_point.device].read_now(self._batch, self._polled)
            if (announced := self._polled.value(self._time_point)) is None:
                raise DeviceError(f"{self._time_point.name} is not good: {self._polled.quality(self._time_point)[1]}")
        except DeviceError as error:
            if self._trouble is None:
                log.warning("waiting for the simulator: %s", error)
            self._trouble, self.on_time = str(error), False
            self._owes_done = bool(self._time) and not self._shadow  # a restarted simulator may have lost `done`
            await asyncio.sleep(max(error.quiet, 0.2))
            return 0
        if self._trouble:
            log.info("the simulator is there")
        self._trouble, self.on_time = None, True
        return int(announced)

    def end(self) -> None:
        self._clock.release()

    def causes(self) -> dict[str, Cause]:
        return {}

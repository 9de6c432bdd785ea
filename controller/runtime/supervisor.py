"""The supervisor: reads, scans and writes at a steady pace, and stops, reloads and restarts safely."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from prometheus_client import Histogram

from controller.runtime.clocks import Clock
from controller.runtime.folder import Mode
from controller.runtime.keeper import Keeper
from controller.runtime.store import Store
from controller.scan.alarms import Cause
from controller.scan.output import Output, Override
from controller.scan.scan import Scan, State
from controller.site.site import Site
from drivers.bus import Bus
from drivers.driver import Driver, open_driver
from drivers.points import Endpoint, Raw
from drivers.readings import Write

log = logging.getLogger(__name__)

_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "critical": logging.ERROR}
_STOP_PERIOD = 0.1
_STOP_MARGIN = 10.0
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0)


class Pace(Protocol):
    """Decides when a scan happens: by the wall clock, or in lock-step with a simulator."""

    clock: Clock

    def reading_time(self) -> float:
        """The clock on which readings age."""

    def begin(self, site: Site, bus: Bus) -> float:
        """Take up a site, and return the longest time that one scan may integrate over."""

    async def until_read(self) -> None:
        """Return when a scan is due and its inputs have been read."""

    async def after_scan(self) -> None: ...

    def end(self) -> None:
        """Let the clock run on by itself, for the stop."""

    @property
    def on_time(self) -> bool: ...

    def causes(self) -> dict[str, Cause]: ...


class Supervisor:
    def __init__(
        self, site: Site, pace: Pace, store: Store, mode: Mode, opener: Callable[[Endpoint], Driver] = open_driver
    ) -> None:
        self.site = site
        self.mode = mode
        self.pace = pace
        self.scans = 0
        self.scan_duration = Histogram(
            "stoker_scan_duration_seconds",
            "Time to decide, from frozen readings to commands.",
            buckets=_BUCKETS,
            registry=None,
        )
        self.reload_trouble: str | None = None
        self._opener = opener
        self._keeper = Keeper(store, lambda: self.scan.snapshot(self._stopped), self.now)
        state, self._epoch = self._keeper.load()
        self.bus = Bus(site.devices, pace.reading_time, opener)
        self._take_up(state)
        self._next_site: Site | None = None
        self._stop = asyncio.Event()
        self._hurry = self._stopped = False

    def now(self) -> float:
        """The scan's clock."""
        return self._epoch + self.pace.clock.elapsed()

    @property
    def healthy(self) -> bool:
        return self.pace.on_time and not self._stop.is_set()

    def stop(self) -> None:
        """Asked a second time, it no longer waits for run-on and other timers."""
        self._hurry = self._stop.is_set()
        self._stop.set()

    def reload(self, site: Site) -> None:
        """Go over to a new version of the site. Outputs that it no longer has are made safe first."""
        self._next_site, self.reload_trouble = site, None
        for name, output in self.scan.outputs.items():
            output.stopping = self._stop.is_set() or name not in site.inventory.rules

    async def override(self, output: Output, value: Raw | None, duration: float = 0.0) -> bool:
        """Set an override, or with None release it. Returns whether the change has reached the disk."""
        output.override = None if value is None else Override(value, self.now() + duration)
        change = "released" if value is None else f"set to {output.point.show(value)} for {duration:g} s"
        log.info("override of %s %s", output.point.name, change)
        return await self._keeper.save()

    async def acknowledge(self, name: str) -> tuple[list[str], bool]:
        """The alarms that were acknowledged, and whether that has reached the disk."""
        names = [alarm.name for alarm in self.scan.acknowledge(name)]
        for acknowledged in names:
            log.info("alarm %s acknowledged", acknowledged)
        return names, not names or await self._keeper.save()

    async def run(self) -> None:
        """Scan until `stop`, and then leave the outputs as `on_stop` says."""
        keeping = asyncio.create_task(self._keeper.run())
        scanning = asyncio.create_task(self._scan_for_ever())
        stopping = asyncio.create_task(self._stop.wait())
        try:
            await asyncio.wait([scanning, stopping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._stop.set()
            while not scanning.done():
                scanning.cancel()
                await asyncio.wait([scanning], timeout=0.1)
            try:
                await self._wind_down()
                self._stopped = True
                await self._keeper.save()
            finally:
                keeping.cancel()
                await self.bus.close()
        if not scanning.cancelled():
            scanning.result()

    def _take_up(self, state: State) -> None:
        longest_step = self.pace.begin(self.site, self.bus)
        self.scan = Scan(self.site.program(), longest_step, shadow=self.mode == "shadow")
        self.scan.restore(state)
        self.scan.events = []

    async def _scan_for_ever(self) -> None:
        while True:
            await self.pace.until_read()
            self._scan_once()
            await self.pace.after_scan()
            if self._next_site and all(output.settled for output in self.scan.outputs.values() if output.stopping):
                await self._change_site(self._next_site)

    def _scan_once(self) -> None:
        began, scan = time.perf_counter(), self.scan
        scan.outside_causes = self._keeper.causes() | self.pace.causes()
        if self.reload_trouble:
            scan.outside_causes["reload_refused"] = Cause(self.reload_trouble)
        self.bus.write(scan.run(self.now(), self.pace.clock.utc(), self.bus.readings.freeze()))
        self.scans += 1
        self.scan_duration.observe(time.perf_counter() - began)
        if scan.events:
            for event in scan.events:
                log.log(_LEVELS[event.severity], "%s", event.text)
            scan.events.clear()
            self._keeper.save_soon()

    async def _change_site(self, site: Site) -> None:
        self._next_site = None
        await self.bus.flush()
        if site.devices != self.site.devices:
            await self.bus.close()
            self.bus = Bus(site.devices, self.pace.reading_time, self._opener)
        self.site = site
        self._take_up(self.scan.snapshot(complete=True))
        log.info("the site has been reloaded")

    async def _wind_down(self) -> None:
        self.pace.end()
        self.scan.begin_stop()
        if self.mode == "shadow" or not self.scans:
            return
        outputs, speed = self.scan.outputs.values(), self.pace.clock.speed
        timers = sum(output.rules.run_on + output.rules.min_off + output.rules.min_on for output in outputs)
        deadline = time.monotonic() + timers / speed + _STOP_MARGIN
        try:
            await self.bus.poll(patience=0.5)
            self._scan_once()
            await self.bus.read_everything()  # also gives a device in backoff its last chance
            announced = False
            while not self._hurry and time.monotonic() < deadline:
                self._scan_once()
                if not (waiting := [output for output in outputs if not output.settled]):
                    break
                if not announced and (timed := [output for output in waiting if not output.writer.pending]):
                    announced = True
                    log.info(
                        "%s: %s. Stop again to cut that short", timed[0].point.name, timed[0].reason(self.scan.tick)
                    )
                await asyncio.sleep(_STOP_PERIOD)
                await self.bus.poll(patience=0.5)
        finally:
            await self._force_stop(
                [output for output in outputs if not output.settled or output.source in ("control", "override")]
            )
        for output in outputs:
            if not output.reachable or output.writer.trouble:
                log.warning("%s could not be set for the stop", output.point.name)

    async def _force_stop(self, outputs: list[Output]) -> None:
        """The last resort, when the timers are cut short or the scan itself has failed. It starts nothing early."""
        for output in outputs:
            value = output.wanted if output.source == "interlock" else output.rules.safe
            leave = output.is_local or (output.rules.hold_on_stop and output.source != "interlock")
            guarded_start = (
                output.rules.is_on(value) and not output.cycling.running and (output.rules.min_off or output.requires)
            )
            if not leave and not guarded_start:
                self.bus.write([Write(output.point, value)])
                output.cycling.switch(output.rules.is_on(value), self.now())
        with suppress(TimeoutError):
            await asyncio.wait_for(self.bus.flush(), _STOP_MARGIN if outputs else 0.0)

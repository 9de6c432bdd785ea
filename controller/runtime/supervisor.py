"""The supervisor: reads, scans and writes at a steady pace, and stops, reloads and restarts safely."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from prometheus_client import Histogram

from controller.runtime.clocks import Clock
from controller.runtime.reloading import Reload
from controller.runtime.scheduling import ScheduledJobs
from controller.runtime.state import pushed
from controller.runtime.state.autosave import Keeper
from controller.runtime.state.carry_over import Carried, Identities, identify
from controller.runtime.state.folder import Mode
from controller.runtime.state.store import Store
from controller.runtime.stopping import wind_down
from controller.scan.adjustable import adjust
from controller.scan.alarms import Cause
from controller.scan.events import Event
from controller.scan.meters import Meter, metered_in
from controller.scan.outputs.output import Output, Override
from controller.scan.planner import InlineJobs, replan
from controller.scan.program import Program
from controller.scan.reasons.why import STORED, Why
from controller.scan.scan import Scan, State
from controller.site.site import Site
from drivers.bus import Bus
from drivers.driver import Driver
from drivers.points import Endpoint, Value
from drivers.protocol import open_driver
from plant_models.foundation.units import show_duration

log = logging.getLogger(__name__)

_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "critical": logging.ERROR}
_ECHO = 0.5
_IDENTITIES = "identities"
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0)


class Watcher:
    """Follows a supervisor, as the history does. Its methods run on the scan's event loop, so they must not block."""

    async def start(self) -> None:
        """Called before the first scan."""

    def scanned(self) -> None:
        """Called after each scan and its events. After a reload, the supervisor has a new `site` and `scan`."""

    def noted(self, event: Event) -> None:
        """Called for each event, which has its time stamp and no secrets."""

    async def flush(self) -> bool:
        """Called before an operator's change is answered. Return whether the events have reached the disk."""
        return True

    def causes(self) -> dict[str, Cause]:
        """The causes of this watcher's alarms, by alarm name."""
        return {}

    async def close(self) -> None:
        """Called at a stop, after the outputs have been left as `on_stop` says."""


class Pace(Protocol):
    """Decides when a scan happens: by the wall clock, or in lock-step with a simulator."""

    clock: Clock

    def reading_time(self) -> float:
        """The clock on which readings age."""

    def begin(self, site: Site, bus: Bus) -> float:
        """Begin to pace a site. Return the longest time step that one scan may integrate over."""

    def jobs(self, program: Program, now: Callable[[], float]) -> InlineJobs | ScheduledJobs:
        """Create the runner for the program's planners."""

    async def until_read(self) -> None:
        """Return when a scan is due and its inputs have been read."""

    async def after_scan(self) -> None: ...

    def end(self) -> None:
        """Let the clock run freely from now on, because a stop is beginning."""

    @property
    def on_time(self) -> bool: ...

    def causes(self) -> dict[str, Cause]: ...


class Supervisor:
    """Runs a site: reads the devices, scans, writes, saves the state, and tells the `watchers`."""

    def __init__(
        self, site: Site, pace: Pace, store: Store, mode: Mode, opener: Callable[[Endpoint], Driver] = open_driver
    ) -> None:
        self.site = site
        self.mode = mode
        self.pace = pace
        self.scans = 0
        meaning = "Time to decide, from frozen readings to commands."
        self.scan_duration = Histogram("stoker_scan_duration_seconds", meaning, buckets=_BUCKETS, registry=None)
        self.reload_trouble: str | None = None
        self.watchers: list[Watcher] = []
        self.unsafe: list[str] = []  # the outputs that the stop could not make safe
        self._keeper = Keeper(store, self._snapshot, self.now)
        state, self._epoch = self._keeper.load()
        self.bus = Bus(site.devices, pace.reading_time, opener, timer=self.now)
        pushed.restore(state.pop(pushed.PUSHED, {}), self.bus, self.now(), self._keeper.uncounted)
        program = site.program()
        identities = identify(site, program)
        known = state.pop(_IDENTITIES, {}).get("things")
        carried = Carried(state, known, identities, self._epoch)
        carried.hold_outputs()
        self._begin_site(program, identities, carried, dict.fromkeys(carried.stranded(), "it was not known to be safe"))
        self._reload: Reload | None = None
        self._stop_asked_at = -math.inf
        self._stop = asyncio.Event()
        self._hurry = self._stopped = False

    def now(self) -> float:
        """The time on the scan's monotonic clock, in seconds. It continues across restarts."""
        return self._epoch + self.pace.clock.elapsed()

    @property
    def healthy(self) -> bool:
        return self.pace.on_time and not self.stopping

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def stop(self) -> None:
        """Begin to stop. A second call skips run-on and other timers, unless it follows the first within 0.5 s."""
        if self._stop.is_set():
            self._hurry |= time.monotonic() - self._stop_asked_at > _ECHO
        else:
            self._stop_asked_at = time.monotonic()
        self._stop.set()

    def reload(self, site: Site) -> None:
        """Change to a new version of the site, once the outputs that it removes are safe."""
        self._cancel_reload()
        if self.stopping:
            return
        try:
            self._reload = Reload(site, self.site, self._identities, self.scan, self.bus, self.pace.clock.speed)
            self.reload_trouble = None
        except ValueError as error:
            self._refuse_reload(error)

    def _cancel_reload(self) -> None:
        if self._reload:
            self._reload.cancel()
        self._reload = None

    def _refuse_reload(self, error: ValueError) -> None:
        self._reload, self.reload_trouble = None, f"the old site runs on, because {error}"

    def note(self, event: Event) -> None:
        """Log an event, and pass it to the watchers."""
        scrub = self.site.scrub
        event = replace(event, text=scrub(event.text), note=scrub(event.note), utc=self.pace.clock.utc())
        by = f", by {event.who}" if event.who else ""
        log.log(_LEVELS[event.severity], "%s%s%s", event.text, by, f": {event.note}" if event.note else "")
        for watcher in self.watchers:
            watcher.noted(event)

    async def record(self, *changes: Event) -> bool:
        """Log an operator's changes. Return whether the state and the events have reached the disk."""
        for change in changes:
            self.note(change)
        return all(await asyncio.gather(self._keeper.save(), *(watcher.flush() for watcher in self.watchers)))

    async def override(
        self,
        output: Output,
        value: Value | None,
        duration: float = 0.0,
        who: str = "",
        note: str = "",
        served: bool = False,
    ) -> bool:
        """Set an override, or release it with None. Return whether the change has reached the disk."""
        ends = self.now() + duration
        output.override = None if value is None else Override(value, ends, who, self.site.scrub(note), served)
        name, why, change = output.point.name, Why(self.scan.tick, STORED), "released"
        if value is not None:
            until = why.clock(self.pace.clock.utc() + duration)
            change = f"set to {why.show_point(output.point, value)} for {show_duration(duration)}, until {until}"
        text = f"override of {why.labels.of(name)} {change}"
        return await self.record(Event("override", name, text, who=who, note=note))

    async def acknowledge(self, name: str, who: str = "", note: str = "") -> tuple[list[str], bool]:
        """Acknowledge alarms. Return their names, and whether the change has reached the disk."""
        alarms, events = self.scan.acknowledge(name), []
        for alarm in alarms:
            alarm.acknowledgement = {"who": who, "note": self.site.scrub(note), "time": self.pace.clock.utc()}
            text = f"alarm {alarm.name} acknowledged: {alarm.message}"
            events.append(Event("acknowledge", alarm.name, text, who=who, note=note))
        return [alarm.name for alarm in alarms], not alarms or await self.record(*events)

    async def adjust(self, name: str, written: Any, who: str = "", note: str = "") -> bool:
        """Change an adjustable block's setting, or restore the site file's with None. Raises `ValueError`."""
        change = adjust(self.scan.program, name, written)
        return await self.record(*([Event("adjust", name, change, who=who, note=note)] if change else []))

    def plan_again(self) -> None:
        """Make every planner plan again, because one of its inputs has changed."""
        replan(self.scan.program)

    def durable_total(self, meter: Meter) -> list[float]:
        """What a meter has metered, as last saved, so that a published counter never goes back after a crash."""
        saved = self._keeper.on_disk(f"meter/{meter.name}")
        return meter.metered if saved is None else metered_in(saved)

    async def run(self) -> None:
        """Scan until `stop`, and then leave the outputs as `on_stop` says."""
        for watcher in self.watchers:
            await watcher.start()
        self.note(Event("run", "", f"Stoker has started ({self.mode})"))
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
                self.note(Event("run", "", "Stoker has stopped"))
                await asyncio.gather(*(watcher.close() for watcher in self.watchers))
        if not scanning.cancelled():
            scanning.result()

    def _snapshot(self) -> State:
        identities = {_IDENTITIES: {"version": 1, "things": self._identities}}
        return self.scan.snapshot(self._stopped) | identities | pushed.snapshot(self.bus, self.now())

    def _begin_site(self, program: Program, identities: Identities, carried: Carried, stranded: dict[str, str]) -> None:
        longest_step = self.pace.begin(self.site, self.bus)
        scan = self.scan = Scan(program, longest_step, self.mode == "shadow", self.site.keys.timezone)
        scan.meters = program.meters
        scan.restore(carried.state)
        scan.events = [
            Event("run", "", f"{what} was dropped in a change of the site", "warning") for what in carried.dropped
        ]
        for name, why in () if scan.shadow else stranded.items():
            alarm = f"output_stranded.{name}"
            message = f"{name} may still be running at an address that is no longer written ({why}); see to it by hand"
            scan.alarms.announce(alarm, message, self.now(), self.pace.clock.utc())
            scan.events.append(Event("alarm", alarm, f"alarm {alarm}: {message}", "critical"))
        self._identities, scan.must_save = identities, True
        self._jobs = self.pace.jobs(program, self.now)

    async def _scan_for_ever(self) -> None:
        while True:
            await self.pace.until_read()
            self._scan_once()
            self._jobs.after_scan(self.scan.tick.now)
            await self.pace.after_scan()
            if self._reload:
                self._advance_reload(self._reload)

    def _scan_once(self) -> None:
        began, scan = time.perf_counter(), self.scan
        scan.outside_causes = self._keeper.causes() | self.pace.causes()
        for watcher in self.watchers:
            scan.outside_causes |= watcher.causes()
        if self.reload_trouble:
            scan.outside_causes["reload_refused"] = Cause(self.reload_trouble)
        self.bus.write(scan.run(self.now(), self.pace.clock.utc(), self.bus.readings.freeze()))
        for output in scan.unread:
            self.bus.readings.stand_in(output.point, output.reading)
        for meter in scan.program.meters:
            if news := meter.take_news():
                self.note(Event("meter", meter.name, news))
                scan.must_save = True
        self.scans += 1
        self.scan_duration.observe(time.perf_counter() - began)
        if scan.events or scan.must_save:
            for event in scan.events or ():
                self.note(event)
            scan.events, scan.must_save = [], False
            self._keeper.save_soon()
        for watcher in self.watchers:
            watcher.scanned()

    def _advance_reload(self, reload: Reload) -> None:
        try:
            if (carried := reload.complete()) is None:
                return
        except ValueError as error:
            self._refuse_reload(error)
            return
        self._reload, self.site, before = None, reload.site, self.scan
        self._jobs.close()
        self._begin_site(reload.program, reload.identities, carried, reload.retirement.stranded)
        self.scan.take_over(before, carried.unchanged_outputs)
        self.note(Event("run", "", "the site has been reloaded"))

    async def _wind_down(self) -> None:
        self.pace.end()
        self._jobs.close()
        self._cancel_reload()
        self.scan.begin_stop(beat_gap=self.site.keys.scan / 2)
        if self.mode != "shadow":
            await (self.bus.poll(patience=0.5) if self.scans else self.bus.read_everything())
            speed = self.pace.clock.speed
            self.unsafe = await wind_down(self.scan, self.bus, self._scan_once, speed, lambda: self._hurry)

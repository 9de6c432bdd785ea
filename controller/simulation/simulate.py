"""A closed loop in virtual time: the real scan against the emulated plant."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

from controller.scan.planner import InlineJobs
from controller.scan.scan import Scan
from controller.simulation.kpis import Accounts
from controller.simulation.modes import ModeAccounts
from controller.site.site import Bench, Site
from drivers.emulator.client import VirtualBus
from plant_models.foundation.units import JOULES_PER_KWH, tidy

_WATCH_EVERY = 0.1


class ClosedLoop:
    """A site's scan joined to an emulated plant, which begins `settle` seconds before the site's start."""

    def __init__(self, site: Site, bench: Bench, settle: float) -> None:
        self.site, self.bench = site, bench
        self.emulator = site.emulator(bench, settle)
        self.bus = VirtualBus(site.devices, self.emulator)
        if site.plant:
            site.simulate_forecast()
        site.require_calendars()
        self.scan = Scan(site.program(), zone=site.keys.timezone)
        self.jobs = InlineJobs(self.scan.program)

    def scan_at(self, now: float) -> None:
        """Read, scan and write, and then make any plan that is due."""
        self.emulator.announce_time()
        self.bus.write(self.scan.run(now, self.emulator.plant.time, self.bus.read()))
        self.jobs.after_scan(now)


class Simulation(ClosedLoop):
    """A run over the site's `simulate` span, with its KPIs. `steps` is negative while the plant settles."""

    def __init__(self, site: Site) -> None:
        span = site.keys.simulate
        self.step_length, self.duration = span.step, span.duration
        self.steps = -math.ceil(span.settle / span.step - 1e-9)
        self.total_steps = math.ceil(span.duration / span.step - 1e-9)
        bench = site.bench()
        bench.wired.plant.sky.require(site.start + self.steps * span.step, site.start + span.duration)
        super().__init__(site, bench, settle=-self.steps * span.step)
        self._open_accounts()

    def _open_accounts(self) -> None:
        self.emulator.plant.reset_meters()
        self.accounts = Accounts(self.site, self.bench)
        self.modes = ModeAccounts(self.scan.program, self.emulator.plant)

    def run(self, after_scan: Callable[[], None] | None = None) -> None:
        """Run to the end. `after_scan` is called in each counted step, after the writes and before the plant moves."""
        while self.steps < self.total_steps:
            self.step(after_scan)

    def step(self, after_scan: Callable[[], None] | None = None) -> None:
        emulator, scan, now = self.emulator, self.scan, self.steps * self.step_length
        length = min(self.step_length, self.duration - now)
        if self.steps == 0:
            self._open_accounts()
        self.scan_at(now)
        self.modes.note(scan.tick.values)
        if after_scan and self.steps >= 0:
            after_scan()
        emulator.step(length)
        if self.steps >= 0:
            self.accounts.note_step()
            self.accounts.integrate(scan.program.integrals, scan.tick.values, length)
        self.steps += 1

    def result(self) -> dict[str, Any]:
        alarms = {alarm.name: self.site.scrub(alarm.message) for alarm in self.scan.alarms.standing()}
        if notes := self.accounts.notes():
            alarms["tariff_gaps"] = self.site.scrub("; ".join(notes))
        return result(self.site, self.accounts, self.steps) | {"modes": self.modes.result(), "alarms": alarms}


def run_watched(
    simulation: Simulation, recorders: Sequence[Callable[[], None]], go_on: Callable[[float], bool]
) -> bool:
    """Run a simulation with recorders and a way to stop it. Return whether it reached its end.

    Each recorder is called after each counted step, when the scan still holds that step's values.
    `go_on` gets the share that is done a few times a second. If it returns False, the run stops.
    """
    first, last, due = simulation.steps, simulation.total_steps, 0.0
    for number in range(first, last):
        if (now := time.monotonic()) >= due:
            due = now + _WATCH_EVERY
            if not go_on((number - first) / (last - first)):
                return False
        simulation.step()
        if number >= 0:
            for record in recorders:
                record()
    return True


def result(site: Site, accounts: Accounts, steps: int) -> dict[str, Any]:
    """The document that `--json` prints, for a run in process or one served over the wire."""
    plant = accounts.plant
    start, end = (
        datetime.fromtimestamp(round(utc, 3), site.keys.timezone).isoformat() for utc in (site.start, plant.time)
    )
    return {
        "site": site.scrub(site.name),
        "start": start,
        "end": end,
        "steps": steps,
        "balance_error": plant.balance_error(),
        "energy_kwh": {name: tidy(joules / JOULES_PER_KWH, 10) for name, joules in plant.energy().items()},
        "kpi": {
            name: tidy(value, 10) if isinstance(value, float) else value for name, value in accounts.kpis().items()
        },
        **accounts.ledger.result(plant.time),
    } | ({"tariff_notes": [site.scrub(note) for note in notes]} if (notes := accounts.notes()) else {})

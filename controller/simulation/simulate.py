"""A closed loop in virtual time: the real scan against the emulated plant."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

from controller.scan.planner import InlineJobs
from controller.scan.scan import Scan
from controller.simulation.kpis import Accounts
from controller.simulation.modes import ModeAccounts
from controller.site.site import Site
from drivers.emulator.client import VirtualBus
from plant_models.foundation.units import JOULES_PER_KWH, tidy


class Simulation:
    """Its first steps let the plant settle, if the site asks for that. `steps` counts from their end."""

    def __init__(self, site: Site) -> None:
        span = site.keys.simulate
        self.step_length, self.duration = span.step, span.duration
        self.steps = -math.ceil(span.settle / span.step - 1e-9)
        self.total_steps = math.ceil(span.duration / span.step - 1e-9)
        self.site = site
        self.bench = site.bench()
        self.bench.wired.plant.sky.require(site.start + self.steps * span.step, site.start + span.duration)
        self.emulator = site.emulator(self.bench, settle=-self.steps * span.step)
        self.bus = VirtualBus(site.devices, self.emulator)
        site.simulate_forecast()
        self.scan = Scan(site.program())
        self.jobs = InlineJobs(self.scan.program)
        self._open_accounts()

    def _open_accounts(self) -> None:
        self.emulator.plant.reset_meters()
        self.accounts = Accounts(self.site, self.bench)
        self.modes = ModeAccounts(self.scan.program, self.emulator.plant)

    def run(self, after_scan: Callable[[], None] | None = None) -> None:
        """Run to the end. `after_scan` sees each counted step's commands in place, before the plant follows them."""
        while self.steps < self.total_steps:
            self.step(after_scan)

    def step(self, after_scan: Callable[[], None] | None = None) -> None:
        emulator, scan, now = self.emulator, self.scan, self.steps * self.step_length
        length = min(self.step_length, self.duration - now)
        if self.steps == 0:
            self._open_accounts()
        emulator.announce_time()
        self.bus.write(scan.run(now, emulator.plant.time, self.bus.read()))
        self.jobs.after_scan(now)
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


def result(site: Site, accounts: Accounts, steps: int) -> dict[str, Any]:
    """What `--json` prints of a run, whether it was in process or served over the wire."""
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

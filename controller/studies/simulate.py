"""A closed loop in virtual time: the real scan against the emulated plant."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

from controller.scan.scan import Scan
from controller.site.site import Site
from controller.studies.accounts import Accounts
from drivers.emulator.client import VirtualBus
from plant_models.units import JOULES_PER_KWH, tidy


class Simulation:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.bench = site.bench()
        self.emulator = site.emulator(self.bench)
        self.bus = VirtualBus(site.devices, self.emulator)
        self.scan = Scan(site.program())
        self.accounts = Accounts(site, self.bench)
        self.step_length, self.duration = site.keys.simulate.step, site.keys.simulate.duration
        self.total_steps = math.ceil(self.duration / self.step_length - 1e-9)
        self.steps = 0

    def run(self, after_scan: Callable[[], None] | None = None) -> None:
        """Run to the end. `after_scan` sees each step's commands in place, before the plant follows them."""
        while self.steps < self.total_steps:
            self.step(after_scan)

    def step(self, after_scan: Callable[[], None] | None = None) -> None:
        emulator, now = self.emulator, self.steps * self.step_length
        emulator.announce_time()
        self.bus.write(self.scan.run(now, emulator.plant.time, self.bus.read()))
        if after_scan:
            after_scan()
        emulator.step(min(self.step_length, self.duration - now))
        self.accounts.note_step()
        self.steps += 1

    def result(self) -> dict[str, Any]:
        return result(self.site, self.accounts, self.steps)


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
    }

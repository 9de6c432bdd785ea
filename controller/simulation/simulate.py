"""A closed loop in virtual time: the real scan against the emulated plant."""

from __future__ import annotations

import json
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
from drivers.emulator.faults import STOKER, Fault
from plant_models.foundation.units import JOULES_PER_KWH, tidy

_WATCH_EVERY = 0.1


class ClosedLoop:
    """A site's scan joined to an emulated plant, which begins `settle` seconds before the site's start."""

    def __init__(self, site: Site, bench: Bench, settle: float) -> None:
        self.site, self.bench = site, bench
        self.emulator = site.emulator(bench, settle, simulated=True)
        if site.plant:
            site.simulate_forecast()
        site.require_calendars()
        self._begin()
        self._met: set[Fault] = set()  # the faults of Stoker itself that have struck
        self._back_at: float | None = None  # when it starts again, while it is stopping or stopped

    def _begin(self) -> None:
        self.bus = VirtualBus(self.site.devices, self.emulator)
        self.scan = Scan(self.site.program(), zone=self.site.keys.timezone)
        self.jobs = InlineJobs(self.scan.program)

    def scan_at(self, now: float) -> None:
        """Read, scan and write, and then make any plan that is due. A restart of Stoker replaces `scan`."""
        self.emulator.announce_time()
        if (self.emulator.faults or self._back_at is not None) and self._is_interrupted(now):
            self.scan.tick.utc = self.emulator.plant.time
            return
        self.bus.write(self.scan.run(now, self.emulator.plant.time, self.bus.read()))
        self.jobs.after_scan(now)

    def running_scan(self) -> Scan | None:
        """The scan, unless Stoker is stopped."""
        return self.scan if self.scan.has_run else None

    def _is_interrupted(self, now: float) -> bool:
        """Carry out the faults of Stoker itself. Return whether they take the place of this scan."""
        if self._back_at is not None and now >= self._back_at - 1e-6 and not self.scan.stopping:
            self._back_at = None
        for fault in self.emulator.faults.values():
            if fault.scope == STOKER and fault.at <= now + 1e-6 and fault not in self._met:
                self._met.add(fault)
                self._back_at = max(fault.at + fault.duration, now if self._back_at is None else self._back_at)
                if fault.kind == "kill":
                    self._end_process(is_clean=False)
                elif self.scan.has_run:
                    self.scan.begin_stop()
        if self.scan.stopping and self._wind_down(now):
            self._end_process(is_clean=True)
        return self._back_at is not None

    def _wind_down(self, now: float) -> bool:
        """Scan in quick succession, as a live stop does. Return False if it must still wait for a timer."""
        scan, outputs = self.scan, self.scan.program.outputs
        for _ in range(2 * len(outputs) + 2):  # each output may have to wait for the one before
            self.bus.write(writes := scan.run(now, self.emulator.plant.time, self.bus.read()))
            if not any(write.point.name in scan.outputs for write in writes):
                break
        return not any(output.owes_write and output.is_moving for output in outputs)

    def _end_process(self, is_clean: bool) -> None:
        """Keep only what the state folder would hold. The new scan has no values until it first runs."""
        if self.scan.has_run:
            try:
                state = json.loads(json.dumps(self.scan.snapshot(is_clean)))
            except TypeError as error:
                raise ValueError(f"Stoker could not restart, since a block's state cannot be saved: {error}") from None
            self._begin()
            self.scan.restore(state)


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
        self.step_plant: Callable[[float], None] = self.emulator.step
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
        now = self.steps * self.step_length
        length = min(self.step_length, self.duration - now)
        if self.steps == 0:
            self._open_accounts()
        self.scan_at(now)
        scan = self.scan
        self.modes.note(scan.tick.values)
        if after_scan and self.steps >= 0:
            after_scan()
        self.step_plant(length)
        if self.steps >= 0:
            self.accounts.note_step()
            self.accounts.integrate(scan.program.integrals, scan.tick.values, length)
        self.steps += 1

    def result(self) -> dict[str, Any]:
        alarms = {alarm.name: self.site.scrub(alarm.message) for alarm in self.scan.alarms.standing()}
        if notes := self.accounts.notes():
            alarms["tariff_gaps"] = self.site.scrub("; ".join(notes))
        trials = {runner.name: found for runner in self.scan.program.runners if (found := runner.block.verdict)}
        whole = result(self.site, self.accounts, self.steps) | {"modes": self.modes.result(), "alarms": alarms}
        return whole | ({"trials": trials} if trials else {})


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

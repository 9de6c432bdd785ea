"""How long one plan takes for the school and for twenty zones, and whether it holds a scan up. Run `make benchmark`.

Each site is first simulated until its history is full. A live supervisor then takes that state over, on one core.
"""

from __future__ import annotations

import argparse
import asyncio
import json
import logging
import os
import statistics
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from benchmarks.reporting import report
from controller.blocks.predictive_heating import PredictiveHeating
from controller.runtime.clocks import PlantClock
from controller.runtime.pacing import SteadyPace
from controller.runtime.state.store import Store
from controller.runtime.supervisor import Supervisor, Watcher
from controller.scan.planner import planners
from controller.scan.scan import Scan
from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting
from controller.site.site import Site
from drivers.emulator.client import EmulatorDriver
from plant_models.foundation.quantities import DAY, HOUR

_SCAN, _PLANS = 0.1, 10
_STARTS = "least: 25 %, start_cost: 5 min"
_SCHOOL = {
    "school": [],
    "school with starts": [
        f"use.plan.heat_pumps.heat_pump={{output: 55 kW, {_STARTS}}}",
        f"use.plan.cascades.boilers={{output: 160 kW, {_STARTS}}}",
    ],
}
_SHARED = ["control.heating.output=3.5 kW", "control.heating.carrier=null", "control.heating.grid.limit=8 kW"]
_SOURCES = "control.heating.sources={{hp: {{capacity: 20 kW, {0}}}, boiler: {{capacity: 40 kW, carrier: gas, {0}}}}}"
_TWENTY = {
    "twenty zones": [],
    "twenty zones, two sources": [*_SHARED, _SOURCES.format("least: 0")],
    "twenty zones with starts": [*_SHARED, _SOURCES.format(_STARTS)],
}
_SITES = {
    "school": (["planned", "simulate.step=3 min"], _SCHOOL),
    "hybrid-hydronic": (["three-weeks", "predictive", "control.heating.horizon=36 h"], _TWENTY),
}


def _site(name: str, changes: list[str]) -> Site:
    return load_site(name, [Setting(text) if "=" in text else Scenario(text) for text in changes])


def _planner(scan: Scan) -> PredictiveHeating:
    return next(each for each in planners(scan.program) if isinstance(each, PredictiveHeating))


def _learnt(name: str, site: Site, days: int) -> Simulation:
    """Simulate with a plan every two hours. These plans have the first fits, and refits to a new day's rows."""
    import scipy.optimize  # noqa: F401  (so that no plan's time includes this)

    simulation, longest = Simulation(site), 0.0
    _planner(simulation.scan).period = 2 * HOUR
    while simulation.steps * simulation.step_length < days * DAY:
        began = time.process_time()
        simulation.step()
        longest = max(longest, time.process_time() - began)
    report(f"{name}: longest plan of {days} days, s", longest, 2)
    return simulation


def _set_refits(planner: PredictiveHeating, are_due: bool) -> None:
    for zone in planner.zones.values():
        zone.known = replace(zone.known, fitted_at=0 if are_due else zone.known.judged_at)


def _seconds(planner: PredictiveHeating, refits: bool, from_cold: bool) -> float:
    _set_refits(planner, refits)
    if from_cold:
        planner.plan = None
    task, began = planner.task, time.process_time()
    assert task
    plan = task()
    seconds = time.process_time() - began
    if len(plan["zones"]) < 0.75 * len(planner.zones) or plan["trouble"]:
        raise RuntimeError(f"only {len(plan['zones'])} zones have a plan: {plan['trouble']}")
    planner.accept(plan, planner.planned_at or 0.0)
    return seconds


class _Live(Watcher):
    """Moves the plant on after each scan, and asks for one plan with refits after another."""

    def __init__(self, supervisor: Supervisor, simulation: Simulation) -> None:
        self._supervisor, self._simulation = supervisor, simulation
        self.scans: list[float] = []
        self.plans: set[float] = set()

    def scanned(self) -> None:
        planner = _planner(self._supervisor.scan)
        if not self._supervisor.stopping:
            self.scans.append(time.perf_counter())
        self._simulation.step_plant(_SCAN)
        if planner.plan and planner.plan["made_at"] not in self.plans:
            self.plans.add(planner.plan["made_at"])
            _set_refits(planner, True)
            self._supervisor.plan_again()


async def _measure(name: str, site: Site, simulation: Simulation, state: str, folder: Path) -> None:
    emulator, store = simulation.emulator, Store(folder / "state.db")
    pace = SteadyPace(PlantClock(emulator, 1.0))
    supervisor = Supervisor(site, pace, store, "emulated", lambda endpoint: EmulatorDriver(emulator))
    supervisor.scan.restore(json.loads(state))
    supervisor.watchers.append(live := _Live(supervisor, simulation))
    running, planner = asyncio.create_task(supervisor.run()), _planner(supervisor.scan)
    async with asyncio.timeout(120):
        while len(live.plans) <= _PLANS:
            await asyncio.sleep(0.05)
    supervisor.watchers.clear()
    await asyncio.sleep(5)  # for the plan that is under way
    usual = statistics.median(_seconds(planner, False, False) for _ in range(_PLANS))
    refits, cold = (max(_seconds(planner, True, from_cold) for _ in range(_PLANS)) for from_cold in (False, True))
    detail = f"with refits; {refits:.2f} from the plan before, and {usual:.2f} with no refits"
    report(f"{name}: cold plan, s", max(cold, refits), 2, detail)
    delay = max(after - before for before, after in pairwise(live.scans[1:])) - _SCAN
    report(f"{name}: scan's delay, ms", 1000 * delay, 500, f"of {len(live.scans)} scans")
    supervisor.stop()
    await asyncio.sleep(0.6)
    supervisor.stop()  # without waiting for the pumps' run-on
    await running


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=21, help="of history")
    parser.add_argument("--site", choices=list(_SITES), help="only this one")
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    logging.disable()
    for name, (changes, variants) in _SITES.items():
        if options.site in (None, name):
            simulation = _learnt(name, _site(name, [*changes, f"simulate.duration={options.days + 1} d"]), options.days)
            state = json.dumps(simulation.scan.snapshot())
            for variant, more in variants.items():
                with tempfile.TemporaryDirectory() as folder:
                    site = _site(name, [*changes, *more, f"scan={_SCAN} s"])
                    asyncio.run(_measure(variant, site, simulation, state, Path(folder)))


if __name__ == "__main__":
    main()

"""How long simulations and plans take, on one core. Run `make benchmark`."""

from __future__ import annotations

import asyncio
import math
import os
import resource
import sys
import time

from benchmarks.reporting import report
from controller.blocks.predictive_heating import PredictiveHeating
from controller.scan.planner import planners
from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting


def _simulation(site: str, *changes: str) -> Simulation:
    return Simulation(load_site(site, [Setting(text) if "=" in text else Scenario(text) for text in changes]))


def _seconds(simulation: Simulation) -> float:
    began = time.perf_counter()
    simulation.run()
    return time.perf_counter() - began


def _first_plan(simulation: Simulation) -> float:
    """Seconds for a plan with nothing to start from, once the plant runs."""
    (planner,) = planners(simulation.scan.program)
    planner.asked_at = math.inf
    for _ in range(5):
        simulation.step()
    task = planner.task
    assert task
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def hybrid_hydronic() -> None:
    for strategy in ("fixed", "adaptive"):
        seconds = _seconds(_simulation("hybrid-hydronic", strategy)) / 3  # two days settle, and one counts
        report(f"hybrid-hydronic, {strategy}: seconds a day", seconds, 5)
    times = []
    for outdoor in (-15, -10, -5, 0, 5, 10):
        simulation = _simulation("hybrid-hydronic", "optimal", f"plant.weather.mean={outdoor} degC")
        times.append(_first_plan(simulation))
    report("optimal set-points from cold: seconds", max(times), 1, " ".join(f"{seconds:.2f}" for seconds in times))


def solar_air(years: int) -> tuple[float, float]:
    """The seconds that the run takes, and the process's highest resident MiB so far."""
    seconds = _seconds(_simulation("solar-air", "case-4", f"simulate.duration={365 * years} d"))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def solar_air_years() -> None:
    (one, memory), (ten, later_memory) = solar_air(1), solar_air(10)
    report("solar-air, a year at 5 min: seconds", one, 20, f"{one / 105_120 * 1e6:.0f} µs a step")
    report("solar-air, a year: resident MiB", memory, 400)
    report("solar-air, ten years / one", ten / one, 11, f"{ten:.0f} s")
    report("solar-air, ten years: MiB more than one", later_memory - memory, 5)


def dispatch() -> None:
    """The first plan also imports the solver, so it is left out."""
    for site, load in (("heat-pump-tank", "4 kW"), ("district-tank", "4 MW")):
        changes = "predictive", f"control.plan.expected_load={load}"
        times = [_first_plan(_simulation(site, *changes)) for _ in range(4)]
        report(f"{site}, a plan of 48 h: seconds", max(times[1:]), 0.5)
    delay = asyncio.run(_longest_delay_while_planning(_simulation(site, *changes)))
    report("longest delay of the scan's loop meanwhile: ms", 1000 * delay, 500)


def predictive_heating() -> None:
    """Each plan of a day, once all zones are trusted. One of them also fits every model anew."""
    shared = ["control.heating.output=3.5 kW", "control.heating.capacity=25 kW"]
    for name, changes in (("twenty zones", []), ("the same on 25 kW", shared)):
        simulation = _simulation("hybrid-hydronic", "three-weeks", "predictive", *changes)
        planner = next(each for each in planners(simulation.scan.program) if isinstance(each, PredictiveHeating))
        plans, fits = list[float](), list[float]()
        while len(plans) + len(fits) < 24 and simulation.steps < simulation.total_steps:
            began, asked_at, fitted = time.perf_counter(), planner.asked_at, _fits(planner)
            simulation.step()
            if planner.asked_at != asked_at and planner.plan and len(planner.plan["zones"]) == 20:
                (plans if _fits(planner) == fitted else fits).append(time.perf_counter() - began)
        report(f"{name}, a plan of 24 h: seconds", max(plans), 2, " ".join(f"{s:.2f} with new models" for s in fits))


def _fits(block: PredictiveHeating) -> int:
    return sum(zone.known.fits for zone in block.zones.values())


async def _longest_delay_while_planning(simulation: Simulation) -> float:
    """Twenty plans in a row, in a thread as the supervisor makes them. A scan is late after 500 ms."""
    longest, planning = (
        0.0,
        asyncio.create_task(asyncio.to_thread(lambda: [_first_plan(simulation) for _ in range(20)])),
    )
    while not planning.done():
        began = time.perf_counter()
        await asyncio.sleep(0.005)
        longest = max(longest, time.perf_counter() - began - 0.005)
    return longest


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for benchmark in (solar_air_years, hybrid_hydronic, dispatch, predictive_heating):
        if benchmark.__name__ in sys.argv or len(sys.argv) == 1:
            benchmark()


if __name__ == "__main__":
    main()

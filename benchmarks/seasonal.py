"""How long five years of a seasonal store take on one core, and a sweep of five sizes. Run `make benchmark`."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.reporting import report
from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting


def _sweep(weather: list[str]) -> None:
    """The whole command, on all cores."""
    command = [sys.executable, "-m", "controller", "sweep", "chp-borehole", "--scenario=published", "--fresh", *weather]
    began = time.perf_counter()
    subprocess.run([*command, "--vary=boreholes=11250:12250:250"], check=True, capture_output=True)
    report("chp-borehole, five sizes swept: seconds", time.perf_counter() - began, 60)


def main() -> None:
    """The argument, if there is one, is a weather file. Hourly weather changes the pumps' speeds more often."""
    _sweep([f"--weather={path}" for path in sys.argv[1:2]])
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    weather = [Setting(f"plant.weather={{type: file, path: '{Path(path).resolve()}'}}") for path in sys.argv[1:2]]
    simulation = Simulation(load_site("chp-borehole", [Scenario("published"), *weather]))
    began, cpu = time.perf_counter(), time.process_time()
    simulation.run()
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    detail = f"{cpu / simulation.steps * 1e6:.0f} µs of CPU a step"
    report("chp-borehole, five years at 1 h: seconds", seconds, 10, detail)


if __name__ == "__main__":
    main()

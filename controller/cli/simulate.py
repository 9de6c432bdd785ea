"""`stoker simulate`."""

from __future__ import annotations

import logging
import sys
from typing import TYPE_CHECKING, Any

import typer

from controller.cli import common
from controller.cli.common import (
    AsJson,
    Duration,
    Failure,
    Faults,
    Scenarios,
    Settings,
    SiteArgument,
    Start,
    Step,
    Weather,
    shown,
    table,
)
from controller.runtime.logs import logging_to_stderr, printable

if TYPE_CHECKING:
    from controller.studies.simulate import Simulation


def simulate(
    context: typer.Context,
    site: SiteArgument,
    weather: Weather = None,
    start: Start = None,
    duration: Duration = None,
    step: Step = None,
    fault: Faults = None,
    scenario: Scenarios = None,
    setting: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Run the site's control against its plant in virtual time, and print the energy and the KPIs."""
    from controller.studies.simulate import Simulation

    loaded = common.load(site, common.changes_of(context))
    with logging_to_stderr(loaded.scrub, logging.WARNING):
        simulation = Simulation(loaded)
        try:
            _run_with_progress(simulation)
        except KeyboardInterrupt:
            raise Failure(f"stopped after {max(0, simulation.steps)} of {simulation.total_steps} steps") from None
    for alarm in simulation.scan.alarms.standing():
        common.note(loaded.scrub(f"at the end, alarm {alarm.name} stands: {alarm.message}"))
    if as_json:
        common.print_json(simulation.result())
    else:
        _print(simulation.result())


def _run_with_progress(simulation: Simulation) -> None:
    from rich.console import Console
    from rich.progress import track

    steps = range(simulation.steps, simulation.total_steps)
    for _ in track(steps, "Simulating", console=Console(stderr=True), transient=True) if sys.stderr.isatty() else steps:
        simulation.step()


def _print(result: dict[str, Any]) -> None:
    screen = common.console()
    screen.print(printable(f"{result['site']}: {result['start']} to {result['end']}, in {result['steps']} steps\n"))
    meters = [(name, f"{kwh:.1f}") for name, kwh in result["energy_kwh"].items() if abs(kwh) >= 0.05]
    screen.print(table(["meter", "kWh>"], meters), "")
    screen.print(table(["KPI", "value>"], [(name, shown(value)) for name, value in result["kpi"].items()]))
    screen.print(f"\nThe energy balances to {result['balance_error']:.0e} of what was moved.")

"""`stoker simulate`."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.output_files import Report, conditions, drafts, inputs_of
from controller.cli.progress import Stop
from controller.cli.terminal import console, note, print_json, shown, table
from controller.runtime.log_lines import logging_to_stderr, printable

if TYPE_CHECKING:
    from controller.simulation.wording import Wording


@with_flags(flags.PERIOD | flags.PLANT_CHANGES, after="site")
def simulate(
    context: typer.Context,
    site: flags.SiteArgument,
    as_json: flags.AsJson = False,
    csv: Annotated[Path | None, option("--csv", "FILE", "Write every point and block at each step.")] = None,
    report: Report = None,
) -> None:
    """Simulate the site's control and plant in virtual time, and print the energy use and the KPIs."""
    with Stop() as stop:
        from controller.simulation.csv_output import Series
        from controller.simulation.recording import Recorder
        from controller.simulation.simulate import Simulation, run_watched
        from controller.simulation.wording import Wording

        loaded = flags.load(site, flags.changes_of(context))
        wording = Wording.of(loaded)
        with drafts({"--csv": csv, "--report": report}, inputs_of(loaded)) as files:
            with logging_to_stderr(loaded.scrub, logging.WARNING):
                simulation = Simulation(loaded)
                recorder = Recorder(simulation) if report else None
                recorders = [recorder.record] if recorder else []
                if csv:
                    recorders.append(Series(simulation, files["--csv"].file).record)
                with stop.watching("Simulating") as go_on:
                    whole = run_watched(simulation, recorders, go_on)
            if simulation.steps <= 0:
                raise stop.exit("stopped before the first step")
            result: dict[str, Any] = simulation.result() | ({} if whole else {"stopped_early": True})
            stopped = f"stopped after {simulation.steps} of {simulation.total_steps} steps"
            if recorder:
                from controller.reports.run import run_page

                warnings = [] if whole else [f"This run was {stopped}. All figures are for that part only."]
                warnings += map(str, loaded.warnings)
                changed = [*map(loaded.scrub, conditions(context))]
                page = run_page(result, recorder.finish(), changed, warnings, wording)
                files["--report"].file.write(page.html())
            for draft in files.values():
                draft.keep(whole)
    for alarm, message in result["alarms"].items():
        note(loaded.scrub(f"at the end, alarm {alarm} stands: {message}"))
    if as_json:
        print_json(result)
    else:
        _print(result, wording)
    if not whole:
        raise stop.exit(stopped)


def _print(result: dict[str, Any], wording: Wording) -> None:
    from controller.reports.formatting import kpi_remark
    from controller.simulation.modes import telling_meters

    screen = console()
    screen.print(printable(f"{result['site']}: {result['start']} to {result['end']}, in {result['steps']} steps"), "\n")
    meters = [(name, f"{kwh:.1f}") for name, kwh in result["energy_kwh"].items() if abs(kwh) >= 0.05]
    screen.print(table(["meter", "kWh>"], meters), "")
    for block, modes in result.get("modes", {}).items():
        # Modes are the columns and meters the rows, because meters have the longer names.
        used = {name: mode for name, mode in modes.items() if mode["hours"]}
        rows = [("hours", *(f"{mode['hours']:.1f}" for mode in used.values()))]
        for meter in telling_meters(block, used, 7):
            rows.append((f"{meter}, kWh", *(f"{mode['energy_kwh'].get(meter, 0.0):.1f}" for mode in used.values())))
        headings = [wording.name(block), *(f"{mode}>" for mode in wording.modes(block, list(used)))]
        screen.print(table([*map(printable, headings)], rows), "")
    kpis = [(name, shown(value), kpi_remark(name, wording)) for name, value in result["kpi"].items()]
    screen.print(table(["KPI", "value>", ""], kpis))
    for name, verdict in result.get("trials", {}).items():
        screen.print("", printable(f"{name}: {verdict['text']}"), sep="\n")
    screen.print(f"\nThe energy balances to {result['balance_error']:.0e} of what was moved.")

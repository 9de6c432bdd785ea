"""`stoker verify`."""

from __future__ import annotations

import asyncio
import logging
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli import flags
from controller.cli.commands.emulate import Serving
from controller.cli.flags import option, with_flags
from controller.cli.signals import until_stopped
from controller.cli.terminal import FAILED, console, print_json, table
from controller.runtime.log_lines import logging_to_stderr

if TYPE_CHECKING:
    from controller.simulation.verify import Verdict
    from controller.site.site import Site


@with_flags(flags.PERIOD | flags.PLANT_CHANGES, after="wall_time")
def verify(
    context: typer.Context,
    site: flags.SiteArgument,
    junit: Annotated[Path | None, option("--junit", "FILE", "Also write the results as JUnit XML.")] = None,
    external: Annotated[bool, typer.Option("--external", help="Serve the plant to an outside controller.")] = False,
    lockstep: flags.Lockstep = False,
    loopback: flags.Loopback = False,
    speed: flags.Speed = None,
    bind: flags.Bind = "127.0.0.1",
    wall_time: flags.WallTime = None,
    as_json: flags.AsJson = False,
) -> None:
    """Check the `expect` section in a simulation. With no --scenario, check every scenario that has one.

    The exit status is 1 if an expectation is not met.
    """
    from controller.simulation import verify as study
    from controller.site.reading.document import Scenario

    if not external and (lockstep or loopback or speed is not None or wall_time):
        raise ValueError("--lockstep, --loopback, --speed and --for are for an outside controller; add --external")
    if junit and not junit.absolute().parent.is_dir():
        raise ValueError(f"--junit: there is no folder {junit.parent}; make it first")
    changes, limit = flags.changes_of(context), flags.seconds(wall_time, "--for")
    base, scenario = flags.load(site, changes, loopback), context.params["scenario"]
    runs = {" + ".join(scenario or [base.name]): base} if base.keys.expect else {}
    for name, paths in base.keys.scenarios.items() if not scenario and not external else ():
        if any(path.partition(".")[0] == "expect" for path in paths):
            runs[name] = flags.load(site, [Scenario(name), *changes], quiet=True)
    if not runs:
        raise base.lacks("expect", "so there is nothing to verify; add one, or name a --scenario that has one")

    serving = Serving(lockstep, speed, bind) if external else None
    with logging_to_stderr(base.scrub, logging.INFO if external else logging.WARNING):
        suites = {base.scrub(name): _judge(loaded, serving, limit) for name, loaded in runs.items()}
    if junit:
        junit.write_bytes(study.junit(suites))
    failed = sum(not verdict.passed for verdicts in suites.values() for verdict in verdicts)
    if as_json:
        listed = {name: [asdict(verdict) for verdict in verdicts] for name, verdicts in suites.items()}
        print_json({"passed": not failed, "scenarios": listed})
    else:
        rows = [
            ("ok" if v.passed else "FAILED", name, v.name, v.detail) for name, found in suites.items() for v in found
        ]
        console().print(table(["", "scenario", "expectation", "what happened"], rows))
        print(f"\n{len(rows) - failed} met, {failed} not met")
    if failed:
        raise typer.Exit(FAILED)


def _judge(site: Site, serving: Serving | None, limit: float) -> list[Verdict]:
    from controller.simulation.simulate import Simulation
    from controller.simulation.verify import Witness

    finished = True
    if serving is None:
        simulation = Simulation(site)
        witness = Witness(simulation.bench.expectations, simulation.emulator)
        simulation.run(witness.look)
    else:
        serving.check(site)
        bench = site.bench()
        emulator = site.emulator(bench)
        witness = Witness(bench.expectations, emulator)
        work = serving.serve(site, bench, emulator, site.keys.simulate.duration, witness.look)
        finished = asyncio.run(until_stopped(work, limit))
    witness.look()
    return [replace(verdict, detail=site.scrub(verdict.detail)) for verdict in witness.verdicts(finished)]

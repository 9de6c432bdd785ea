"""`stoker emulate`."""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli import flags
from controller.cli.commands.run import NO_LOCKSTEP
from controller.cli.flags import option, with_flags
from controller.cli.signals import exit_quietly_on_stop, until_stopped
from controller.cli.terminal import print_json
from controller.runtime.log_lines import logging_to_stderr
from controller.runtime.state.folder import StateFolder, default_folder

if TYPE_CHECKING:
    from controller.site.site import Bench, Site
    from drivers.emulator.emulator import Emulator

log = logging.getLogger(__name__)


@dataclass
class Serving:
    """The options for serving an emulated plant to a controller in another process."""

    lockstep: bool
    speed: float | None
    bind: str
    listen: str | None = None
    state_dir: Path | None = None
    hosts: Sequence[str] = ()

    def check(self, site: Site) -> None:
        if self.lockstep and self.speed is not None:
            raise ValueError("--lockstep runs as fast as the controller answers, so it does not go with --speed")
        if self.lockstep and site.lockstep is None:
            raise site.lacks("lockstep", NO_LOCKSTEP)
        if self.lockstep and site.keys.simulate.step % 1:
            raise ValueError("--lockstep counts whole seconds; choose a --step of 1 s or more")
        flags.checked_speed(self.speed)

    async def serve(
        self, site: Site, bench: Bench, emulator: Emulator, duration: float, after_step: Callable[[], None]
    ) -> None:
        from drivers.emulator.serving import ServedPlant

        if duration < math.inf:
            emulator.plant.sky.require(site.start, site.start + duration)
        async with AsyncExitStack() as stack:
            if self.listen:
                from controller.web.routes.faults import fault_routes
                from controller.web.server import Listener

                folder = stack.enter_context(StateFolder(self.state_dir or default_folder(site.name, "emulator")))
                listener = Listener(self.listen, self.hosts)
                routes = fault_routes(site, bench, emulator, listener.access(folder))
                await stack.enter_async_context(listener.serving(routes))
                log.info("faults can be put in at %s, with the token in %s", listener.url, folder.path)
            served = await stack.enter_async_context(ServedPlant(emulator, site.devices, self.bind))
            served.after_step = after_step
            for device in site.devices:
                log.info("serving %s on %s", device.name, served.server_of[device.name].address)
            if self.lockstep:
                await served.run_in_lockstep(site.keys.simulate.step, duration)
            else:
                await served.run_freely(self.speed or 1.0, duration)


@with_flags(flags.PERIOD, after="state_dir")
def emulate(
    context: typer.Context,
    site: flags.SiteArgument,
    speed: flags.Speed = None,
    lockstep: flags.Lockstep = False,
    loopback: flags.Loopback = False,
    bind: flags.Bind = "127.0.0.1",
    fault: flags.Faults = None,
    listen: Annotated[str | None, option("--listen", "HOST:PORT", "Accept `stoker fault` at this address.")] = None,
    allow_host: flags.AllowHosts = None,
    state_dir: flags.StateDir = None,
    wall_time: flags.WallTime = None,
    scenario: flags.Scenarios = None,
    setting: flags.Settings = None,
    as_json: flags.AsJson = False,
) -> None:
    """Serve the site's emulated plant at its devices' addresses, until it is stopped or --duration is over."""
    exit_quietly_on_stop()
    from controller.simulation.kpis import Accounts
    from controller.simulation.simulate import result

    if loopback and bind != "127.0.0.1":
        raise ValueError("--loopback serves on 127.0.0.1, so it does not go with --bind")
    limit = flags.seconds(wall_time, "--for")
    loaded = flags.load(site, flags.changes_of(context), loopback)
    serving = Serving(lockstep, speed, bind, listen, state_dir, allow_host or ())
    serving.check(loaded)
    with logging_to_stderr(loaded.scrub):
        bench = loaded.bench()
        emulator = loaded.emulator(bench)
        accounts, steps = Accounts(loaded, bench), 0

        def count_step() -> None:
            nonlocal steps
            steps += 1
            accounts.note_step()

        plant_time = loaded.keys.simulate.duration if context.params["duration"] else math.inf
        asyncio.run(until_stopped(serving.serve(loaded, bench, emulator, plant_time, count_step), limit))
    if as_json:
        accounts.note_step()
        print_json(result(loaded, accounts, steps))

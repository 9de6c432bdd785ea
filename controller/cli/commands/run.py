"""`stoker run`."""

from __future__ import annotations

import asyncio
import logging
import os
import shlex
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.signals import exit_quietly_on_stop
from controller.runtime.log_lines import logging_to_stderr
from controller.runtime.state.folder import TOKEN_VARIABLES, Mode, StateFolder, default_folder

log = logging.getLogger(__name__)

Listen = Annotated[str, option("--listen", "HOST:PORT", "Where the console, the API and the metrics are served.")]
TlsCert = Annotated[Path | None, option("--tls-cert", "FILE", "Serve HTTPS with this PEM certificate and its chain.")]
TlsKey = Annotated[Path | None, option("--tls-key", "FILE", "The certificate's PEM private key.")]
Private = Annotated[
    bool, typer.Option("--private", help="Require a token or login to read, even on loopback. Use behind a proxy.")
]
NO_LOCKSTEP = "so there are no points to keep time through; add `lockstep: {time: POINT, done: POINT}`"


@with_flags(flags.PLANT_CHANGES, after="state_dir")
def run(
    context: typer.Context,
    site: flags.SiteArgument,
    shadow: Annotated[bool, typer.Option("--shadow", help="Run the control, but write to no device.")] = False,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Control the emulated plant, in place of the devices.")
    ] = False,
    lockstep: flags.Lockstep = False,
    loopback: flags.Loopback = False,
    speed: flags.Speed = None,
    wall_time: flags.WallTime = None,
    listen: Listen = flags.DEFAULT_ADDRESS,
    allow_host: flags.AllowHosts = None,
    tls_cert: TlsCert = None,
    tls_key: TlsKey = None,
    private: Private = False,
    state_dir: flags.StateDir = None,
) -> None:
    """Run the supervisor. SIGTERM or Ctrl-C makes the outputs safe and stops it. SIGHUP reloads the site file."""
    exit_quietly_on_stop()
    if speed is not None and not (emulate or loopback):
        raise ValueError("--speed is for emulated plants only; add --emulate or --loopback")
    if lockstep and (emulate or speed is not None):
        raise ValueError("--lockstep takes its time from a simulator, so it goes with neither --emulate nor --speed")
    if context.params["fault"] and not emulate:
        raise ValueError("--fault needs --emulate; for a served plant, give it to `stoker emulate`")
    duration, changes = flags.seconds(wall_time, "--for"), flags.changes_of(context)
    loaded = flags.load(site, changes, loopback)
    if lockstep and loaded.lockstep is None:
        raise loaded.lacks("lockstep", NO_LOCKSTEP)
    if emulate and loaded.plant is None:
        loaded.bench()

    from controller.cli.supervising import Run
    from controller.web.server import Listener
    from controller.web.tls import load_tls

    mode: Mode = "shadow" if shadow else "emulated" if emulate or loopback or lockstep else "live"
    with logging_to_stderr(loaded.scrub), StateFolder(state_dir or default_folder(loaded.name, mode)) as folder:
        listener = Listener(listen, allow_host or (), load_tls(tls_cert, tls_key), private)
        running = Run(
            loaded,
            mode,
            folder,
            listener,
            emulate=emulate,
            lockstep=lockstep,
            speed=None if speed is None else flags.checked_speed(speed),
            wall_time=duration,
            load_again=partial(flags.load, loaded.path, changes, loopback, quiet=True),
        )
        _log_how_to_log_in(listener.url, folder.path)
        asyncio.run(running.supervise())


def _log_how_to_log_in(url: str, folder: Path) -> None:
    variable = TOKEN_VARIABLES["token"]
    log.info(
        "the console is at %s/ - log in with the token in %s, or as a user from `stoker user add NAME --state-dir %s`",
        url,
        variable if os.environ.get(variable, "").strip() else folder / "token",
        shlex.quote(str(folder)),
    )

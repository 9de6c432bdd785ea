"""Lists the commands, and turns their errors into exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from controller.cli.commands import (
    calibrate,
    certificate,
    compare,
    demo,
    diagnose,
    discover,
    emulate,
    export,
    feeds,
    fit_heat_pump,
    handover,
    import_map,
    inspect,
    library,
    read,
    remote,
    replay,
    run,
    savings,
    served,
    simulate,
    sites,
    sweep,
    users,
    verify,
)
from controller.cli.flags import SiteCommand
from controller.cli.terminal import BAD_INPUT, FAILED, Failure, note

app = typer.Typer(
    help="Stoker runs a heating plant from one site file: against its devices, or against its emulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    sites.init,
    sites.check,
    library.library,
    library.expand,
    sites.schema,
    discover.discover,
    read.read,
    import_map.import_map,
    fit_heat_pump.fit_heat_pump,
    run.run,
    served.served,
    handover.handover,
    feeds.feeds,
    emulate.emulate,
    simulate.simulate,
    compare.compare,
    sweep.sweep,
    verify.verify,
    diagnose.diagnose,
    inspect.inspect,
    calibrate.calibrate,
    replay.replay,
    savings.savings,
    remote.status,
    remote.override,
    remote.adjust,
    remote.correct,
    remote.ack,
    export.export,
    remote.fault,
):
    app.command(cls=SiteCommand)(command)
app.add_typer(certificate.app, name="certificate")
app.add_typer(users.app, name="user")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"stoker {version('stoker')}")
        raise typer.Exit


@app.callback()
def _options(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The plant's matrices are small: more threads would only cost memory and time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # a last collection of all that was imported would hold the exit up
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a site's text must not fail on a terminal that lacks a letter
    try:
        app(prog_name="stoker")
    except ValueError as error:
        note(str(error))
        sys.exit(BAD_INPUT)
    except (Failure, OSError) as error:
        note(str(error))
        sys.exit(FAILED)

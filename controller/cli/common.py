"""What the commands share: the site argument with its changes, output, and exit statuses."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from typer.core import TyperCommand

from controller.runtime.log_lines import printable

if TYPE_CHECKING:
    from controller.site.reading.document import Change
    from controller.site.site import Site

FAILED, BAD_INPUT = 1, 2
DEFAULT_ADDRESS = "127.0.0.1:8480"
_FASTEST = 100_000

SiteArgument = Annotated[str, typer.Argument(metavar="SITE", help="A site file, or the name of a shipped example.")]
Scenarios = Annotated[
    list[str] | None, typer.Option("--scenario", metavar="NAME", help="Apply a scenario. Repeatable.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change one value. Repeatable.")
]
Faults = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="TARGET:KIND", help="Inject a fault, such as supply_temp:open@10min. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Loopback = Annotated[bool, typer.Option("--loopback", help="Move every device to its own port on 127.0.0.1.")]
Lockstep = Annotated[
    bool, typer.Option("--lockstep", help="Keep time with the other side through the lock-step points.")
]
Speed = Annotated[float | None, typer.Option("--speed", metavar="N", help="Run the emulated plant N times as fast.")]
WallTime = Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Stop after this much wall time.")]
Start = Annotated[
    str | None, typer.Option("--start", metavar="TIME", help="The plant's first moment, such as 2027-01-15.")
]
Duration = Annotated[str | None, typer.Option("--duration", metavar="DURATION", help="In plant time, such as 7d.")]
Step = Annotated[
    str | None, typer.Option("--step", metavar="DURATION", help="From one scan to the next, such as 5min.")
]
Weather = Annotated[
    Path | None,
    typer.Option("--weather", metavar="FILE", help="The plant's weather: EPW, TMY3, TMY2 or CSV."),
]
Bind = Annotated[str, typer.Option("--bind", metavar="ADDRESS", help="The address that the devices are served on.")]
StateDir = Annotated[
    Path | None, typer.Option("--state-dir", metavar="DIR", help="The folder for saved state and the token.")
]


class Failure(Exception):  # noqa: N818
    """A command failed while running (exit status 1). For bad input, raise `ValueError` (exit status 2)."""


class SiteCommand(TyperCommand):
    """A command that records the order of its `--scenario` and `--set` flags, which the parser does not keep."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = (argument.partition("=")[0] for argument in args)
        ctx.meta["order"] = [flag for flag in flags if flag in ("--scenario", "--set")]
        return super().parse_args(ctx, args)


def changes_of(context: typer.Context) -> list[Change]:
    """The changes to the site: `--scenario` and `--set` in the order given, then flags such as `--start`."""
    from controller.site.reading.document import Scenario, Setting, weather_file
    from controller.site.sections.faults import parse_flag

    given = context.params
    queues: dict[str, list[Change]] = {
        "--scenario": [Scenario(name) for name in given.get("scenario") or ()],
        "--set": [Setting(text) for text in given.get("setting") or ()],
    }
    changes = [queues[flag].pop(0) for flag in context.meta.get("order", ()) if queues[flag]]
    for key in ("start", "duration", "step"):
        if given.get(key) is not None:
            changes.append(Setting(f"simulate.{key}={json.dumps(given[key])}", f"--{key}"))
    if given.get("weather") is not None:
        of_file = [c for c in changes if isinstance(c, Setting) and c.text.startswith("plant.weather.")]
        changes = [change for change in changes if change not in of_file]
        changes += [weather_file(given["weather"], "--weather"), *of_file]
    for number, text in enumerate(given.get("fault") or (), 1):
        changes.append(Setting(f"faults.fault_{number}={json.dumps(parse_flag(text))}", f"--fault {text}"))
    return changes


def load(name: str | Path, changes: Sequence[Change], loopback: bool = False, quiet: bool = False) -> Site:
    from controller.site.load import load_site
    from drivers.loopback import loopback_ports, on_loopback
    from drivers.protocol import protocol_types

    site = load_site(name, changes)
    logins = {key for protocol in protocol_types().values() for key in protocol.logins}
    for warning in () if quiet else site.warnings:
        if not (loopback and logins.intersection(warning.path[2:3])):
            note(f"warning: {warning}")
    if loopback:
        site.inventory.devices = on_loopback(site.devices, loopback_ports(site.name, site.devices))
    return site


def seconds(text: str | None, flag: str) -> float:
    from plant_models.foundation.units import TIME, to_si

    try:
        duration = math.inf if text is None else to_si(text, TIME)
    except ValueError as error:
        raise ValueError(f"{flag}: {error}") from None
    if duration <= 0:
        raise ValueError(f"{flag}: it must be more than zero")
    return duration


def checked_speed(speed: float | None, default: float = 1.0) -> float:
    if speed is not None and not 0.001 <= speed <= _FASTEST:
        raise ValueError(f"--speed: choose a number from 0.001 to {_FASTEST}")
    return speed or default


def note(text: str) -> None:
    """Print a message on standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def console() -> Console:
    """A console that reads no markup in users' text, and does not wrap output to a pipe."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)


def table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """A table for the terminal. End a heading with `>` to align its column to the right."""
    from rich.text import Text

    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        made.add_column(heading.rstrip(">"), justify="right" if heading.endswith(">") else "left", overflow="fold")
    for row in rows:
        made.add_row(*(Text(printable(str(cell))) for cell in row))
    return made


def shown(value: object, unit: str | None = None) -> str:
    """Format a value and its unit for a table."""
    if value is None or isinstance(value, bool):
        return "-" if value is None else "on" if value else "off"
    if isinstance(value, float):
        value = f"{value:.0f}" if abs(value) >= 1e5 else f"{value + 0.0:.5g}"
    return f"{value} {unit or ''}".rstrip()

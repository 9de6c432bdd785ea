"""`stoker handover`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.log_flags import Run
from controller.cli.output_files import drafts, inputs_of
from controller.cli.terminal import note

if TYPE_CHECKING:
    from controller.site.reading.document import Change

_SCRIPTS = ("dom.js", "layout.js", "network.js", "pipes.js", "symbols.js")  # of the console, for the schematic


@with_flags(flags.SITE_CHANGES, after="units")
def handover(
    context: typer.Context,
    site: flags.SiteArgument,
    output: Annotated[
        Path | None, option("--output", "FILE.html", "The document. By default NAME-handover.html.", "-o")
    ] = None,
    state_dir: Annotated[
        Path | None, option("--state-dir", "DIR", "Add the settings in force and the records from this state folder.")
    ] = None,
    run: Run = None,
    units: Annotated[
        Literal["metric", "us"] | None,
        typer.Option("--units", help="The units of the text. By default, those that most sensors have."),
    ] = None,
) -> None:
    """Write the printable hand-over document of a site, and its points list as a spreadsheet. No device is touched."""
    from controller.reports.handover.document import Sources, write
    from controller.runtime.state.folder import default_folder
    from controller.web.console.schematic import schematic_of

    if run and not state_dir:
        raise ValueError("--run chooses a run in a state folder; add --state-dir")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            "--output: the document is HTML, so name a file such as plant.html; a browser prints it to PDF"
        )
    changes = flags.changes_of(context)
    with _stand_ins(site, changes) as more:
        loaded = flags.load(site, [*changes, *more], quiet=True)
    output = output or Path(re.sub(r"[^\w-]+", "-", loaded.scrub(loaded.name))[:60].strip("-") + "-handover.html")
    sheet = output.with_name(f"{output.stem}-points.csv")
    conditions = [f"with the scenario {name}" for name in context.params.get("scenario") or ()]
    conditions += [f"with a change to {text.partition('=')[0]}" for text in context.params.get("setting") or ()]
    scripts = {
        name: (files("controller.web.console") / "static" / name).read_text(encoding="utf-8") for name in _SCRIPTS
    }
    with drafts({"--output": output, "the points list": sheet}, inputs_of(loaded)) as made:
        drawing = schematic.drawing if (schematic := schematic_of(loaded)) else None
        texts = write(loaded, Sources(sheet.name, conditions, state_dir, run, units, drawing, scripts))
        for draft, text in zip(made.values(), texts, strict=True):
            draft.file.write(text)
        for draft in made.values():
            draft.keep(whole=True)
    if not state_dir and (folder := default_folder(loaded.name, "live")).is_dir():
        note(f"for the settings in force and the records, add --state-dir {folder}")


@contextmanager
def _stand_ins(site: str, changes: Sequence[Change]) -> Iterator[list[Change]]:
    """Let a site load although its `${VARIABLES}` are not set. The document shows only their names in any case."""
    from controller.site.examples import find_site
    from controller.site.reading.document import VARIABLE, DocumentWithVariables, Setting
    from controller.site.reading.tree import walk
    from drivers.protocol import protocol_types
    from plant_models.series.text import FileError

    try:
        entries = list(walk(DocumentWithVariables(find_site(site), changes).root))
    except FileError:  # loading the site reports it
        entries = []
    unset: dict[str, str] = {}
    more: list[Change] = []
    for node, path, value in entries:
        names = VARIABLE.findall(value) if isinstance(value, str) and path[0] != "scenarios" else []
        for name in (name for name in names if name not in os.environ and name not in unset):
            host, protocol = f"unset-{len(unset)}.invalid", protocol_types().get(str(_protocol_in(node)))
            whole = (
                protocol.stand_in_address(host).get(str(path[-1]))
                if protocol
                else f"http://{host}" * (path[-1] in ("url", "console_url"))
            )
            unset[name] = whole if isinstance(whole, str) and whole and value == f"${{{name}}}" else host
            if path[0] == "notify" and path[-1] == "url":
                more.append(Setting(f"notify.{path[1]}.url=json://{host}"))
    os.environ.update(unset)
    try:
        yield more
    finally:
        for name in unset:
            del os.environ[name]


def _protocol_in(node: object) -> object:
    return node.get("protocol") if isinstance(node, dict) else None

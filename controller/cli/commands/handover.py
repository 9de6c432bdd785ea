"""`stoker handover`."""

from __future__ import annotations

import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import typer

from controller.cli import flags
from controller.cli.flags import option, with_flags
from controller.cli.log_flags import Run
from controller.cli.output_files import drafts, inputs_of
from controller.cli.terminal import note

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
    from controller.reports.handover.loading import load_without_secrets
    from controller.runtime.state.folder import default_folder
    from controller.web.console.schematic import schematic_of

    if run and not state_dir:
        raise ValueError("--run chooses a run in a state folder; add --state-dir")
    if output and output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            "--output: the document is HTML, so name a file such as plant.html; a browser prints it to PDF"
        )
    loaded = load_without_secrets(site, flags.changes_of(context))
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

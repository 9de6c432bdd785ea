"""Puts the chapters together, and renders them as one page of HTML that needs no network."""

from __future__ import annotations

import base64
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from controller.reports.handover import failures, operation, points, protection, records, served
from controller.reports.handover.parts import Chapter, as_html, counted, day_of, stacked
from controller.reports.handover.rulebook import Rulebook
from controller.reports.handover.saved import read_saved
from controller.reports.handover.units import usual_system
from controller.site.site import Site
from controller.site.unit_systems import System

_NO_STATE = "The settings are those of the site file. Changes by operators, and all records, are not included."


@dataclass(frozen=True)
class Sources:
    """What the document is made from, beside the site. `drawing` and `scripts` are the console's, for the schematic."""

    sheet: str
    conditions: Sequence[str] = ()
    state_folder: Path | None = None
    run: str | None = None
    units: System | None = None
    drawing: dict[str, Any] | None = None
    scripts: Mapping[str, str] | None = None


def _module(source: str) -> str:
    """A script as a URL. Such a module has no folder, so its imports go through the page's import map."""
    bare = source.replace(' from "./', ' from "')
    return f"data:text/javascript;base64,{base64.b64encode(bare.encode()).decode()}"


def _css_text(text: str) -> Markup:
    return Markup("".join(each if each.isalnum() or each == " " else f"\\{ord(each):06x} " for each in text))


def write(site: Site, sources: Sources) -> tuple[str, str]:
    """The document as HTML, and its points list as CSV."""
    book, folder = Rulebook(site, sources.units or usual_system(site)), sources.state_folder
    saved = read_saved(folder, sources.run, site, book.program) if folder else None
    book.write()
    found: list[Chapter | None] = [
        points.schematic(book, sources.drawing),
        operation.how_it_runs(book, saved),
        protection.protection(book),
        failures.failures(book),
        *([records.logs(book, saved), records.checks(book, saved)] if saved else ()),
        points.points(book, sources.sheet),
        operation.rules_in_full(book),
        served.served(book, folder),
    ]
    chapters = [chapter for chapter in found if chapter]

    def prose(text: str) -> Markup:
        return as_html(book.in_units(site.scrub(text)), is_prose=True)

    inputs = sum(not point.writable for point in site.points.values())
    sizes = {"device": len(site.devices), "input": inputs, "output": len(site.inventory.rules)}
    facts = {
        "Date": day_of(time.time(), site.keys.timezone),
        "Controller": f"Stoker {version('stoker')}",
        "Site file": stacked(site.path.name, *sources.conditions),
        "Size": ", ".join(counted(count, what) for what, count in sizes.items()),
        "Settings": f"As saved by the {saved.mode} run" if saved else "As in the site file",
    }
    notes = [*(saved.troubles if saved else [_NO_STATE])]
    notes += (f"{note} See chapter\xa0{number}." for number, each in enumerate(chapters, 1) for note in each.notes)
    templates = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.filters |= {"prose": prose, "verbatim": lambda text: as_html(site.scrub(text), False), "css": _css_text}
    html = templates.get_template("document.html").render(
        name=site.scrub(site.name),
        facts=facts,
        run=f" · Not from live control: {saved.mode} run" if saved and saved.mode != "live" else "",
        system=book.system,
        currency=site.currency,
        caution=records.NOT_LIVE.get(saved.mode, "") if saved else "",
        notes=stacked(*(f"- {note}" for note in notes)),
        chapters=chapters,
        modules={name: _module(source) for name, source in (sources.scripts or {}).items()} if sources.drawing else {},
    )
    return html, points.spreadsheet(book)

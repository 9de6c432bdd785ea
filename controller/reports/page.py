"""A report's page and its parts. All their text is plain text, and is escaped when the page is rendered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from importlib.resources import files
from typing import Any, ClassVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


class Part:
    """A part of a page, drawn by `macro` in `templates/parts.html`. Parts that are not `wide` go two to a row."""

    macro: ClassVar[str]
    wide: bool = True


@dataclass
class Text(Part):
    macro = "text"
    text: str
    warning: bool = False


@dataclass
class Lead(Part):
    """The sentence that a page begins with."""

    macro = "lead"
    text: str


@dataclass
class Tile:
    label: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass
class Tiles(Part):
    macro = "tiles"
    tiles: Sequence[Tile]


@dataclass
class Cell:
    """A table cell. Under its text it can show a `note`, and a `bar` of length 0 to 1 in `colour`."""

    text: str
    note: str = ""
    bar: float | None = None
    colour: str = ""


@dataclass
class Table(Part):
    """A table whose first column names the rows, and whose other columns hold numbers."""

    macro = "table"
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    wide: bool = True


@dataclass
class Chart(Part):
    """A chart. `figure` is plotly's `data` and `layout`, with the additions that `templates/report.js` describes."""

    macro = "chart"
    title: str
    figure: dict[str, Any]
    height: int = 320
    wide: bool = True


@dataclass
class Fold(Part):
    """A collapsible group of parts. Its charts are drawn only when it is opened."""

    macro = "fold"
    title: str
    parts: Sequence[Part]
    unfolded: bool = False


@dataclass
class Section(Part):
    """A titled group of parts. Within another section, it can have an `anchor` for a `Link` to lead to."""

    macro = "section"
    title: str
    parts: Sequence[Part]
    anchor: str = ""


@dataclass
class Link:
    text: str
    anchor: str
    note: str = ""


@dataclass
class Links(Part):
    """A numbered list of links to sections of the page."""

    macro = "links"
    links: Sequence[Link]


@dataclass
class Page:
    title: str
    subtitle: str
    conditions: Sequence[str] = ()
    sections: list[Section] = field(default_factory=list)

    def html(self) -> str:
        templates = Environment(
            loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
        )
        templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
        plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
        return templates.get_template("page.html").render(page=self, plotly=Markup(plotly), version=version("stoker"))

"""The parts of the document. Their text is plain, apart from a few marks and lines that begin with `- `."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import compress, groupby
from typing import Any, ClassVar, TypeVar

from markupsafe import Markup, escape

from plant_models.foundation.dates import day_in_words

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

_TAGS = {"\x02": "i", "\x04": "b", "\x05": "code", "\x06": "small"}  # each runs to the next \x03
_MARKED = re.compile("([\x02\x04-\x06])([^\x02-\x06]*)\x03")
_BOLD_START = re.compile("\x04.")
_SENTENCE_START = re.compile("(?:^(?:- )?\x02?|[.] \x02)[a-z\xe0-\xfe](?![A-Z])", re.MULTILINE)
_NUMBER_AND_UNIT = re.compile(r"(?<=\d) (?=(?:°[CF]|K|%|s|min|h|kWh?)(?!\w))")
_MINUS = re.compile(r"(?<![^\s(\x04])-(?=\d)")
_FEWEST_ALIKE = 3
NAME = re.compile("\x02([^\x03]*)\x03")


def term(text: str) -> str:
    """Mark the label of a point or a block within a sentence."""
    return f"\x02{text}\x03"


def strong(text: str) -> str:
    return f"\x04{text}\x03"


def code(text: str) -> str:
    return f"\x05{text}\x03"


def aside(text: str) -> str:
    return f"\x06{text}\x03" if text else ""


def stacked(*lines: str) -> str:
    return "\n".join(filter(None, lines))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def day_of(utc: float, zone: tzinfo, clock: bool = False) -> str:
    local = datetime.fromtimestamp(utc, zone)
    return day_in_words(local) + f", {local:%H:%M}" * clock


def alike(things: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """The things by their key, so that those which would read the same can share a row."""
    found: dict[K, list[T]] = defaultdict(list)
    for thing in things:
        found[key(thing)].append(thing)
    return found


def in_runs(labels: Iterable[str]) -> str:
    """Labels with commas between them. Several that differ only in a number are one, as `flat 1\u20139, 12 valve`."""
    parted = [re.split(r"(?<!\d)([1-9]\d{0,5})(?!\d)", label, maxsplit=1) for label in labels]
    found: list[str] = []
    for ends, same in alike(parted, lambda parts: tuple(parts[::2])).items():
        if len(same) < _FEWEST_ALIKE or len(ends) == 1:
            found += map("".join, same)
            continue
        numbers = sorted({int(number) for _, number, _ in same})
        runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
        found.append(", ".join("\u2013".join(dict.fromkeys(map(str, (run[0], run[-1])))) for run in runs).join(ends))
    return ", ".join(found)


def with_like_rows_merged(rows: Sequence[Sequence[str]]) -> list[Sequence[str]]:
    """Rows that differ only in the numbered thing that each is about, such as `flat 7`, become one."""

    def subject(row: Sequence[str]) -> str:
        return found[0] if (found := re.search(r"[^\W\d]+ \d+", row[0])) else ""

    def shape(row: Sequence[str]) -> tuple[str, ...]:
        own = re.compile(rf"(?<!\w){subject(row)}(?!\d)")
        return tuple(own.sub("#", cell) if subject(row) else cell for cell in row)

    merged: list[Sequence[str]] = []
    for first, *others in alike(rows, shape).values():
        if subject(first) and len(others) + 1 >= _FEWEST_ALIKE:
            merged.append([stacked(first[0], aside(f"Likewise for {in_runs(map(subject, others))}")), *first[1:]])
        else:
            merged += [first, *others]
    return merged


def as_html(text: str, is_prose: bool) -> Markup:
    """Escape a text, and turn its marks and lists into markup. Prose begins each sentence with a capital."""
    for start in (_BOLD_START, *[_SENTENCE_START] * is_prose):
        text = start.sub(lambda found: found[0].upper(), text)
    text = _NUMBER_AND_UNIT.sub("\xa0", _MINUS.sub("\u2212", text) if is_prose else text)
    html = _MARKED.sub(lambda found: f"<{_TAGS[found[1]]}>{found[2]}</{_TAGS[found[1]]}>", str(escape(text)))
    lines = re.sub("[\x00-\x09\x0b-\x1f]", " ", html).split("\n")
    if len(lines) == 1 and not html.startswith("- "):
        return Markup(lines[0])
    blocks = (
        f"<ul>{''.join(f'<li>{line[2:]}</li>' for line in run)}</ul>" if is_list else f"<div>{'<br>'.join(run)}</div>"
        for is_list, run in groupby(lines, lambda line: line.startswith("- "))
    )
    return Markup("".join(blocks))


class Part:
    macro: ClassVar[str]  # in `templates/document.html`


@dataclass
class Text(Part):
    macro = "text"
    text: str
    is_warning: bool = False


@dataclass
class Table(Part):
    """`columns` gives each heading its share of the width. A row of one cell is a heading within the table.

    The cells of a table that `is_verbatim` keep their units and their small letters.
    """

    macro = "table"
    columns: dict[str, int]
    rows: Sequence[Sequence[str]]
    is_verbatim: bool = False
    is_form: bool = False  # its empty cells are for filling in by hand

    def __post_init__(self) -> None:
        """Leave out the columns that are empty in every row."""
        rows = [row for row in self.rows if len(row) > 1]
        used = [any(row[index] for row in rows) for index in range(len(self.columns))]
        if sum(used) > 1 and not self.is_form:
            self.columns = dict(compress(self.columns.items(), used))
            self.rows = [list(compress(row, used)) if len(row) > 1 else row for row in self.rows]


@dataclass
class Matrix(Part):
    """Causes against effects. Each row has a cause, and then a cell for each of the `effects`."""

    macro = "matrix"
    effects: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass
class Drawing(Part):
    """The schematic, which `templates/schematic.js` draws from `data`."""

    macro = "drawing"
    data: dict[str, Any]


@dataclass
class Signatures(Part):
    macro = "signatures"
    statement: str
    roles: Sequence[str]


@dataclass
class Section(Part):
    macro = "section"
    title: str
    parts: Sequence[Part]


@dataclass
class Chapter:
    """`holds` says in the contents what it is for. `notes` are for the first page: what the owner should know."""

    title: str
    holds: str
    parts: Sequence[Part]
    notes: list[str] = field(default_factory=list)

"""What the site serves to other systems: one table, with a column for each protocol."""

from __future__ import annotations

from pathlib import Path
from typing import get_args

from controller.reports.handover.parts import Chapter, Part, Table, Text, code, stacked, strong
from controller.reports.handover.rulebook import Rulebook
from controller.reports.handover.saved import served_items
from controller.scan.reasons.labels import spaced
from drivers.exposed import Item, Sort
from drivers.service import Service

_UNKEPT = (
    "These numbers are not all saved in a state folder yet, so they may still change. Print this again with the "
    "state folder of the running site before you give them to another party."
)
_SORTS = {"block": "Steps of the control", "health": "Stoker's health"}
_MOST_PATTERNS = 4


def _places(site: str, service: Service, items: list[Item]) -> tuple[str, list[str], dict[str, str]]:
    """A line with what all items share, the keys that differ between them, and each item's values for those keys.

    A topic or the like that differs only by the item's name counts as shared.
    """
    places = {item.name: service.columns(site, item) for item in items}
    shared, keys = [], []
    for key in dict.fromkeys(key for place in places.values() for key in place if not key.endswith("unit")):
        texts = {name: str(place[key]) for name, place in places.items() if place.get(key) not in (None, "")}
        patterns = list(dict.fromkeys("NAME".join(text.rsplit(name, 1)) for name, text in texts.items()))
        is_by_name = len(patterns) <= _MOST_PATTERNS and all(name in text for name, text in texts.items())
        if patterns and (is_by_name or len({*texts.values()}) == 1 < len(texts)):
            shown = patterns if is_by_name else {*texts.values()}
            shared.append(f"{spaced(key)} {' or '.join(map(code, shown))}")
        elif patterns:
            keys.append(key)
    cells = {name: ", ".join(str(place[key]) for key in keys if key in place) for name, place in places.items()}
    line = f"- {strong(service.title)} at {code(service.address)}" + f": {'; '.join(shared)}" * bool(shared)
    return line, keys, cells


def _value(item: Item, is_numbered: bool) -> str:
    states = (f"{number} = {state}" if is_numbered else state for number, state in enumerate(item.states, 1))
    return ", ".join(states) or {"flag": "on/off", "text": "text"}.get(item.form, item.unit)


def _cell(place: str, item: Item | None) -> str:
    if item is None or not item.writable:
        return place
    return stacked(
        place, strong("writable") + ("" if item.low is None or item.high is None else f" {item.low:g} to {item.high:g}")
    )


def served(book: Rulebook, folder: Path | None) -> Chapter | None:
    tables, are_kept = served_items(book.site, book.program, folder)
    if not tables:
        return None
    lines, columns, cells = [], {"Name": 38, "Unit or states": 13}, []
    for service, items in tables.items():
        line, keys, places = _places(book.site.scrub(book.site.name), service, items)
        lines.append(line)
        cells.append({item.name: _cell(places[item.name], item) for item in items})
        heading = service.title + f": {', '.join(map(spaced, keys))}" * bool(keys)
        columns[heading] = min(max(map(len, places.values()), default=0), 22) + 4 if keys else 12
    numbered_last = sorted(tables, key=lambda service: bool(service.numbers))
    every = {item.name: (item, bool(service.numbers)) for service in numbered_last for item in tables[service]}
    rows: list[list[str]] = []
    for sort in get_args(Sort):
        names = sorted(name for name, (item, _) in every.items() if item.sort == sort)
        rows += [[_SORTS.get(sort, f"{sort.capitalize()}s")]] * bool(names)
        rows += [[code(name), _value(*every[name]), *(each.get(name, "") for each in cells)] for name in names]
    lead = stacked("Other systems can read all of these, and change those that are marked as writable.", *lines)
    parts: list[Part] = [
        *[Text(_UNKEPT, is_warning=True)] * (not are_kept),
        Text(lead),
        Table(columns, rows, is_verbatim=True),
    ]
    return Chapter("Served to other systems", "What a building management system can read and write", parts)

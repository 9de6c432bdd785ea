"""The devices, the points list and its spreadsheet, the schematic's captions, and what is served to other systems."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from typing import Any, get_args

from controller.reports.handover.parts import Chapter, Drawing, Section, Table, Text, aside, code, stacked, strong
from controller.reports.handover.rulebook import Rulebook
from controller.scan.reasons.labels import spaced
from controller.site.site import Site
from drivers.formats import as_text
from drivers.points import Device, Point
from drivers.protocol import protocol_of
from plant_models.foundation.units import FLAG

Row = dict[str, Any]

_MOST_STATES = 12


def numbers(site: Site) -> dict[str, int]:
    """The number by which the document refers to each point."""
    return {point.name: n for n, point in enumerate((p for device in site.devices for p in device.points), 1)}


def _written(keys: dict[str, Any]) -> str:
    return ", ".join(f"{spaced(key)} {value}" for key, value in keys.items() if value is not None)


def _format_keys(site: Site, device: Device, point: Point) -> str:
    """The protocol's own keys of a point that its address does not show, such as the order of its words."""
    written = site.keys.devices[device.name]["points"][point.name]
    own, shown = protocol_of(device.endpoint).PointKeys.model_fields, f"{_address(point)} {_type(point)}"
    return _written({key: written.get(key) for key in own if str(written.get(key)).split(";")[-1] not in shown})


def _address(point: Point) -> str:
    """The whole address, unless its text is no more than that of a dataclass."""
    whole = str(point.place)
    return point.place.label if whole.startswith(f"{type(point.place).__name__}(") else whole


def _type(point: Point) -> str:
    return point.type.name if point.type else ""


def _owner(point: Point, book: Rulebook, outputs: dict[str, Any]) -> str:
    if point in book.program.heartbeats:
        return "heartbeat"
    if point.name in book.site.inventory.reserved:
        return "Stoker itself"
    runner = outputs[point.name].runner if point.name in outputs else None
    return book.label(runner.name) if runner else "operator only" if point.name in outputs else ""


def point_rows(book: Rulebook) -> Iterator[Row]:
    """A row for each point. Its numbers are in the point's own unit."""
    site, number = book.site, numbers(book.site)
    outputs = {output.point.name: output for output in book.program.outputs}
    for device in site.devices:
        for point in device.points:
            rules, fallback = site.inventory.rules.get(point.name), site.inventory.fallbacks.get(point.name)
            ends = (rules.low, rules.high) if rules and rules.ranged else point.valid
            low, high = (point.in_own_unit(end) if abs(end) < 1e200 and not point.is_flag else "" for end in ends)
            safe = "" if not rules else "release" if rules.releases else point.in_own_unit(rules.safe)
            yield {
                "number": number[point.name],
                "label": book.label(point.name),
                "name": point.name,
                "direction": "output" if point.writable else "input",
                "device": device.name,
                "protocol": device.endpoint.protocol,
                "connection": str(device.endpoint),
                "address": _address(point) + f" bit {point.bit}" * (point.bit is not None),
                "type": _type(point),
                "format": _format_keys(site, device, point),
                "scale": point.scale,
                "offset": point.offset,
                "unit": "on/off" if point.is_flag else point.unit.text,
                "states": "; ".join(f"{k} = {_word(v)}" for k, v in point.states.by_code.items())
                if point.states
                else "",
                "lowest": low,
                "highest": high,
                "safe": _word(safe),
                "fallback": fallback.text if fallback else "",
                "owner": _owner(point, book, outputs),
                "description": site.inventory.descriptions.get(point.name, ""),
            }


def _word(value: Any) -> Any:
    return FLAG.show(value) if isinstance(value, bool) else value


def spreadsheet(book: Rulebook) -> str:
    """The points list as CSV, with the mark by which Excel knows UTF-8. No text in it is taken for a formula."""
    text, rows = io.StringIO(), list(point_rows(book))
    writer = csv.writer(text)
    writer.writerows([list(rows[0])] if rows else [])
    for row in rows:
        writer.writerow(as_text(book.site.scrub(c)) if isinstance(c, str) else f"{c:.12g}" for c in row.values())
    return f"\ufeff{text.getvalue()}"


def _cells(row: Row) -> list[str]:
    unit = row["unit"].replace("deg", "°") if row["unit"].startswith(("degC", "degF")) else row["unit"]
    scale = f"× {row['scale']:g}" * (row["scale"] != 1) + f" {row['offset']:+g}" * bool(row["offset"])
    states = row["states"].split("; ")
    states = states[:_MOST_STATES] + ["…"] * (len(states) > _MOST_STATES)
    span = f"{row['lowest']:g} to {row['highest']:g}" if "" not in (row["lowest"], row["highest"]) else ""
    safe = f"{row['safe']:g}" if isinstance(row["safe"], int | float) else row["safe"]
    return [
        str(row["number"]),
        stacked(strong(row["label"]), code(row["name"]), aside(row["description"])),
        "out" if row["direction"] == "output" else "in",
        stacked(row["address"], aside(", ".join(filter(None, (row["type"], row["format"], scale.strip()))))),
        stacked(unit, aside("; ".join(states))),
        span,
        stacked(safe, aside(row["fallback"] and f"if lost: {row['fallback'].replace(' deg', ' °')}")),
        row["owner"],
    ]


def _device(site: Site, device: Device) -> list[str]:
    written, protocol = site.keys.devices[device.name], protocol_of(device.endpoint)
    fields = protocol.Keys.model_fields  # numbers and choices only, since free text may be a secret
    keys = {"unit_id": device.unit_id} if "unit_id" in fields else {}
    for key in (key for key in fields if key in written and key not in (*protocol.logins, "port")):
        if isinstance(written[key], int) or written[key] in get_args(fields[key].annotation):
            keys[key] = written[key]
    outputs = sum(point.name in site.inventory.rules for point in device.points)
    inputs = sum(not point.writable for point in device.points)
    connection = stacked(code(str(device.endpoint)), aside(_written(keys)))
    return [strong(spaced(device.name)), protocol.type_name, connection, str(inputs), str(outputs)]


def _meters(book: Rulebook) -> Iterator[Section]:
    rows = []
    for meter in book.program.meters:
        keys = book.site.keys.meters[meter.name]
        source = book.in_words(f"`{keys.get('counter') or keys.get('power')}`")
        counts = "sold" if meter.sold else "bought" if meter.bought else "not bought"
        rows.append(
            [
                strong(meter.label or spaced(meter.name)),
                spaced(meter.carrier),
                book.about([f"meters.{meter.name}"], f"{'Counter' if meter.counter else 'Power'}: {source}"),
                f"part of {spaced(meter.part_of)}" if meter.part_of else counts,
            ]
        )
    lead = "The energy figures rest on these. A meter that is worked out from an output's value is an estimate."
    if rows:
        yield Section("Meters", [Text(lead), Table({"Meter": 24, "Carrier": 14, "Reads": 46, "Counts as": 16}, rows)])


def points(book: Rulebook, sheet: str) -> Chapter:
    site, rows, device = book.site, list[list[str]](), None
    for row in point_rows(book):
        rows += [[f"Device {spaced(row['device'])}"]] * (row["device"] != device) + [_cells(row)]
        device = row["device"]
    columns = {"Device": 22, "Protocol": 16, "Connection": 44, "Inputs": 9, "Outputs": 9}
    devices = Table(columns, [_device(site, each) for each in site.devices], is_verbatim=True)
    lead = (
        "Addresses are as they are sent on the wire. Ranges and safe values are in each point's own unit. "
        "An input that reads outside its range counts as lost. The owner is the step that drives an output. "
        f"The file {code(sheet)} has this list as a spreadsheet."
    )
    columns = {"No.": 5, "Point": 29, "I/O": 5, "Address and type": 21, "Unit": 7, "Range": 10, "Safe": 8, "Owner": 16}
    parts = [Section("Devices", [devices]), Section("Points", [Text(lead), Table(columns, rows, is_verbatim=True)])]
    return Chapter("Devices and points", "What is wired where", [*parts, *_meters(book)])


def schematic(book: Rulebook, drawing: dict[str, Any] | None) -> Chapter | None:
    """`drawing` is the console's. Each part is captioned with its name and the numbers of its points."""
    if not (drawing and book.site.plant):
        return None
    number, labels, parts = numbers(book.site), book.site.plant.labels | book.labels, {}
    for name, part in drawing["parts"].items():
        room = drawing["parts"].get(part["room"], {})
        own = {number[p] for p in (part["output"], *part["commands"], *part["sensors"], *room.get("sensors", ())) if p}
        label = book.site.scrub(labels.get(part["named_by"]) or spaced(name))
        parts[name] = {key: part[key] for key in ("role", "symbol", "electric")} | {
            "label": label,
            "points": sorted(own),
        }
    lead = (
        "This shows how the site file joins the plant's parts, and the way that the water or air flows. It is not a "
        "pipework drawing. The numbers under a part are those of its points in the points list."
    )
    data = {"circuits": drawing["circuits"], "apart": drawing["apart"], "parts": parts}
    return Chapter("Schematic", "The circuits and their parts", [Text(lead), Drawing(data)])

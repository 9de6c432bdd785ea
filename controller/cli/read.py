"""`stoker read`: every point once, the raw registers, or an OPC UA server's nodes. It never writes."""

from __future__ import annotations

import asyncio
import logging
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli import common
from controller.cli.common import FAILED, AsJson, Failure, Loopback, Scenarios, Settings, SiteArgument, shown, table
from controller.runtime.logs import logging_to_stderr

if TYPE_CHECKING:
    from controller.site.site import Site
    from drivers.points import Device


def read(
    context: typer.Context,
    site: SiteArgument,
    point: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Show only this point. Repeatable.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Also show Modbus registers in each possible reading.")] = False,
    browse: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="List an OPC UA server's variables instead.")
    ] = None,
    loopback: Loopback = False,
    scenario: Scenarios = None,
    setting: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Read every point once, and write nothing. The exit status is 1 if a point is not good."""
    loaded = common.load(site, common.changes_of(context), loopback)
    names = [loaded.inventory.point(name).name for name in point or ()] or list(loaded.points)
    with logging_to_stderr(loaded.scrub, logging.ERROR):
        if browse is not None:
            _browse(loaded, browse, as_json)
            return
        everything = asyncio.run(_read_points(loaded))
        points = {name: everything[name] for name in names}
        if raw:
            asyncio.run(_add_raw(loaded, points))
    if as_json:
        common.print_json({"points": points})
    else:
        _print_points(loaded, points)
    if any(entry["quality"] != "good" for entry in points.values()):
        raise typer.Exit(FAILED)


async def _read_points(site: Site) -> dict[str, dict[str, Any]]:
    from controller.web.views import readings_view
    from drivers.bus import Bus

    bus = Bus(site.devices, lambda: 0.0)  # on a clock that stands still, waiting for one device ages no other
    try:
        await bus.read_everything()
    finally:
        await bus.close()
    return readings_view(site, bus.readings)


async def _add_raw(site: Site, points: dict[str, dict[str, Any]]) -> None:
    from drivers.driver import DeviceError
    from drivers.modbus.line import Line
    from drivers.modbus.raw import read_raw
    from drivers.points import ModbusEndpoint

    for device in site.devices:
        if isinstance(device.endpoint, ModbusEndpoint):
            line = Line(device.endpoint)
            try:
                for point in (point for point in device.points if point.name in points):
                    points[point.name]["raw"] = asdict(await read_raw(line, device, point))
            except DeviceError as error:
                common.note(site.scrub(f"no raw registers from {device.name}: {error}"))
            finally:
                line.close()


def _print_points(site: Site, points: dict[str, dict[str, Any]]) -> None:
    screen = common.console()
    rows = [
        (
            name,
            site.points[name].device,
            shown(entry["value"], entry["unit"]),
            entry["quality"],
            entry.get("problem", ""),
        )
        for name, entry in points.items()
    ]
    screen.print(table(["point", "device", "value>", "quality", "why"], rows))
    for name, entry in ((name, entry) for name, entry in points.items() if "raw" in entry):
        place = site.points[name].register
        held = "  ".join(f"{address}: 0x{word:04X}" for address, word in entry["raw"]["registers"].items())
        screen.print(
            f"\n{name}, at {place.table} {place.address} on the wire. {held or 'The device gives no register there.'}"
        )
        readings = [
            (
                way["type"],
                way["word_order"] if not way["type"].endswith("16") else "",
                way["byte_order"],
                shown(way["raw"]) if way["raw"] is None or abs(way["raw"]) < 1e15 else f"{way['raw']:.5g}",
                shown(way["value"], entry["unit"]) if way["value"] is None or abs(way["value"]) < 1e15 else "",
                "as the site file says"
                if way["as_written"]
                else f"at address {way['shift']:+}"
                if way["shift"]
                else "",
            )
            for way in entry["raw"]["readings"]
        ]
        if readings:
            screen.print(table(["type", "word_order", "byte_order", "raw>", "scaled>", ""], readings))


def _browse(site: Site, name: str, as_json: bool) -> None:
    from drivers.driver import DeviceError
    from drivers.opcua.browse import browse
    from drivers.points import OpcUaEndpoint

    servers: dict[str, Device] = {d.name: d for d in site.devices if isinstance(d.endpoint, OpcUaEndpoint)}
    if name not in servers:
        raise ValueError(f"--browse: '{name}' is no OPC UA device of this site; it has {', '.join(servers) or 'none'}")
    try:
        variables = asyncio.run(browse(servers[name]))
    except DeviceError as error:
        raise Failure(site.scrub(str(error))) from None
    if as_json:
        common.print_json({"nodes": [asdict(variable) for variable in variables]})
    else:
        rows = [(v.path, v.node, v.type, v.value, "yes" if v.writable else "") for v in variables]
        common.console().print(table(["path", "node", "type", "value>", "writable"], rows))

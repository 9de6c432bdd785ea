"""`stoker read`: every point once, the raw registers, or an OPC UA server's nodes. It never writes."""

from __future__ import annotations

import asyncio
import logging
from contextlib import closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli import common
from controller.cli.common import FAILED, AsJson, Failure, Loopback, Scenarios, Settings, SiteArgument, shown, table
from controller.runtime.log_lines import logging_to_stderr

if TYPE_CHECKING:
    from controller.site.site import Site
    from drivers.driver import Batch, Driver
    from drivers.points import Device, Endpoint, ModbusEndpoint, Point
    from drivers.readings import Readings

_MOST_SILENCES = 3
_MOST_TRIES = 100


def read(
    context: typer.Context,
    site: SiteArgument,
    point: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Read only this point. Repeatable.")] = None,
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
        points = asyncio.run(_read_points(loaded, names, raw))
    if as_json:
        common.print_json({"points": points})
    else:
        _print_points(loaded, points)
    if any(entry["quality"] != "good" and loaded.points[name].readable for name, entry in points.items()):
        raise typer.Exit(FAILED)


async def _read_points(site: Site, names: list[str], raw: bool) -> dict[str, dict[str, Any]]:
    from controller.web.routes.views import readings_view
    from drivers.driver import Batch, open_driver
    from drivers.points import ModbusEndpoint, by_endpoint
    from drivers.readings import Readings

    readings = Readings(list(site.points.values()), lambda: 0.0)  # so that waiting for one device ages no other
    wanted = {name for name in names if site.points[name].readable}
    views: dict[str, dict[str, Any]] = {}

    async def read_link(endpoint: Endpoint, driver: Driver, batches: list[Batch]) -> None:
        try:
            for batch in batches:
                await _read_device(driver, batch, readings)
        finally:
            await driver.close()
        if raw and isinstance(endpoint, ModbusEndpoint):
            views.update(await _raw_views(site, endpoint, [b for b in batches if b.device.name not in readings.down]))

    # Every driver is opened first: loading a protocol's library can outlast another device's timeout.
    links = [
        (endpoint, open_driver(endpoint), batches)
        for endpoint, devices in by_endpoint(site.devices).items()
        if (batches := [Batch(d, own) for d in devices if (own := tuple(p for p in d.points if p.name in wanted))])
    ]
    await asyncio.gather(*(read_link(*link) for link in links))
    points = readings_view(site, readings)
    return {name: points[name] | ({"raw": views[name]} if name in views else {}) for name in names}


async def _read_device(driver: Driver, batch: Batch, into: Readings) -> None:
    """A silent device is asked again, because it may only have ignored that request."""
    from drivers.driver import DeviceError
    from drivers.modbus.connection import NoReply

    silences = 0
    for _ in range(_MOST_TRIES):
        try:
            await driver.read(batch, into)
        except DeviceError as error:
            into.down[batch.device.name] = str(error)
            silences = silences + 1 if isinstance(error, NoReply) else 0
            if silences == _MOST_SILENCES or not (error.quiet or isinstance(error, NoReply)):
                return
            await asyncio.sleep(error.quiet)
        else:
            into.down.pop(batch.device.name, None)
            return


async def _raw_views(site: Site, endpoint: ModbusEndpoint, batches: list[Batch]) -> dict[str, dict[str, Any]]:
    from drivers.driver import DeviceError
    from drivers.modbus.line import Line
    from drivers.modbus.raw import read_raw

    views = {}
    with closing(Line(endpoint)) as line:
        for batch in batches:
            try:
                for point in batch.points:
                    views[point.name] = asdict(await read_raw(line, batch.device, point))
            except DeviceError as error:
                common.note(site.scrub(f"no raw registers from {batch.device.name}: {error}"))
    return views


def _where(point: Point) -> str:
    from drivers.points import Node

    if isinstance(point.place, Node):
        return point.place.identifier
    return f"{point.place.table} {point.place.address}" + ("" if point.bit is None else f" bit {point.bit}")


def _print_points(site: Site, points: dict[str, dict[str, Any]]) -> None:
    screen = common.console()
    rows = [
        (
            name,
            site.points[name].device,
            _where(site.points[name]),
            shown(entry["value"], entry["unit"]),
            entry["quality"],
            entry.get("problem", ""),
        )
        for name, entry in points.items()
    ]
    screen.print(table(["point", "device", "on the wire", "value>", "quality", "why"], rows))
    for name, entry in ((name, entry) for name, entry in points.items() if "raw" in entry):
        held = "  ".join(f"{address}: 0x{word:04X}" for address, word in entry["raw"]["registers"].items())
        screen.print(
            f"\n{name}, at {_where(site.points[name])} on the wire. {held or 'The device gives no register there.'}"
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

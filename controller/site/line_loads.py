"""Estimates how busy a site keeps each of its slow connections, such as a serial line."""

from __future__ import annotations

from controller.scan.program import Program
from controller.site.site import Site
from drivers.points import by_endpoint
from drivers.protocol import LineLoad, protocol_of


def line_loads(site: Site, program: Program) -> list[LineLoad]:
    """The estimates assume that a modulating output with no deadband is written as often as it may be."""
    intervals = {rules.point: rules.refresh for rules in site.inventory.rules.values()}
    for runner in program.runners:
        for rules in (drive.rules for drive in runner.block.drives if not drive.switched):
            if not (rules.point.is_flag or rules.deadband):
                intervals[rules.point] = min(rules.refresh, rules.min_write_interval)
    return [
        load
        for endpoint, devices in by_endpoint(site.devices).items()
        if (load := protocol_of(endpoint).line_load(devices, site.keys.scan, site.inventory.heartbeats, intervals))
    ]

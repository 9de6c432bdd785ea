"""How much a site asks of each of its serial lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from controller.scan.program import Program
from controller.site.site import Site

if TYPE_CHECKING:
    from drivers.modbus.load import LineLoad


def line_loads(site: Site, program: Program) -> list[LineLoad]:
    """An output that a block modulates may be written in every scan, unless a deadband holds it still."""
    if not any(getattr(device.endpoint, "serial_port", "") for device in site.devices):
        return []
    from drivers.modbus import load

    intervals = {rules.point: rules.refresh for rules in site.inventory.rules.values()}
    for runner in program.runners:
        for rules in (drive.rules for drive in runner.block.drives if not drive.switched):
            if not (rules.point.is_flag or rules.deadband):
                intervals[rules.point] = min(rules.refresh, rules.min_write_interval)
    return load.line_loads(site.devices, site.keys.scan, site.inventory.heartbeats, intervals)

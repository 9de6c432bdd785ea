"""The description of a site for the console: everything that stays the same until the site is reloaded."""

from __future__ import annotations

from typing import Any

from controller.scan.block import Runner
from controller.scan.outputs.rules import OutputRules
from controller.scan.program import Program
from controller.site.site import Site
from controller.web.console.scales import Scales
from controller.web.console.schematic import Schematic


def describe(site: Site, program: Program, schematic: Schematic | None) -> dict[str, Any]:
    """Describe the site's points, blocks and schematic. Each `scale` in the result is a key of its `scales`."""
    scales = Scales(moves_air=schematic is not None and schematic.moves_air)
    points = {
        name: {"device": point.device, "scale": scales.of_point(point), "internal": name in site.inventory.reserved}
        for name, point in site.points.items()
    }
    for output in program.outputs:
        points[output.point.name]["output"] = {
            "range": _range(output.rules),
            "block": output.runner.name if output.runner else None,
        }
    return {
        "name": site.scrub(site.name),
        "timezone": str(site.keys.timezone),
        "max_override_s": site.keys.max_override,
        "points": points,
        "blocks": {runner.name: _block(runner, scales) for runner in program.runners},
        "schematic": schematic.drawing if schematic else None,
        "scales": scales.table,
    }


def _range(rules: OutputRules) -> list[Any] | None:
    return [rules.point.in_own_unit(end) for end in (rules.low, rules.high)] if rules.ranged else None


def _block(runner: Runner, scales: Scales) -> dict[str, Any]:
    block = runner.block
    entry: dict[str, Any] = {
        "scale": scales.of_kind(block.kind),
        "choices": block.kind.choices,
        "parts": {name: scales.of_kind(kind) for name, kind in block.parts.items()},
        "drives": [drive.rules.point.name for drive in block.drives],
    }
    if block.shows_plan:
        entry["plans"] = True
    if loop := block.control_loop:
        inputs = [*loop.measured.inputs, *loop.setpoint.inputs]
        entry["loop"] = {"scale": scales.of_kind(loop.measured.kind), "inputs": inputs, "modulates": loop.modulates}
    return entry

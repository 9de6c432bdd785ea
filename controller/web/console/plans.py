"""The plans of the predictive blocks, which a console fetches only when one has changed."""

from __future__ import annotations

from typing import Any

from controller.scan.program import Program
from controller.site.site import Site
from plant_models.foundation.units import tidy

_DIGITS = 5


class Plans:
    def __init__(self, site: Site, program: Program) -> None:
        self._scrub = site.scrub
        self._blocks = {runner.name: runner.block for runner in program.runners if runner.block.shows_plan}

    def stamp(self) -> str:
        """It changes whenever `charts` does, and is empty while there is no plan."""
        return " ".join(f"{name}@{block.plan['made_at']}" for name, block in self._blocks.items() if block.plan)

    def charts(self) -> dict[str, Any]:
        """By block. A series has a value for each slot, or for each of the `edges`."""
        return {
            name: {"edges": block.plan["edges"], "panels": [self._panel(panel) for panel in panels]}
            for name, block in self._blocks.items()
            if block.plan and (panels := block.chart())
        }

    def _panel(self, panel: dict[str, Any]) -> dict[str, Any]:
        series = {self._scrub(name): [tidy(v, _DIGITS) for v in values] for name, values in panel["series"].items()}
        return {"unit": panel["unit"], "series": series}

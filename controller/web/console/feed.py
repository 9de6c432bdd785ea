"""The documents that all open consoles share: the site's description, a snapshot of its state, and its plans."""

from __future__ import annotations

import asyncio
import json
import math
import secrets
import time
import zlib
from dataclasses import dataclass
from typing import Any

from controller.runtime.supervisor import Supervisor
from controller.scan.program import Program
from controller.scan.reasons.influence import why_ignored
from controller.scan.reasons.why import EXACT
from controller.site.site import Bench, Site
from controller.web.console.description import describe, fault_offers
from controller.web.console.schematic import Schematic, schematic_of
from controller.web.routes import views
from plant_models.foundation.units import tidy

_DIGITS = 5
_FRESH_FOR = 0.5
_SHARE_OF_TIME = 0.02  # on a large site, snapshots come less often rather than take more than this


class Plans:
    """The blocks' plans, which a console fetches only when one has changed."""

    def __init__(self, site: Site, program: Program) -> None:
        self._scrub = site.scrub
        self._blocks = {runner.name: runner.block for runner in program.runners if runner.block.shows_plan}

    def stamp(self) -> str:
        """A text that changes whenever `charts` does. It is empty while there is no plan."""
        return " ".join(f"{name}@{block.plan['made_at']}" for name, block in self._blocks.items() if block.plan)

    def charts(self) -> dict[str, Any]:
        """Each block's chart. A series has a value for each slot, or for each of the `edges`."""
        return {
            name: {"edges": block.plan["edges"], "panels": [self._panel(panel) for panel in panels]}
            for name, block in self._blocks.items()
            if block.plan and (panels := block.chart())
        }

    def _panel(self, panel: dict[str, Any]) -> dict[str, Any]:
        series = {
            self._scrub(name): [None if value is None else tidy(value, _DIGITS) for value in values]
            for name, values in panel["series"].items()
        }
        return {"unit": panel["unit"], "series": series}


@dataclass(frozen=True)
class _Edition:
    """The data that stay the same until the site is reloaded."""

    program: Program
    revision: str
    schematic: Schematic | None
    plans: Plans
    packed: bytes


def _pack(document: dict[str, Any]) -> bytes:
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 1, wbits=31)


class Feed:
    """Makes the documents, as gzipped JSON. None is made until a console asks for it."""

    def __init__(self, supervisor: Supervisor, emulated: Bench | None) -> None:
        self._supervisor = supervisor
        self._emulated = emulated
        self._edition: _Edition | None = None
        self._making = asyncio.Lock()
        self._snapshot, self._stale_at = b"", -math.inf
        self._plans, self._plans_of = b"", ("", "")

    async def site(self) -> bytes:
        return (await self._current()).packed

    async def live(self) -> bytes:
        edition = await self._current()
        if (began := time.monotonic()) >= self._stale_at:
            cpu = time.thread_time()
            self._snapshot = _pack(self._look(edition))
            self._stale_at = began + max(_FRESH_FOR, (time.thread_time() - cpu) / _SHARE_OF_TIME)
        return self._snapshot

    async def plans(self) -> bytes:
        edition = await self._current()
        if (stamp := edition.plans.stamp(), edition.revision) != self._plans_of:
            self._plans = _pack({"stamp": stamp, "revision": edition.revision, "charts": edition.plans.charts()})
            self._plans_of = stamp, edition.revision
        return self._plans

    async def _current(self) -> _Edition:
        async with self._making:
            while self._edition is None or self._edition.program is not self._supervisor.scan.program:
                self._edition = await asyncio.to_thread(
                    self._make, self._supervisor.site, self._supervisor.scan.program
                )
                self._stale_at = -math.inf
            return self._edition

    def _make(self, site: Site, program: Program) -> _Edition:
        revision, schematic = secrets.token_hex(6), schematic_of(site, program)
        document = describe(site, program, schematic) | {
            "revision": revision,
            "alarms": [alarm.name for alarm in program.alarms],
            "speed": self._supervisor.pace.clock.speed,
            "faults": fault_offers(site, self._emulated) if self._emulated else None,
        }
        return _Edition(program, revision, schematic, Plans(site, program), _pack(document))

    def _look(self, edition: _Edition) -> dict[str, Any]:
        supervisor = self._supervisor
        status = views.status_view(supervisor, EXACT)
        values = supervisor.scan.tick.values
        for runner in edition.program.runners:
            if (loop := runner.block.control_loop) and runner.name in status["blocks"]:
                status["blocks"][runner.name].update(
                    measured=loop.measured.kind.in_shown_unit(loop.measured.evaluate(values)),
                    setpoint=loop.measured.kind.in_shown_unit(loop.setpoint.evaluate(values)),
                    cooling=loop.cooling,
                    dead_band=loop.dead_band and loop.dead_band.evaluate(values),
                )
            if runner.block.shows_plan and runner.name in status["blocks"]:
                ignored = why_ignored(supervisor.scan, runner) if runner.status == "running" else None
                status["blocks"][runner.name]["ignored"] = ignored and supervisor.site.scrub(ignored)
        flows = edition.schematic.flows(supervisor.bus.readings.values()) if edition.schematic else []
        return status | {"revision": edition.revision, "flows": flows, "plans": edition.plans.stamp()}

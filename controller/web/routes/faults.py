"""The routes that inject faults into a running emulator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Depends, HTTPException, Request

from controller.scan.events import Event
from controller.site.sections.devices import check_label
from controller.site.sections.faults import FaultKeys, build_fault
from controller.site.site import Bench, Site
from controller.web.auth.access import Access, read_body, refusing_bad_values
from controller.web.routes import replies
from controller.web.routes.openapi import described
from drivers.emulator.emulator import Emulator

MOST_FAULTS = 1000


def fault_routes(
    site: Site, bench: Bench, emulator: Emulator, access: Access, note: Callable[[Event], None] = lambda event: None
) -> APIRouter:
    routes, changing = APIRouter(tags=["emulator"]), Depends(access.to_change)

    def listing() -> dict[str, Any]:
        return {
            "site": site.scrub(site.name),
            "faults": {
                name: {
                    "on": fault.target,
                    "kind": fault.kind,
                    "active": name in emulator.active,
                    "at_s": fault.at,
                    "duration_s": fault.duration if math.isfinite(fault.duration) else None,
                }
                for name, fault in emulator.faults.items()
            },
        }

    @routes.get("/api/faults", dependencies=[Depends(access.to_read)], **described("The faults", replies.Faults))
    async def faults() -> dict[str, Any]:
        return listing()

    @routes.put("/api/faults/{name}", **described("Put a fault in", replies.Faults, FaultKeys))
    async def add_fault(name: str, request: Request, who: str = changing) -> dict[str, Any]:
        """The fault's `at` counts from now."""
        keys = await read_body(request, FaultKeys)
        with refusing_bad_values():
            check_label(name)
            fault = build_fault(name, keys, site.inventory, bench.wired)
        if len(emulator.faults) >= MOST_FAULTS:
            raise HTTPException(422, f"an emulator holds {MOST_FAULTS} faults at most; clear some")
        emulator.add_fault(replace(fault, at=emulator.elapsed + fault.at))
        kind, target = {"open": "cut wire"}.get(fault.kind, fault.kind), site.inventory.labels.of(fault.target)
        note(Event("fault", name, f"fault {name} put in: {kind} on {target}", who=who))
        return listing()

    @routes.delete("/api/faults/{name}", **described("Clear a fault", replies.Faults, None, 404))
    async def clear_fault(name: str, who: str = changing) -> dict[str, Any]:
        if not emulator.clear_fault(name):
            raise HTTPException(404, f"there is no such fault; the faults are: {', '.join(emulator.faults) or 'none'}")
        note(Event("fault", name, f"fault {name} cleared", who=who))
        return listing()

    return routes

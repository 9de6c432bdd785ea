"""The faults that the console offers as buttons for an emulated plant."""

from __future__ import annotations

from typing import Any

from controller.site.site import Bench, Site
from plant_models.foundation.units import TEMPERATURE

_SENSOR = {"open": "It gives no reading", "stuck": "It keeps its present value"}
_DEVICE = {"silent": "It does not answer", "slow": "It answers late", "restart": "It restarts, and forgets its outputs"}
_DRIFT = "2 K"


def fault_offers(site: Site, bench: Bench) -> dict[str, dict[str, list[dict[str, Any]]]]:
    """The faults on offer, by group and by target. Each has its `kind` and `size` as `PUT /api/faults` takes them."""
    sensors = {}
    for name, point in site.points.items():
        if point.slot in bench.wired.wiring.sources:
            sensors[name] = _offers(_SENSOR)
            if point.kind == TEMPERATURE:
                sensors[name].append({"kind": "drift", "size": _DRIFT, "meaning": f"It drifts by {_DRIFT} an hour"})
    parts = bench.wired.plant.components
    return {
        "Sensors": sensors,
        "Equipment": {name: _offers(dict(part.faults)) for name, part in parts.items() if part.faults},
        "Devices": {device.name: _offers(_DEVICE) for device in site.devices},
    }


def _offers(meanings: dict[str, str]) -> list[dict[str, Any]]:
    return [{"kind": kind, "meaning": meaning} for kind, meaning in meanings.items()]

"""What a building's block saves: its models, its loops and its history. Format 1 had one model and one integral."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from controller.planning.building.control.source import WiredSource
from controller.planning.building.control.supply import Supply
from controller.planning.building.control.zone import HeatedZone
from controller.planning.building.thermal.history import BuildingHistory
from controller.planning.building.thermal.learning import Knowledge
from controller.planning.plant.efficiency import USUAL_WATER, heat_pump

_FORMAT = 2
_MODES = {"heating": 1, "cooling": -1}


def saved(
    zones: Mapping[str, HeatedZone], supply: Supply | None, record: BuildingHistory, imported: str
) -> dict[str, Any]:
    each = {
        name: {"identity": zone.identity}
        | {mode: {"known": zone.knowledge[s].plain(), "loop": zone.loops[s].plain()} for mode, s in _MODES.items()}
        for name, zone in zones.items()
    }
    slopes = dict(supply.slopes) if supply else {}
    return {"format": _FORMAT, "zones": each, "slopes": slopes, "imported": imported, **vars(record)}


def restore(
    state: dict[str, Any], zones: Mapping[str, HeatedZone], supply: Supply | None
) -> tuple[BuildingHistory, str]:
    """Give each zone what it had, unless its identity has changed. Return the history, and the log that is in it."""
    kept = [name for name, zone in zones.items() if state["zones"].get(name, {}).get("identity") == zone.identity]
    for name in kept:
        modes = state["zones"][name]
        if state["format"] == 1:
            modes = {"heating": {"known": modes["known"], "loop": {"integral": modes["integral"]}}}
        for mode in _MODES.keys() & modes.keys():
            zones[name].knowledge[_MODES[mode]] = Knowledge.of(modes[mode]["known"])
            zones[name].loops[_MODES[mode]].restore(modes[mode]["loop"])
    if supply:
        supply.slopes |= state.get("slopes", {})
    columns = {key: each for key, each in state["columns"].items() if key.rpartition(".")[0] in ("", *kept)}
    return BuildingHistory(columns, state["total"]), state["imported"] if len(kept) == len(zones) else ""


def with_prices(record: BuildingHistory, source: WiredSource) -> BuildingHistory:
    """A history of format 1 has the price of the heat in shadow mode, where now it has that of the carrier."""
    if "weight" not in record.columns:
        return record
    is_heat_pump = source.is_electric and not source.stated
    prices = record["weight"] * (heat_pump(USUAL_WATER, record["outdoor"]) if is_heat_pump else 1.0)
    columns = {key: each for key, each in record.columns.items() if key != "weight"}
    columns["price"] = [None if np.isnan(price) else price for price in prices.round(4).tolist()]
    columns[source.column("efficiency")] = [1.0] * len(record)
    return BuildingHistory(columns, record.total)

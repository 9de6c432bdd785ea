"""What a building's zones share, in the scan: the sources, the stores and the grid connection."""

from __future__ import annotations

from typing import Any

from controller.expressions.compiler import Expression
from controller.planning.building.control.equipment_keys import SharedSourceKeys, SourceKeys
from controller.planning.building.control.keys import BuildingKeys
from controller.planning.building.control.sensed import sensed
from controller.planning.building.control.source import WiredSource
from controller.planning.building.control.store import WiredStore
from controller.planning.building.control.zone import HeatedZone
from controller.planning.predictive import Plan
from controller.scan.block import Tick, Wire
from plant_models.foundation.declarations import Mistake, suggest
from plant_models.foundation.units import ELECTRICITY, FLAG, FRACTION, POWER, TEMPERATURE, Kind

GRID, REST, PV = "grid", "grid rest", "grid pv"  # a part, and two columns of the history


def carriers(keys: BuildingKeys) -> list[str]:
    return list(dict.fromkeys(source.carrier for source in keys.sources.values())) or [keys.carrier]


class Equipment:
    """`first` is the first source that heats the zones. With only the block's own source, there are no `parts`."""

    def __init__(self, keys: BuildingKeys, wire: Wire, zones: dict[str, HeatedZone], taken: list[str]) -> None:
        self.keys = keys
        self.stores = {name: WiredStore(name, each, wire) for name, each in keys.stores.items()}
        buffers = [store for store in self.stores.values() if store.is_buffer]
        if len(buffers) > 1:
            raise Mistake("a plan has one buffer; join them in one, with their whole volume", "stores", buffers[1].name)
        self.buffer = buffers[0] if buffers else None
        if self.buffer and not keys.supply:
            raise Mistake("a buffer holds the water that the zones share; give `supply`", "stores", self.buffer.name)
        self.sources = self._wire_sources(wire)
        self.for_zones = [source for source in self.sources.values() if self.serves(source, self.buffer)]
        for store in (None, *self.stores.values()):
            if not any(self.serves(source, store or self.buffer) for source in self.sources.values()):
                raise Mistake(f"none of these heats {store.name if store else 'the zones'}; see `heats`", "sources")
        self.first = self.for_zones[0]
        self._meter = sensed(keys.grid.power, POWER, wire, "grid", "power") if keys.grid else None
        given = {key: formula for key, formula in keys.grid or () if formula and key != "power"}
        self.grid = {key: wire.positive(formula, POWER, "grid", key, zero=True) for key, formula in given.items()}
        self.parts = self._name_parts([*zones, *taken])
        self._watched: list[Expression] = [source.available for source in self.sources.values() if source.available]
        self._watched += [self.grid[key] for key in ("limit", "allowance") if key in self.grid]
        unsized = [name for name, zone in zones.items() if not (zone.meter or zone.keys.output)]
        has_demand_charge = ELECTRICITY in carriers(keys) and keys.minimise == "cost" and wire.demand(ELECTRICITY)
        if unsized and (self.parts or keys.capacity or has_demand_charge):
            what = "plan" if self.parts else "capacity" if keys.capacity else "tariff"
            where = ("zones", unsized[0]) if keys.zones else ()
            raise Mistake(f"the {what} counts in watts; give this zone `heat`, `power` or `output`", *where)

    def _wire_sources(self, wire: Wire) -> dict[str, WiredSource]:
        keys = self.keys
        own = {key: getattr(keys, key) for key in SourceKeys.model_fields if key in keys.model_fields_set}
        if not keys.sources:
            return {"source": WiredSource("source", SharedSourceKeys.model_construct(start_cost=0.0, **own), wire, ())}
        for key in sorted(own.keys() - (set() if keys.zones else {"heat", "power"})):
            wire.report("each source has its own; move this under `sources`", key)
        for name, source in keys.sources.items():
            if source.capacity is None:
                raise Mistake("give its `capacity`, the highest heat output", "sources", name)
            for store in (store for store in source.heats if store not in self.stores):
                mend = suggest(store, self.stores) if self.stores else "add it under `stores`"
                raise Mistake(f"there is no store '{store}'; {mend}", "sources", name, "heats")
        return {name: WiredSource(name, each, wire, ("sources", name)) for name, each in keys.sources.items()}

    def _name_parts(self, taken: list[str]) -> dict[str, Kind]:
        keys, parts = self.keys, {GRID: POWER} if self.keys.grid else {}
        named = [("sources", name, name, FRACTION) for name in keys.sources]
        named += [("stores", name, name, TEMPERATURE) for name in keys.stores]
        named += [("stores", n, f"{n}_disinfect", FLAG) for n, store in keys.stores.items() if store.disinfection]
        for key, name, part, kind in named:
            if part in (*taken, *parts, GRID, "supply") or not name.isidentifier():
                raise Mistake("give it a name of letters, digits and _, that no other part of the block has", key, name)
            parts[part] = kind
        return parts

    @staticmethod
    def serves(source: WiredSource, store: WiredStore | None) -> bool:
        """Whether a source heats a store, or with None, the zones directly."""
        if source.keys.heats:
            return store is not None and store.name in source.keys.heats
        return store is None or not store.keys.apart

    def read(self, tick: Tick, plan: Plan | None, slot: int | None) -> dict[str, float | None]:
        """The values for the history. The grid's `REST` is the other load less the PV."""
        values, found = tick.values, dict[str, float | None]()
        for source in self.sources.values():
            found |= source.read(values)
        for store in self.stores.values():
            found |= store.read(tick)
        if self._meter and plan and slot is not None and "pv" in plan:
            powers: list[Any] = [self._meter.read(values), *(each.drawing(values) for each in self.sources.values())]
            found |= {REST: None if None in powers else powers[0] - sum(powers[1:]), PV: plan["pv"][slot]}
        return found

    def capacity(self, values: list[Any]) -> float | None:
        """The most heat that the zones can have now. A buffer lifts that limit."""
        each: list[Any] = [source.capacity and source.capacity.evaluate(values) for source in self.for_zones]
        return None if self.buffer or None in each else float(sum(each))

    def conditions(self, values: list[Any]) -> list[Any]:
        """The sources' availability and the grid's limits."""
        return [need.evaluate(values) for need in self._watched]

    def has_changed(self, values: list[Any], plan: Plan) -> bool:
        """Whether the plan was made under other `conditions`."""
        return bool(self._watched and plan.get("conditions") != self.conditions(values))

    def part(self, name: str, plan: Plan | None, slot: int | None) -> Any:
        series = None if plan is None or self.keys.shadow else plan.get("parts", {}).get(name)
        return None if series is None or slot is None else series[slot]

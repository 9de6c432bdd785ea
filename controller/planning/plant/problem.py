"""What the optimiser is asked, and what it answers. Arrays have a value for each slot of the plan.

A plant that cools is planned as its mirror image, which heats: every temperature here then has its sign reversed.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from controller.planning.linear_program import DemandCharge
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY

SUPPLY = "supply"  # the name of the water that the rooms share


@dataclass(frozen=True)
class Emitting:
    """A room's radiators or floor, as in `building/thermal/emitter.py`. `highest` limits their water."""

    to_room: float  # the kelvin by which the emitter must be above the room, for each kelvin of heat
    from_water: float  # the same for the water above the emitter
    lag: float
    offset: float
    temp: float  # now
    highest: Array
    surface_share: float = 0.0
    surface_limit: float | None = None


@dataclass(frozen=True)
class Room:
    """A zone. Heat is in kelvin, as in `building/thermal/model.py`. Temperatures are those at each slot's end."""

    rates: Array  # each mode's decay rate, in 1/s
    by_heat: Array  # each mode's steady state under one kelvin of heat
    unheated: Array
    low: Array
    high: Array
    margin: float
    least: Array
    most: Array
    present: float
    watts: float  # per kelvin of heat
    emitting: Emitting | None = None
    neighbours: Mapping[str, float] = field(default_factory=dict)  # their temperatures now
    by_neighbours: Array | None = None  # each mode's steady state while they are one kelvin warmer, on average


@dataclass(frozen=True)
class Store:
    """A tank: its heat capacity in J/K, its loss in W/K, and its temperature now.

    The water that charges it is `margin` warmer than the tank, or than `top` if that is more.
    """

    capacity: float
    loss: float
    temp: float
    margin: float = 0.0
    top: float = -np.inf


@dataclass(frozen=True)
class Water:
    """Water that the sources heat, and the bounds of its temperature. `drawn` is the watts that no planned room takes.

    Each water but the rooms' must have a `store`.
    """

    lowest: Array
    highest: Array
    drawn: Array | float = 0.0
    store: Store | None = None


@dataclass(frozen=True)
class HeatSource:
    """A heat pump, boiler or rod. `weights` is the cost of a joule of its carrier, and `most` its output in W.

    It is off, or gives the share `least` of that or more. A start costs as much as `start_cost` seconds at full output.
    """

    weights: Array
    efficiency: Callable[[Array], Array]  # at the water temperature of each slot
    is_electric: bool
    most: Array | None = None
    waters: tuple[str, ...] = (SUPPLY,)
    highest: float = np.inf  # the warmest water that it can make
    least: float = 0.0
    start_cost: float = 0.0
    is_running: bool = False


@dataclass(frozen=True)
class Grid:
    """The grid connection. `other` is the watts that it carries with no source running, below zero for an export."""

    other: Array
    price: Array
    export: Array  # what a joule earns
    most: Array | None = None  # the watts that the sources may draw together

    @property
    def surplus(self) -> Array:
        return np.maximum(-self.other, 0.0)


@dataclass(frozen=True)
class Problem:
    """A move of a room's heat through its whole range costs as much as `travel_cost` seconds at full output."""

    seconds: Array
    rooms: Mapping[str, Room]
    waters: Mapping[str, Water]
    sources: Mapping[str, HeatSource]
    travel_cost: float = 0.0
    demand: DemandCharge | None = None
    grid: Grid | None = None

    def serving(self, water: str) -> list[str]:
        return [name for name, source in self.sources.items() if water in source.waters]


@dataclass(frozen=True)
class Solution:
    """A plan: each room's heat in kelvin, each water's temperature, and the watts from each source to each water."""

    heats: dict[str, Array]
    gaps: dict[str, Array]  # how much warmer each room's neighbours are
    temps: dict[str, Array]
    flows: dict[str, dict[str, Array]]  # by water, and then by source
    electricity: Array  # of the sources

    def plain(self) -> dict[str, Any]:
        """What the next plan starts from."""
        flows = {water: {name: _plain(flow) for name, flow in each.items()} for water, each in self.flows.items()}
        temps = {water: _plain(temps) for water, temps in self.temps.items()}
        return {"temps": temps, "flows": flows, "electricity": _plain(self.electricity)}

    @classmethod
    def carried(cls, plain: Mapping[str, Any], edges: Array, middles: Array) -> Solution:
        """An earlier plan in the slots of a new one. Past its end, it repeats itself from a day before."""
        times = np.where(middles < edges[-1], middles, middles - DAY if edges[-1] - edges[0] >= DAY else middles)
        slots = (np.searchsorted(edges, times) - 1).clip(0, len(edges) - 2)
        flows = {water: {name: np.take(f, slots) for name, f in each.items()} for water, each in plain["flows"].items()}
        temps = {water: np.take(each, slots) for water, each in plain["temps"].items()}
        return cls({}, {}, temps, flows, np.take(plain.get("electricity", 0 * edges), slots))


def _plain(values: Array) -> list[float]:
    return list(values.round(2).tolist())

"""The cheapest heating that keeps zones within their comfort bands, as a linear program.

minimise    price * heat + surcharges + penalties on (rises of the heat, near, under, over)
subject to  temp = unheated + effects @ heat,  least <= heat <= most
            low + margin <= temp + near + under - over <= high - margin
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.linear_program import DemandCharge, LinearProgram, Term, Variables
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

# Penalties per K·h, as multiples of the cost of holding a zone 1 K warmer for an hour at the mean price.
# Staying out of the margin is worth cheap heat but not dear heat, so the margin absorbs forecast errors.
_TOO_COLD, _IN_MARGIN, _TOO_WARM = 100.0, 8.0, 30.0
_ALWAYS = 1e-3  # a tiny price on all heat, so that free heat is not wasted
# Each third of a source's output costs this much more than its price: more heat needs warmer water.
_SURCHARGES = (0.0, 0.08, 0.16)


@dataclass(frozen=True)
class Room:
    """A zone's data for each slot. Heat is in kelvin, as in `model.py`. Temperatures are those at each slot's end."""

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


@dataclass(frozen=True)
class Source:
    """The heat source, for each slot: the cost and the electricity per joule of heat, and its capacity in W."""

    weights: Array
    electricity: Array
    capacity: Array | None
    demand: DemandCharge | None


def surcharged(heat: Array, most: Array) -> Array:
    """The heat plus the surcharges for its higher outputs."""
    part = most / len(_SURCHARGES)
    return heat + sum(more * (heat - number * part).clip(0, part) for number, more in enumerate(_SURCHARGES))


def plan_heat(seconds: Array, rooms: Sequence[Room], source: Source, travel_cost: float) -> list[Array]:
    """Plan each room's heat. A move through the whole range costs as much as `travel_cost` seconds at full output.

    Rooms are planned one by one, which is quicker, unless they compete for capacity or share a demand charge.
    """
    if source.demand is None:
        heats = [_together(seconds, [room], source, travel_cost)[0] for room in rooms]
        total = sum(heat * room.watts for heat, room in zip(heats, rooms, strict=True))
        if len(rooms) == 1 or source.capacity is None or (total <= source.capacity * (1 + 1e-6)).all():
            return heats
    return _together(seconds, rooms, source, travel_cost)


def _together(seconds: Array, rooms: Sequence[Room], source: Source, travel_cost: float) -> list[Array]:
    program, hours = LinearProgram(), seconds / HOUR
    usual, watts = float(np.abs(source.weights).mean()) or 1.0, float(np.mean([room.watts for room in rooms]))
    prices = source.weights / usual
    heats = [_add_room(program, room, hours, prices, room.watts / watts, travel_cost) for room in rooms]
    sizes = [room.watts / watts for room in rooms]
    if source.capacity is not None:
        floor = sum(room.least * size for room, size in zip(rooms, sizes, strict=True))
        program.require(list(zip(sizes, heats, strict=True)), high=np.maximum(source.capacity / watts, floor))
    if source.demand:
        power: list[Term] = [(source.electricity * size, heat) for size, heat in zip(sizes, heats, strict=True)]
        source.demand.add_to(program, power, watts, usual * watts * HOUR)
    found = program.solve()
    return [found[heat].clip(room.least, room.most) for heat, room in zip(heats, rooms, strict=True)]


def _add_room(
    program: LinearProgram, room: Room, hours: Array, prices: Array, size: float, travel_cost: float
) -> Variables:
    """Add a room to the program. Its heat costs in proportion to its `size`, but comfort counts the same in all."""
    count = len(hours)
    before = program.variables(1, room.present, room.present)
    heat = program.variables(count, room.least, room.most, size * hours * (prices + _ALWAYS))
    for number, step in enumerate(np.diff(_SURCHARGES), 1):
        above = program.variables(count, cost=size * hours * np.abs(prices) * step)
        program.require([(1, heat), (-1, above)], high=room.most * number / len(_SURCHARGES))
    # A rise and a fall come in pairs, so the rises bear the cost of both.
    rises = program.variables(count, cost=2 * size * travel_cost / HOUR)
    program.require([(1, heat), (-1, np.append(before, heat[:-1])), (-1, rises)], high=0.0)

    # Each slot's effect on later temperatures. With the modes as variables, the program would be ill-conditioned.
    ends = np.cumsum(hours) * HOUR
    since = np.maximum(ends[:, None] - np.append(0.0, ends), 0.0)
    effects = np.diff(np.exp(-since[:, :, None] * room.rates) @ room.by_heat, axis=1).round(7)
    under, over = (program.variables(count, cost=hours * each) for each in (_TOO_COLD, _TOO_WARM))
    near = program.variables(count, high=room.margin, cost=hours * _IN_MARGIN)
    aim = room.low + room.margin
    limits = aim - room.unheated, np.maximum(room.high - room.margin, aim) - room.unheated
    program.require([(effects, heat), (1, near), (1, under), (-1, over)], *limits)
    return heat

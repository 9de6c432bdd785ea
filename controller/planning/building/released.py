"""Adapters for names of earlier releases. Only the table of moves refers to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.building import plan_inputs
from controller.planning.linear_program import DemandCharge
from controller.planning.plant.problem import SUPPLY, HeatSource, Problem, Room, Solution, Water
from controller.planning.plant.program import plan_plant
from controller.planning.predictive import Ahead
from plant_models.foundation.arrays import Array

_SURCHARGES = (0.0, 0.08, 0.16)


@dataclass(frozen=True)
class Source:
    """The heat source, for each slot: the cost and the electricity per joule of heat, and its capacity in W."""

    weights: Array
    electricity: Array
    capacity: Array | None
    demand: DemandCharge | None


def surcharged(heat: Array, most: Array) -> Array:
    """The heat plus the surcharges that stood for the warmer water of higher outputs."""
    part = most / len(_SURCHARGES)
    return heat + sum(more * (heat - number * part).clip(0, part) for number, more in enumerate(_SURCHARGES))


def _solve(seconds: Array, rooms: Mapping[str, Room], source: Source, travel_cost: float) -> Solution:
    taken, unbounded = np.where(source.electricity > 0, source.electricity, 1.0), np.full(len(seconds), np.inf)
    heater = HeatSource(
        source.weights / taken, lambda water: 1 / taken, bool(source.electricity.any()), source.capacity
    )
    waters = {SUPPLY: Water(np.zeros(len(seconds)), unbounded)}
    return plan_plant(Problem(seconds, rooms, waters, {"source": heater}, travel_cost, source.demand))


def plan_heat(seconds: Array, rooms: Sequence[Room], source: Source, travel_cost: float) -> list[Array]:
    return list(_solve(seconds, {str(i): room for i, room in enumerate(rooms)}, source, travel_cost).heats.values())


class Advice(plan_inputs.Advice):
    def courses(
        self, ahead: Ahead, bands: Mapping[str, tuple[Array, Array]], source: Source, margin: float, travel: float
    ) -> dict[str, plan_inputs.Course]:
        rooms = {name: self.room(name, ahead, band, margin) for name, band in bands.items()}
        found = _solve(ahead.seconds, rooms, source, travel)
        return self.courses_of(rooms, found, bands, np.zeros(len(ahead.seconds)))[0]

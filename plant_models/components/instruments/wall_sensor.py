"""The sensor in a wall."""

from __future__ import annotations

from functools import lru_cache
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from plant_models.engine.component import Component, Signal, Surroundings
from plant_models.engine.linear import Balances, step_operator
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Conductivity, HeatCapacity, In, Length
from plant_models.foundation.units import TEMPERATURE

_NODES = 3
_INSIDE, _OUTSIDE = _NODES, _NODES + 1


class WallSensor(Component):
    """A misplaced temperature sensor, which sits inside a wall rather than in the space that it should measure.

    The wall has three layers of equal thickness (Plaisted 2000, 5.12), and takes no heat from the plant.
    """

    type_name = "wall_sensor"
    role = "indirect_sensor"

    class Params(Declared):
        at: str
        """The signal of the temperature on the inner side of the wall, such as `bed.plenum_temp`."""
        room: str = "18 degC"
        """The room on the outer side: a zone, `outdoors` or a fixed temperature."""
        depth: Length
        """The distance from the wall's inner face to the sensor."""
        thickness: Length = written("20 cm")
        """The thickness of the wall."""
        conductivity: Conductivity = written("1.4 W/mK")
        """The thermal conductivity of the wall. The default is that of concrete."""
        heat_capacity: HeatCapacity = written("2 MJ/m³K")
        """The volumetric heat capacity of the wall."""
        inner_resistance: Annotated[float, Field(ge=0), In("m²K/W")] = written("0.13 m²K/W")
        """The thermal resistance of the air film and any lining on the inner side."""
        outer_resistance: Annotated[float, Field(ge=0), In("m²K/W")] = written("0.33 m²K/W")
        """The thermal resistance of the air film and any lining on the outer side."""

    signals: ClassVar = {"value": Signal(TEMPERATURE, "The reading")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        kind, self._inside = around.signal(params.at, "at")
        if kind != TEMPERATURE:
            raise Mistake("this must be a temperature, such as `bed.plenum_temp`", "at")
        if params.depth > params.thickness:
            raise Mistake("the sensor would be outside the wall; make this less than `thickness`", "depth")
        self._room = around.room(params.room, "room")
        self._wall = Wall(params)
        self.value = 0.0

    def start(self) -> None:
        self.value = self._wall.settle(self._inside(), self._room.temp)

    def sample(self, dt: float) -> None:
        self.value = self._wall.step(dt, self._inside(), self._room.temp)


class Wall:
    """The layers of a wall between two temperatures. `settle` and `step` return the sensor's reading."""

    def __init__(self, params: WallSensor.Params) -> None:
        width = params.thickness / _NODES
        layer = width / params.conductivity
        wall = Balances(np.zeros((_NODES, _NODES + 2)), np.zeros((0, 0)))
        wall.join(0, _INSIDE, 1 / (params.inner_resistance + layer / 2))
        wall.join(_NODES - 1, _OUTSIDE, 1 / (params.outer_resistance + layer / 2))
        for node in range(_NODES - 1):
            wall.join(node, node + 1, 1 / layer)
        self._slopes = wall.heat / (params.heat_capacity * width)
        middles = (np.arange(_NODES) + 0.5) * width
        self._weights = np.array([np.interp(params.depth, middles, one) for one in np.eye(_NODES)])
        self._operator = lru_cache(maxsize=8)(self._make_operator)
        self._temps = [0.0] * _NODES

    def _make_operator(self, dt: float) -> Array:
        """The matrix from the layers' and the sides' temperatures to the layers and the reading one step later."""
        layers = step_operator(self._slopes, dt)[:_NODES]
        return np.vstack([layers, self._weights @ layers])

    def settle(self, inside: float, outside: float) -> float:
        steady = np.linalg.solve(self._slopes[:, :_NODES], -self._slopes[:, _NODES:] @ [inside, outside])
        self._temps = steady.tolist()
        return float(self._weights @ steady)

    def step(self, dt: float, inside: float, outside: float) -> float:
        *self._temps, value = self._operator(dt).dot([*self._temps, inside, outside]).tolist()
        return float(value)

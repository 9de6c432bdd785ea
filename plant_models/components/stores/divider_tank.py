"""The tank with a moving divider."""

from __future__ import annotations

import math
from typing import ClassVar

from plant_models.components.stores.divided_store import DividedStore, DividedStoreParams
from plant_models.engine.component import Meter, Surroundings
from plant_models.engine.streams import WATER, Fluid
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Conductance, Temperature


class DividerTank(DividedStore):
    """A tank of warm water over cold, with a moving divider between the two zones. It stores heat or cold.

    Water that enters mixes into the zone at that end. When one zone runs out, the outlet gives the other zone's water.
    A cold store is charged through `up`, and is full when `divider` is 0 %.
    """

    type_name = "divider_tank"

    class Params(DividedStoreParams):
        top: Temperature
        """The temperature above the divider at the start."""
        bottom: Temperature
        """The temperature below the divider at the start."""
        loss: Conductance = written("0 W/K")
        """The heat loss of the whole tank, per kelvin above the room."""
        room: str = "18 degC"
        """The room that it loses heat to: a zone, `outdoors` or a fixed temperature."""

    meters: ClassVar = {**DividedStore.meters, "loss": Meter("Lost to the room")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        if params.top < params.bottom:
            raise Mistake("the warmer water is at the top, in a cold store too; swap `top` and `bottom`", "top")
        self._params = params
        self._room = around.room(params.room, "room")
        self._room.attach(params.loss)
        self.set_zones(params.initial, params.top, params.bottom)
        self.fill(WATER)
        self._room_temp = 0.0

    def fill(self, fluid: Fluid) -> None:
        self.capacitance = self._params.volume * fluid.density * fluid.specific_heat

    def respond(self, dt: float) -> None:
        self._room_temp = self._room.temp
        super().respond(dt)

    def advance(self, dt: float) -> None:
        super().advance(dt)
        if self._params.loss:
            share = -math.expm1(-self._params.loss * dt / self.capacitance)
            lost = share * self.capacitance * (self.mean_temp - self._room_temp)
            self.upper_temp += share * (self._room_temp - self.upper_temp)
            self.lower_temp += share * (self._room_temp - self.lower_temp)
            self._room.receive(lost)
            self.loss += lost

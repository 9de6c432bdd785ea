"""The wall, floor or open door between two zones."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.foundation.declarations import Declared, Mistake
from plant_models.foundation.quantities import Conductance
from plant_models.foundation.units import POWER


class Partition(Component):
    """A wall, floor or open door between two rooms: heat = `conductance` × (first room's air - second room's air).

    It holds no heat. Count its mass in the zones' `interior_capacitance`.
    """

    type_name = "partition"

    class Params(Declared):
        between: tuple[str, str]
        """The two rooms. Each is a zone, `outdoors` or a fixed temperature."""
        conductance: Conductance
        """UA of the partition, with the air that passes its doors."""

    signals: ClassVar = {"power": Signal(POWER, "The heat flow from the first room to the second")}
    meters: ClassVar = {"heat": Meter("Heat passed from the first room to the second, less that passed back")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._first, self._second = (around.room(room, "between") for room in params.between)
        if self._first is self._second:
            raise Mistake("both sides are the same room; name two different ones", "between")
        self._conductance = params.conductance
        for room in self._first, self._second:
            room.attach(params.conductance)
        self.power = self.heat = 0.0

    def advance(self, dt: float) -> None:
        self.power = self._conductance * (self._first.temp - self._second.temp)
        self._first.receive(-self.power * dt)
        self._second.receive(self.power * dt)
        self.heat += self.power * dt

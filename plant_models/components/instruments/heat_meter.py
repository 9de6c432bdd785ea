"""The heat meter."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared
from plant_models.foundation.units import POWER, VOLUME_FLOW


class HeatMeter(Component):
    """A meter of the heat that a stream gives up between two places on its path. It does not affect the stream."""

    type_name = "heat_meter"
    role = "pipework"
    symbol = "meter"

    class Params(Declared):
        pass

    port_meanings: ClassVar = {"supply": "Where the flow and the warm side are measured", "return": "The cool side"}
    signals: ClassVar = {
        "power": Signal(POWER, "The present heat flow"),
        "flow": Signal(VOLUME_FLOW, "The flow"),
    }
    meters: ClassVar = {"heat": Meter("Heat that has passed")}
    flow = Alias("_supply.flow")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._supply = self.ports["supply"] = Port(passive=True)
        self._return = self.ports["return"] = Port(passive=True)
        self.power = self.heat = 0.0

    def advance(self, dt: float) -> None:
        rate = self._supply.rate
        self.power = rate * (self._supply.passing_temp() - self._return.passing_temp()) if rate else 0.0
        self.heat += self.power * dt

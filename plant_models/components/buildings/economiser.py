"""The fresh-air economiser."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.distribution.dampers_and_valves import Throttle
from plant_models.engine.component import Alias, Meter, Surroundings


class Economiser(Throttle):
    """A pair of linked dampers that exhausts the air which reaches it, and replaces it with outdoor air.

    Put it on one branch of a split, and the path for recirculated air on another.
    """

    type_name = "economiser"
    symbol = "economiser"
    port_meanings: ClassVar = {"through": "Exhaust air in, outdoor air out; opens as the position rises"}
    meters: ClassVar = {"heat": Meter("Heat that the outdoor air brings, less what the exhaust takes", inward=1)}
    temp = Alias("_sky.temp")

    def __init__(self, name: str, params: Throttle.Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._sky = around.sky
        self._port.passive = False
        self.heat = 0.0

    def respond(self, dt: float) -> None:
        self._port.offset = self._sky.temp

    def advance(self, dt: float) -> None:
        self.heat += self._port.rate * (self._port.outlet - self._port.inlet) * dt

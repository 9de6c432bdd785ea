"""The heat load."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from plant_models.components.distribution.self_regulating import Regulating
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.varying import DailyProfile, VaryingPower, VaryingTemperature, weight_now
from plant_models.foundation.declarations import Declared
from plant_models.foundation.units import POWER

_NEARLY_ALL = 1 - 1e-9  # a gain of exactly 1 all round a loop would have no solution


class HeatLoad(Regulating):
    """Consumers, such as a heat network, whose own valves take just the flow that meets their demand.

    They cool the water to `return`. If the supply is too cool for the pump's full flow to carry the demand, part of the
    demand goes unmet.
    """

    type_name = "heat_load"
    symbol = "buildings"

    class Params(Declared):
        demand: VaryingPower
        """The heat demand. It may vary with time, or with the weather."""
        profile: DailyProfile | None = None
        """24 weights, one for each hour of the local day. They are scaled to a mean of one, and multiply `demand`."""
        supply: VaryingTemperature
        """The supply temperature at the start."""
        return_: VaryingTemperature = Field(alias="return")
        """The return temperature. It may vary with time."""

    signals: ClassVar = {
        "power": Signal(POWER, "The heat that the consumers take"),
        "demand": Signal(POWER, "The heat demand"),
        **Regulating.signals,
    }
    meters: ClassVar = {"delivered": Meter("Heat taken", inward=-1), "wanted": Meter("Heat wanted")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._sky, self._profile = around.sky, params.profile
        self._demand = around.varying(params.demand, "demand")
        self._supply = around.varying(params.supply, "supply")
        self._return = around.varying(params.return_, "return")
        self.power = self.demand = self.delivered = self.wanted = 0.0

    def start(self) -> None:
        self.port.inlet, self.port.outlet = self._supply(), self._return()
        self.move(0.0)
        self.power = self.demand

    def move(self, dt: float) -> bool:
        self.demand = max(self._demand(), 0.0) * weight_now(self._profile, self._sky)
        return self.throttle(self.demand, self.port.inlet - self._return())

    def respond(self, dt: float) -> None:
        port, returned = self.port, self._return()
        port.gain = 0.0 if port.inlet > returned else _NEARLY_ALL
        port.offset = (1 - port.gain) * returned

    def advance(self, dt: float) -> None:
        port = self.port
        self.power = port.rate * (port.inlet - port.outlet)
        self.delivered += self.power * dt
        self.wanted += self.demand * dt

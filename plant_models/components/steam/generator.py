"""The generator."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.steam.common import Turbine, take
from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.foundation.declarations import Declared, OneOrMore
from plant_models.foundation.quantities import Efficiency
from plant_models.foundation.units import POWER


class Generator(Component):
    """A generator driven by turbines. Its electricity counts as a negative purchase, for cost and emissions too."""

    type_name = "generator"
    symbol = "generator"

    class Params(Declared):
        shafts: OneOrMore[str]
        """The names of the gas and steam turbines that drive it."""
        efficiency: Efficiency = 1.0
        """Electric power divided by shaft power."""

    signals: ClassVar = {"power": Signal(POWER, "The electricity that it makes")}
    meters: ClassVar = {"electricity": Meter("Electricity made, as a negative amount", bought=True)}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._turbines = [take(around, shaft, Turbine, "a turbine", name, "shafts") for shaft in params.shafts]
        self._efficiency = params.efficiency
        self.power = self.electricity = 0.0

    def advance(self, dt: float) -> None:
        self.power = self._efficiency * sum([turbine.power for turbine in self._turbines])
        self.electricity -= self.power * dt

"""The back-pressure steam turbine."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.steam.common import Enthalpy, Turbine
from plant_models.engine.component import Meter, Surroundings
from plant_models.foundation.declarations import Declared
from plant_models.foundation.quantities import Fraction, Rating


class SteamTurbine(Turbine):
    """A back-pressure turbine in the steam that leaves a `steam_header`. At full output, further steam bypasses it."""

    type_name = "steam_turbine"
    symbol = "steam_turbine"

    class Params(Declared):
        output: Rating
        """The highest shaft power."""
        enthalpy_drop: Enthalpy
        """The work that it takes from each kilogram of steam."""
        demand_share: Fraction = 1.0
        """The share of the header's `demand` that passes through it. All spare steam passes through it too."""

    meters: ClassVar = {**Turbine.meters, "spare_work": Meter("The part of `work` that the spare steam added")}
    faults: ClassVar = {"tripped": "All steam goes round it"}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._output, self.drop, self._share = params.output, params.enthalpy_drop, params.demand_share
        self.spare_work = self.spare_power = 0.0

    def expand(self, served: float, spare: float, dt: float) -> None:
        """Take a step with these flows through the header, in kg/s."""
        most = 0.0 if self.active_faults else self._output
        usual = min(served * self._share * self.drop, most)
        self.spare_power = min(spare * self.drop, most - usual)
        self.power = usual + self.spare_power
        self.work += self.power * dt
        self.spare_work += self.spare_power * dt

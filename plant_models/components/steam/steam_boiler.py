"""The fired steam boiler."""

from __future__ import annotations

from plant_models.components.steam.common import Boiler, SteamFlow
from plant_models.engine.component import Surroundings
from plant_models.foundation.declarations import Declared
from plant_models.foundation.quantities import Efficiency


class SteamBoiler(Boiler):
    """A fired boiler that makes the steam which its `steam_header` still lacks, up to the limit set by its command.

    For several fuels, put one boiler for each on the header. When the first is limited, the next takes over.
    """

    type_name = "steam_boiler"
    symbol = "steam_boiler"

    class Params(Declared):
        output: SteamFlow
        """The steam flow at full fire."""
        efficiency: Efficiency = 0.82
        """The heat in the steam divided by the fuel input."""
        fuel: str = "gas"
        """The name of its fuel under `tariffs`."""

    command_meaning = "on, off or the share of its output that it may give"

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._output, self._efficiency = params.output, params.efficiency

    def make(self, wanted: float, enthalpy: float, dt: float) -> float:
        steam = min(wanted, self.setting * self._output)
        if steam or self.steam:
            self.steam, heat = steam, steam * enthalpy
            self.burn(heat / self._efficiency, dt)
            self.flue_loss += (self.fuel_rate - heat) * dt
            self.heat += heat * dt
        return steam

"""The heat recovery boiler."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.steam.common import Boiler, SteamFlow, take
from plant_models.components.steam.gas_turbine import GasTurbine
from plant_models.engine.component import Meter, Surroundings
from plant_models.foundation.declarations import Declared, Mistake
from plant_models.foundation.quantities import Efficiency


class HeatRecoveryBoiler(Boiler):
    """A boiler that makes steam from a gas turbine's exhaust. Its duct burner adds more, only while the turbine runs.

    It fires the duct burner by itself as much as its `steam_header` needs. The command fires it harder, to make spare
    steam.
    """

    type_name = "heat_recovery_boiler"
    symbol = "heat_recovery_boiler"

    class Params(Declared):
        turbine: str
        """The name of the `gas_turbine` whose exhaust it takes."""
        unfired: SteamFlow
        """The steam flow with the turbine at full load and no duct firing. It is proportional to the exhaust heat."""
        fired: SteamFlow
        """The steam flow with the turbine at full load and the duct burner at full fire."""
        efficiency: Efficiency = 0.85
        """The heat in the extra steam divided by the duct burner's fuel input."""
        fuel: str = "gas"
        """The name of the duct burner's fuel under `tariffs`."""

    command_meaning = "the share of the duct burner's range that is fired beyond the header's need"
    meters: ClassVar = {**Boiler.meters, "spare_fuel": Meter("The part of `fuel` that was fired beyond the need")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        if params.fired < params.unfired:
            raise Mistake("this is all its steam at full fire, so it is at least `unfired`", "fired")
        self._turbine = take(around, params.turbine, GasTurbine, "a gas turbine", name, "turbine")
        self._unfired, self._range = params.unfired, params.fired - params.unfired
        self._efficiency = params.efficiency
        self.spare_fuel = 0.0

    def check(self, enthalpy: float) -> None:
        if self._unfired * enthalpy > self._turbine.full_exhaust:
            raise Mistake(f"the exhaust has too little heat for the steam of '{self.name}'; lower its `unfired`")

    def make(self, wanted: float, enthalpy: float, dt: float) -> float:
        turbine = self._turbine
        free = self._unfired * turbine.exhaust / turbine.full_exhaust
        most = self._range if free else 0.0
        needed = min(max(wanted - free, 0.0), most)
        fired = min(needed + self.setting * most, most)
        fuel_for_steam = enthalpy / self._efficiency
        self.steam = free + fired
        self.burn(fired * fuel_for_steam, dt)
        turbine.stack_loss -= free * enthalpy * dt
        self.spare_fuel += (fired - needed) * fuel_for_steam * dt
        self.flue_loss += fired * (fuel_for_steam - enthalpy) * dt
        self.heat += self.steam * enthalpy * dt
        return self.steam

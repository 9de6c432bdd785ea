"""The gas turbine."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.steam.common import Burning, Turbine
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.foundation.declarations import Declared
from plant_models.foundation.quantities import Efficiency, Fraction, Rating
from plant_models.foundation.units import POWER


class GasTurbine(Burning, Turbine):
    """A gas turbine that drives a `generator`. The rest of the fuel's heat can feed a `heat_recovery_boiler`."""

    type_name = "gas_turbine"
    symbol = "gas_turbine"

    class Params(Declared):
        output: Rating
        """The shaft power at full load."""
        efficiency: Efficiency = 0.3
        """Shaft power divided by fuel input, at full load."""
        idle_fuel: Fraction = 0.0
        """The fuel input at no load, as a share of that at full load. Between the two it is linear in the load."""
        fuel: str = "gas"
        """The name of its fuel under `tariffs`."""

    command_meaning = "on, off or a share of its output"
    signals: ClassVar = {
        **Turbine.signals,
        "fuel_rate": Signal(POWER, "The fuel input"),
        "exhaust": Signal(POWER, "The heat in its exhaust"),
    }
    meters: ClassVar = {
        "fuel": Meter("Fuel burnt", inward=1, bought=True),
        **Turbine.meters,
        "stack_loss": Meter("Exhaust heat that no boiler recovered", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._output, self._idle = params.output, params.idle_fuel
        self._full_fuel = params.output / params.efficiency
        self.full_exhaust = self._full_fuel - params.output
        self.exhaust = self.stack_loss = 0.0

    def respond(self, dt: float) -> None:
        load = self.setting
        self.burn(self._full_fuel * (self._idle + (1 - self._idle) * load) if load else 0.0, dt)
        self.power = load * self._output
        self.exhaust = self.fuel_rate - self.power
        self.work += self.power * dt
        self.stack_loss += self.exhaust * dt

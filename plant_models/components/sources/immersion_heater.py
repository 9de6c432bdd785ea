"""The immersion heater."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.stores.tank import Tank
from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Fraction, Rating, Temperature
from plant_models.foundation.units import POWER


class ImmersionHeater(Component):
    """An electric element in a `tank`. It heats the water at its height and above."""

    type_name = "immersion_heater"
    symbol = "immersion_heater"

    class Params(Declared):
        tank: str
        """The name of the tank that it is in."""
        power: Rating
        """Its electric power when on."""
        height: Fraction = written("50 %")
        """Its height in the tank, from 0 % at the bottom."""
        high_limit: Temperature = written("80 degC")
        """Its built-in thermostat stops heating at this water temperature."""

    command_meaning = "on, off or a share of its power"
    signals: ClassVar = {"power": Signal(POWER, "The electric power that it draws")}
    meters: ClassVar = {"electricity": Meter("Electricity used", inward=1, bought=True)}
    faults: ClassVar = {"stuck": "It keeps its present share of its power, or the share given"}
    longest_step = 300.0  # its heat rises once a step

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        tank = around.component(params.tank, "tank")
        if not isinstance(tank, Tank):
            raise Mistake(f"'{params.tank}' is not of the type `tank`; name one that is", "tank")
        self._params, self._tank = params, tank
        self._share = self.power = self.electricity = 0.0

    def advance(self, dt: float) -> None:  # after the tank's, which was built first
        params, share = self._params, self.obeyed(self._share)
        self.starts += share > 0 and not self._share
        self._share = share
        taken = self._tank.warm(params.height, self._share * params.power * dt, params.high_limit)
        self.power = taken / dt
        self.electricity += taken

"""The steam condenser."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.steam.common import take
from plant_models.components.steam.steam_header import SteamHeader
from plant_models.engine.component import InLine, Meter, Signal, Surroundings
from plant_models.engine.streams import WATER
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Temperature, TemperatureDifference
from plant_models.foundation.units import MASS_FLOW, POWER


class Condenser(InLine):
    """A condenser that heats a stream with the spare steam of a `steam_header`.

    Its pressure floats, so that steam condenses at the stream's outlet temperature plus `pinch`. A warmer stream
    therefore leaves more heat in the condensate. If the condensing temperature would exceed `hottest`, it takes less
    steam. With no flow it takes none.
    """

    type_name = "condenser"
    symbol = "condenser"

    class Params(Declared):
        steam: str
        """The name of the `steam_header`."""
        pinch: TemperatureDifference = written("5 K")
        """The condensing temperature minus the stream's outlet temperature."""
        subcooling: TemperatureDifference = written("0 K")
        """The condensing temperature minus the temperature of the condensate."""
        hottest: Temperature = written("120 degC")
        """The highest condensing temperature: the saturation temperature at the supply pressure."""

    port_meanings: ClassVar = {"through": "The stream that it heats"}
    signals: ClassVar = {
        **{name: InLine.signals[name] for name in ("outlet_temp", "inlet_temp", "flow")},
        "steam": Signal(MASS_FLOW, "The steam that it takes"),
        "power": Signal(POWER, "The heat that it gives"),
    }
    meters: ClassVar = {
        "heat": Meter("Heat given to the stream"),
        "condensate": Meter("Heat that left with the condensate", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._header = take(around, params.steam, SteamHeader, "a steam header", name, "steam")
        self._above_outlet, self._highest = params.pinch - params.subcooling, params.hottest - params.pinch
        self.steam = self.power = self.heat = self.condensate = self._taken = 0.0

    def respond(self, dt: float) -> None:
        port, header = self.port, self._header
        self.steam = self._taken = 0.0
        if not port.rate:
            return
        if header.spare:
            enthalpy = header.spare_heat / header.spare
            given = enthalpy - WATER.specific_heat * (self._highest + self._above_outlet)
            room = port.rate * max(self._highest - port.inlet, 0.0)  # by the last step's inlet
            self.steam = min(header.spare, room / given) if given > 0 else 0.0
            self._taken = self.steam * enthalpy
        condensate_rate = self.steam * WATER.specific_heat
        port.gain = port.rate / (port.rate + condensate_rate)
        port.offset = (self._taken - condensate_rate * self._above_outlet) / (port.rate + condensate_rate)

    def advance(self, dt: float) -> None:
        port = self.port
        self.power = port.rate * (port.outlet - port.inlet)
        self.heat += self.power * dt
        self.condensate += (self._taken - self.power) * dt
        self._header.vented -= self._taken * dt

"""A seasonal store in ground water."""

from __future__ import annotations

from typing import ClassVar

from plant_models.components.seasonal.two_way_store import TwoWayStore
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.streams import WATER
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Conductivity, HeatCapacity, Length, Temperature, Volume
from plant_models.foundation.units import TEMPERATURE
from plant_models.physics.ground_mesh import Distance
from plant_models.physics.well import Stratum, Well


class AquiferStore(TwoWayStore):
    """A seasonal store with a warm and a cold well in a confined aquifer. Water from one is injected into the other.

    Heat spreads along the aquifer and into the rock above and below. Heat that stays there lowers the next year's loss,
    so the recovery improves from year to year.
    """

    type_name = "aquifer_store"
    symbol = "aquifer"

    class Params(Declared):
        volume: Volume
        """The rough volume of water pumped in a season. Heat pushed beyond four times this volume counts as lost."""
        thickness: Length
        """The thickness of the aquifer. The wells' screens span all of it."""
        conductivity: Conductivity = written("2.5 W/mK")
        """The thermal conductivity of the saturated aquifer."""
        heat_capacity: HeatCapacity = written("2.6 MJ/m³K")
        """The volumetric heat capacity of the saturated aquifer."""
        dispersivity: Distance = written("0.5 m")
        """The thermal dispersivity: how much uneven flow through the pores spreads the heat."""
        soil_conductivity: Conductivity = written("2 W/mK")
        """The thermal conductivity of the confining layers above and below."""
        soil_heat_capacity: HeatCapacity = written("2.2 MJ/m³K")
        """The volumetric heat capacity of those layers."""
        undisturbed_temp: Temperature = written("10 degC")
        """The natural temperature of the ground water. Everything starts at this temperature."""

    port_meanings: ClassVar = {
        "down": "Into the warm well and out of the cold one, to charge",
        "up": "Into the cold well and out of the warm one, to discharge",
    }
    signals: ClassVar = {
        "mean_temp": Signal(TEMPERATURE, "The mean of the next `volume` of water that the warm well would give"),
        "warm_temp": Signal(TEMPERATURE, "The water at the warm well"),
        "cold_temp": Signal(TEMPERATURE, "The water at the cold well"),
        **TwoWayStore.signals,
    }
    meters: ClassVar = {
        **TwoWayStore.meters,
        "loss": Meter("Lost to the layers above and below, or far off", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        self._base = params.undisturbed_temp
        super().__init__(name, params, around, self._base)
        stratum = Stratum(
            params.thickness,
            params.conductivity,
            params.heat_capacity,
            params.dispersivity,
            params.soil_conductivity,
            params.soil_heat_capacity,
        )
        self.capacitance = params.volume * WATER.density * WATER.specific_heat
        self._warm, self._cold = Well(stratum, self.capacitance), Well(stratum, self.capacitance)
        self._ways = (self.down, self._cold, self._warm), (self.up, self._warm, self._cold)

    @property
    def mean_temp(self) -> float:
        return self._base + self._warm.next_out(self.capacitance)

    @property
    def warm_temp(self) -> float:
        return self._base + self._warm.next_out(0.0)

    @property
    def cold_temp(self) -> float:
        return self._base + self._cold.next_out(0.0)

    def end_temp(self, warm: bool) -> float:
        return self.warm_temp if warm else self.cold_temp

    def respond(self, dt: float) -> None:
        for port, source, _ in self._ways:
            port.offset = self._base + source.next_out(port.rate * dt)

    def advance(self, dt: float) -> None:
        for port, source, _ in self._ways:
            source.draw(port.rate * dt)
        net = abs(self.down.rate - self.up.rate)
        for port, _, sink in self._ways:
            self.loss += sink.inject(port.rate * dt, port.inlet - self._base) + sink.conduct(net, dt)
        self.count_streams(dt)

    def stored(self) -> float:
        """The heat in the aquifer, in joules above the undisturbed temperature."""
        return self._warm.heat + self._cold.heat

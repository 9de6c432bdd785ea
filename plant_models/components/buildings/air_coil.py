"""The water-to-air coil."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.components.distribution.heat_exchanger import counterflow_transfer
from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared
from plant_models.foundation.quantities import In, Temperature
from plant_models.foundation.units import POWER, TEMPERATURE


class AirCoil(Component):
    """A counterflow coil that heats or cools air with water. It has no heat capacity, and does not dry the air.

    An optional self-acting air bypass holds the water's return temperature, so that a tank stays stratified. The bypass
    acts on the inlet temperatures of the step before.
    """

    type_name = "air_coil"
    symbol = "coil"

    class Params(Declared):
        conductance: Annotated[float, Field(gt=0), In("W/K")]
        """UA: the rated heat flow divided by the rated log-mean temperature difference."""
        cooling_return: Temperature | None = None
        """When cooling, the bypass keeps the water from leaving warmer than this."""
        heating_return: Temperature | None = None
        """When heating, the bypass keeps the water from leaving colder than this."""

    port_meanings: ClassVar = {"water": "Through the tubes", "air": "Over the fins"}
    signals: ClassVar = {
        "air_temp": Signal(TEMPERATURE, "The air outlet"),
        "water_temp": Signal(TEMPERATURE, "The water outlet"),
        "power": Signal(POWER, "The heat flow to the air; negative when cooling"),
    }
    stream_signals: ClassVar = {"air_temp": "air.outlet", "water_temp": "water.outlet"}
    meters: ClassVar = {"heat": Meter("Heat passed to the air, less the cold")}
    longest_step = 300.0  # the bypass is set once a step
    air_temp = Alias("_air.outlet")
    water_temp = Alias("_water.outlet")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._params = params
        self._water = self.ports["water"] = Port()
        self._air = self.ports["air"] = Port()
        self.power = self.heat = 0.0

    def respond(self, dt: float) -> None:
        water, air = self._water, self._air
        for port in water, air:
            port.offset, port.gain, port.cross = 0.0, 1.0, ()
        if not water.rate or not air.rate:
            return
        transfer = counterflow_transfer(self._params.conductance, water.rate, air.rate)
        unchecked = transfer * (water.inlet - air.inlet)
        held_at = self._params.heating_return if unchecked > 0 else self._params.cooling_return
        allowed = unchecked if held_at is None else water.rate * (water.inlet - held_at)
        if allowed * unchecked < 0:  # the water arrives beyond its return limit, so the coil is fully bypassed
            return
        if held_at is not None and abs(allowed) < abs(unchecked):
            ratio = water.rate / air.rate
            water.offset, water.gain = held_at, 0.0
            air.offset, air.cross = -ratio * held_at, [(water, ratio)]
            return
        for port, other in (water, air), (air, water):
            port.gain, port.cross = 1 - transfer / port.rate, [(other, transfer / port.rate)]

    def advance(self, dt: float) -> None:
        self.power = self._water.rate * (self._water.inlet - self._water.outlet)
        self.heat += self.power * dt

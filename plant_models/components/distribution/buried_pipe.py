"""The buried pipe."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.engine.streams import WATER, Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Conductance, Temperature, Volume
from plant_models.foundation.units import TEMPERATURE
from plant_models.physics.lump import Lump


class BuriedPipe(Component):
    """A run of pipe that loses heat to ground at a fixed temperature. Its water is taken as well mixed."""

    type_name = "buried_pipe"
    role = "pipework"

    class Params(Declared):
        loss: Conductance
        """The heat loss of the whole run, per kelvin above the ground."""
        ground: Temperature = written("10 degC")
        """The temperature of the undisturbed ground."""
        volume: Volume = written("20 l")
        """The volume of water."""
        initial: Temperature = written("20 degC")
        """The temperature at the start."""

    port_meanings: ClassVar = {"through": "The water"}
    signals: ClassVar = {"temp": Signal(TEMPERATURE, "Its outlet")}
    meters: ClassVar = {"loss": Meter("Lost to the ground", inward=-1)}
    temp = Alias("_water.temp")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._params = params
        self._port = self.ports["through"] = Port(params.initial)
        self._water = Lump(params.volume * WATER.density * WATER.specific_heat, params.initial)
        self.loss = 0.0

    def respond(self, dt: float) -> None:
        port = self._port
        port.offset, port.gain = self._water.respond(dt, 0.0, self._params.loss, self._params.ground, port.rate)

    def advance(self, dt: float) -> None:
        self.loss += self._params.loss * (self._water.advance(self._port.inlet) - self._params.ground) * dt

    def stored(self) -> float:
        return self._water.capacitance * self._water.temp

"""The leak in a duct."""

from __future__ import annotations

from typing import ClassVar

from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.engine.streams import AIR, Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import VolumeFlow
from plant_models.foundation.units import TEMPERATURE

_FAULTY_SHARE = 0.1


class DuctLeak(Component):
    """A leak in a duct. While air flows, some escapes into a room, and the same amount of room air is drawn in."""

    type_name = "duct_leak"
    role = "pipework"

    class Params(Declared):
        flow: VolumeFlow = written("0 m³/h")
        """The flow that is exchanged. It is never more than the duct's own flow."""
        room: str = "18 degC"
        """The room that it leaks to: a zone, `outdoors` or a fixed temperature."""

    port_meanings: ClassVar = {"through": "The duct"}
    signals: ClassVar = {"temp": Signal(TEMPERATURE, "The air after the leak")}
    meters: ClassVar = {"loss": Meter("Heat lost to the room")}
    faults: ClassVar = {"leak": "A further share of the duct's flow is exchanged (10 % by default)"}
    temp = Alias("_port.outlet")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._rate = params.flow * AIR.density * AIR.specific_heat
        self._room = around.room(params.room, "room")
        self._room.attach(self._rate)
        self._port = self.ports["through"] = Port()
        self.loss = 0.0

    def respond(self, dt: float) -> None:
        port = self._port
        if port.rate:
            share = min(1.0, self._rate / port.rate + self.fault_size("leak", _FAULTY_SHARE))
            port.offset, port.gain = share * self._room.temp, 1 - share

    def advance(self, dt: float) -> None:
        port = self._port
        if port.rate:
            lost = port.rate * (port.inlet - port.outlet) * dt
            self._room.receive(lost)
            self.loss += lost

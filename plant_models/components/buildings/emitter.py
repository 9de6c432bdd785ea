"""The base class of radiators, baseboards and heated floors."""

from __future__ import annotations

from typing import Any, ClassVar

from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.units import POWER, TEMPERATURE
from plant_models.physics.lump import Lump


class Emitter(Component):
    """Sections in series that take heat from water and give it to a room. A subclass gives the heat transfer."""

    role = "emitter"
    symbol = "radiator"
    port_meanings: ClassVar = {"through": "The heating water"}
    signals: ClassVar = {
        "outlet_temp": Signal(TEMPERATURE, "The water outlet; with no flow, the water in the last section"),
        "power": Signal(POWER, "The heat that it gives the room"),
    }
    meters: ClassVar = {"heat": Meter("Heat given to the room")}

    def __init__(self, name: str, params: Any, around: Surroundings, sections: int, capacitance: float) -> None:
        super().__init__(name, params, around)
        self.room = around.room(params.room, "room")
        self.sections = [Lump(capacitance / sections, params.initial) for _ in range(sections)]
        self._port = self.ports["through"] = Port(params.initial)
        self._conductances = [0.0] * sections
        self._effectiveness = 1.0
        self._room_temp = self.power = self.heat = 0.0

    @property
    def outlet_temp(self) -> float:
        return self._port.outlet if self._port.rate else self.sections[-1].temp

    def conductance(self, excess: float, last: float) -> float:
        """W/K from a section to the room, at a temperature difference of `excess`. `last` is the previous result."""
        raise NotImplementedError

    def effectiveness(self, rate: float) -> float:
        """(inlet - outlet) / (inlet - section) for the water that passes one section."""
        return 1.0

    def respond(self, dt: float) -> None:
        room = self._room_temp = self.room.temp
        port, conductances = self._port, self._conductances
        share = self._effectiveness = self.effectiveness(port.rate) if port.rate else 1.0
        coupling, offset, gain = share * port.rate, 0.0, 1.0
        for index, section in enumerate(self.sections):
            conductance = conductances[index] = self.conductance(abs(section.temp - room), conductances[index])
            own_offset, own_gain = section.respond(dt, 0.0, conductance, room, coupling)
            passed = 1 - share * (1 - own_gain)
            offset, gain = share * own_offset + passed * offset, passed * gain
        port.offset, port.gain = offset, gain

    def advance(self, dt: float) -> None:
        water, power = self._port.inlet, 0.0
        for section, conductance in zip(self.sections, self._conductances, strict=True):
            mean = section.advance(water)
            water += self._effectiveness * (mean - water)
            power += conductance * (mean - self._room_temp)
        self.room.receive(power * dt)
        self.power = power
        self.heat += power * dt

    def stored(self) -> float:
        return sum(section.capacitance * section.temp for section in self.sections)

"""What radiators, baseboards and heated floors have in common: sections in series that heat a room."""

from __future__ import annotations

from typing import Any, ClassVar

from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.units import POWER, TEMPERATURE
from plant_models.physics.lump import Lump


class Emitter(Component):
    """A subclass says how well each section passes heat to the room, and how well it takes it from the water."""

    role = "emitter"
    symbol = "radiator"
    port_meanings: ClassVar = {"through": "The heating water"}
    signals: ClassVar = {
        "outlet_temp": Signal(TEMPERATURE, "The water that last left it"),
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
        """W/K from a section to the room, when it is `excess` warmer or colder and was `last` a step ago."""
        raise NotImplementedError

    def effectiveness(self, rate: float) -> float:
        """How far the water comes to a section's temperature in passing it."""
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

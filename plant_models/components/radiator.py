"""The radiator."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.component import Component, Meter, Signal, Surroundings
from plant_models.declarations import Declared, Mistake, written
from plant_models.lump import Lump
from plant_models.quantities import Capacitance, Rating, Temperature
from plant_models.streams import Port
from plant_models.units import POWER, TEMPERATURE

_SECTIONS = 4
_CAPACITANCE_PER_WATT = 35.0  # a steel panel and its water


def section_coefficient(output: float, supply_excess: float, return_excess: float, exponent: float) -> float:
    """The k for which sections that each give k·excess^exponent meet the rating together."""
    rate = output / (supply_excess - return_excess)
    low, high = 0.0, output / math.pow(return_excess, exponent)
    for _ in range(60):
        coefficient, excess = (low + high) / 2, return_excess
        for _ in range(_SECTIONS):  # upstream from the return
            excess += coefficient * math.pow(excess, exponent) / rate
            excess = min(excess, 2 * supply_excess)
        low, high = (coefficient, high) if excess < supply_excess else (low, coefficient)
    return low


class Radiator(Component):
    """Four sections in series, each giving heat as a power of its excess over the room.

    It meets its rating exactly, and at low flow its outlet approaches the room and never passes it.
    """

    type_name = "radiator"

    class Params(Declared):
        room: str
        """What it heats: a zone, or a temperature."""
        output: Rating
        """At the three rated temperatures."""
        rated_supply: Temperature = written("75 degC")
        """The inlet at the rating."""
        rated_return: Temperature = written("65 degC")
        """The outlet at the rating."""
        rated_room: Temperature = written("20 degC")
        """The room at the rating."""
        exponent: Annotated[float, Field(ge=1, le=2)] = 1.3
        """How output follows the excess temperature."""
        capacitance: Capacitance | None = None
        """Of its metal and water. By default 35 kJ/K for each kW."""
        initial: Temperature = written("20 degC")
        """Its temperature at the start."""

    port_meanings: ClassVar = {"through": "The heating water"}
    signals: ClassVar = {
        "outlet_temp": Signal(TEMPERATURE, "Its last section"),
        "power": Signal(POWER, "The heat that it gives the room"),
    }
    meters: ClassVar = {"heat": Meter("Heat given to the room")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        supply, back = params.rated_supply - params.rated_room, params.rated_return - params.rated_room
        if not supply > back > 0:
            raise Mistake("the rated return must lie between the rated supply and the rated room", "rated_return")
        self._coefficient = section_coefficient(params.output, supply, back, params.exponent)
        self._bend = params.exponent - 1
        self._room = around.room(params.room, "room")
        self._room.attach(params.exponent * params.output / back)
        self._port = self.ports["through"] = Port(params.initial)
        capacitance = params.capacitance or _CAPACITANCE_PER_WATT * params.output
        self._sections = [Lump(capacitance / _SECTIONS, params.initial) for _ in range(_SECTIONS)]
        self._conductances: list[float] = []
        self._room_temp = self.power = self.heat = 0.0

    @property
    def outlet_temp(self) -> float:
        return self._sections[-1].temp

    def respond(self, dt: float) -> None:
        room = self._room_temp = self._room.temp
        self._conductances = [self._coefficient * abs(s.temp - room) ** self._bend for s in self._sections]
        offset, gain = 0.0, 1.0
        for section, conductance in zip(self._sections, self._conductances, strict=True):
            own_offset, own_gain = section.respond(dt, 0.0, conductance, room, self._port.rate)
            offset, gain = own_offset + own_gain * offset, own_gain * gain
        self._port.offset, self._port.gain = offset, gain

    def advance(self, dt: float) -> None:
        temp, self.power = self._port.inlet, 0.0
        for section, conductance in zip(self._sections, self._conductances, strict=True):
            temp = section.advance(temp)
            self.power += conductance * (temp - self._room_temp)
        self._room.receive(self.power * dt)
        self.heat += self.power * dt

    def stored(self) -> float:
        return sum(section.capacitance * section.temp for section in self._sections)

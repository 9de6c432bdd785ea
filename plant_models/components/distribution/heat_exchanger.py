"""The heat exchanger."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.engine.component import Alias, Component, Meter, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Capacitance, In, Temperature
from plant_models.foundation.units import POWER, TEMPERATURE
from plant_models.physics.lump import Lump


def counterflow_transfer(conductance: float, first_rate: float, second_rate: float) -> float:
    """The heat flow per kelvin between the two inlets, in W/K, by the effectiveness-NTU method."""
    least, most = sorted((first_rate, second_rate))
    if not least:
        return 0.0
    units, imbalance = conductance / least, 1 - least / most
    grown = -math.expm1(-units * imbalance) / imbalance if imbalance > 1e-12 else units
    return least * grown / (1 + least / most * grown)


class HeatExchanger(Component):
    """A counterflow heat exchanger between two streams. Each side has a heat capacity at its outlet."""

    type_name = "heat_exchanger"
    symbol = "heat_exchanger"

    class Params(Declared):
        conductance: Annotated[float, Field(gt=0), In("W/K")]
        """UA: the rated heat flow divided by the rated log-mean temperature difference."""
        capacitance: Capacitance = written("50 kJ/K")
        """The heat capacity of each side."""
        initial: Temperature = written("20 degC")
        """The temperature at the start."""

    port_meanings: ClassVar = {"primary": "The side that gives heat", "secondary": "The side that takes it"}
    signals: ClassVar = {
        "secondary_temp": Signal(TEMPERATURE, "The secondary outlet"),
        "primary_temp": Signal(TEMPERATURE, "The primary outlet"),
        "power": Signal(POWER, "The heat that passes from primary to secondary"),
    }
    stream_signals: ClassVar = {"primary_temp": "primary.outlet", "secondary_temp": "secondary.outlet"}
    meters: ClassVar = {"heat": Meter("Heat passed from primary to secondary")}
    primary_temp = Alias("_primary_node.temp")
    secondary_temp = Alias("_secondary_node.temp")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._conductance = params.conductance
        self._primary = self.ports["primary"] = Port(params.initial)
        self._secondary = self.ports["secondary"] = Port(params.initial)
        self._primary_node, self._secondary_node = (Lump(params.capacitance, params.initial) for _ in self.ports)
        self._sides = [
            (self._primary, self._secondary, self._primary_node),
            (self._secondary, self._primary, self._secondary_node),
        ]
        self._transfer = self.power = self.heat = 0.0

    def respond(self, dt: float) -> None:
        self._transfer = counterflow_transfer(self._conductance, self._primary.rate, self._secondary.rate)
        for port, other, outlet in self._sides:
            port.offset, gain = outlet.respond(dt, 0.0, 0.0, 0.0, port.rate)
            share = self._transfer / port.rate if self._transfer else 0.0
            port.gain, port.cross = gain * (1 - share), [(other, gain * share)] if share else ()

    def advance(self, dt: float) -> None:
        for port, other, outlet in self._sides:
            outlet.advance(port.inlet + (self._transfer / port.rate * (other.inlet - port.inlet) if port.rate else 0.0))
        self.power = self._transfer * (self._primary.inlet - self._secondary.inlet)
        self.heat += self.power * dt

    def stored(self) -> float:
        return sum(outlet.capacitance * outlet.temp for _, _, outlet in self._sides)

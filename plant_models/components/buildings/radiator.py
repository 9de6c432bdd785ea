"""Radiators and baseboards."""

from __future__ import annotations

import math
from typing import Annotated

from pydantic import Field

from plant_models.components.buildings.emitter import Emitter
from plant_models.engine.component import Surroundings
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Capacitance, Rating, Temperature


def section_coefficient(output: float, supply: float, back: float, exponent: float, sections: int) -> float:
    """Find k so that sections in series, each with heat = k × excess^exponent, give the rated output.

    `supply` and `back` are the rated inlet and outlet temperatures, less the rated room temperature.
    """
    rate = output / (supply - back)
    low, high = 0.0, output / math.pow(back, exponent)
    for _ in range(60):
        coefficient, excess = (low + high) / 2, back
        for _ in range(sections):  # upstream from the return
            excess = min(excess + coefficient * math.pow(excess, exponent) / rate, 2 * supply)
        low, high = (coefficient, high) if excess < supply else (low, coefficient)
    return low


class Radiator(Emitter):
    """A radiator of four sections in series. For each, heat = k × (section - room)^exponent.

    It meets its rating exactly. At low flow its outlet approaches the room temperature, and never passes it.
    """

    type_name = "radiator"
    capacitance_per_watt = 35.0  # a steel panel and its water

    class Params(Declared):
        room: str
        """The room that it heats: a zone, or a fixed temperature."""
        output: Rating
        """The heat output at the three rated temperatures."""
        rated_supply: Temperature = written("75 degC")
        """The inlet temperature at the rating."""
        rated_return: Temperature = written("65 degC")
        """The outlet temperature at the rating."""
        rated_room: Temperature = written("20 degC")
        """The room temperature at the rating."""
        exponent: Annotated[float, Field(ge=1, le=2)] = 1.3
        """The radiator exponent: output is proportional to (water - room)^exponent."""
        capacitance: Capacitance | None = None
        """The heat capacity of metal and water. By default 35 kJ/K per kW of output, or 6 for a baseboard."""
        initial: Temperature = written("20 degC")
        """The temperature at the start."""

    def __init__(self, name: str, params: Params, around: Surroundings, sections: int = 4) -> None:
        capacitance = params.capacitance or self.capacitance_per_watt * params.output
        super().__init__(name, params, around, sections, capacitance)
        supply, back = params.rated_supply - params.rated_room, params.rated_return - params.rated_room
        if not supply > back > 0:
            raise Mistake("the rated return must lie between the rated supply and the rated room", "rated_return")
        self._coefficient = section_coefficient(params.output, supply, back, params.exponent, sections)
        self._bend = params.exponent - 1
        self.room.attach(params.exponent * params.output / back)

    def conductance(self, excess: float, last: float) -> float:
        return self._coefficient * math.pow(excess, self._bend)


class Baseboard(Radiator):
    """A run of finned-tube heaters in series: a radiator with little heat capacity and two sections per heater."""

    type_name = "baseboard"
    capacitance_per_watt = 6.0

    class Params(Radiator.Params):
        heaters: Annotated[int, Field(ge=1, le=20)] = 1
        """The number of equal heaters in series. `output` is that of the whole run."""

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around, sections=2 * params.heaters)

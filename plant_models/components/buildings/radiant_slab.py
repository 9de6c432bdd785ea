"""The heated floor."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.components.buildings.emitter import Emitter
from plant_models.engine.component import Signal, Surroundings
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Area, Conductivity, HeatCapacity, In, Length, Temperature
from plant_models.foundation.units import TEMPERATURE, ZERO_CELSIUS

_SECTIONS = 2
_WATER_FILM = 1500.0  # W/m²K in a narrow tube at its usual flow; it is a small part of the whole resistance


def surface_coefficient(excess: float, room: float) -> float:
    """W/m²K from a floor that is `excess` warmer than its room: ASHRAE's radiation and convection, as in Ma (2013)."""
    cool = room + ZERO_CELSIUS
    warm = cool + excess
    return 5e-8 * (warm * warm + cool * cool) * (warm + cool) + 2.17 * math.pow(excess, 0.31)


class RadiantSlab(Emitter):
    """A heated or cooled floor: tubes in a concrete slab, covered above and insulated below.

    The slab is modelled as two sections along the tube. Heat reaches it through the water film, the tube's wall and the
    concrete between the tubes. It leaves through half the slab and the covering, then by radiation and convection.
    """

    type_name = "radiant_slab"
    symbol = "floor"

    class Params(Declared):
        room: str
        """The room that it heats: a zone, or a fixed temperature."""
        area: Area
        """The floor area that has tubes in it."""
        tube_spacing: Length = written("150 mm")
        """The distance from one tube to the next."""
        tube_outer: Length = written("16 mm")
        """The tube's outer diameter."""
        tube_inner: Length = written("12 mm")
        """The tube's inner diameter."""
        tube_conductivity: Conductivity = written("0.38 W/mK")
        """The thermal conductivity of the tube's wall."""
        thickness: Length = written("60 mm")
        """The thickness of the slab."""
        conductivity: Conductivity = written("1.4 W/mK")
        """The thermal conductivity of the slab."""
        heat_capacity: HeatCapacity = written("2 MJ/m³K")
        """The volumetric heat capacity of the slab."""
        covering: Annotated[float, Field(ge=0), In("m²K/W")] = written("0.05 m²K/W")
        """The thermal resistance of the floor covering."""
        initial: Temperature = written("20 degC")
        """The slab's temperature at the start."""
        cooling_coefficient: Annotated[float, Field(gt=0), In("W/m²K")] | None = None
        """From the room to a colder floor: about `7 W/m²K`, since cool air stays down. By default as for heating."""

    signals: ClassVar = {
        **Emitter.signals,
        "slab_temp": Signal(TEMPERATURE, "The mean of the concrete"),
        "surface_temp": Signal(TEMPERATURE, "The mean of the floor's surface"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around, _SECTIONS, params.area * params.thickness * params.heat_capacity)
        if not params.tube_inner < params.tube_outer < min(params.tube_spacing, params.thickness):
            raise Mistake(
                "a tube is wider outside than inside, and narrower than its spacing and the slab", "tube_outer"
            )
        film = 1 / (math.pi * params.tube_inner * _WATER_FILM)
        wall = math.log(params.tube_outer / params.tube_inner) / (2 * math.pi * params.tube_conductivity)
        # From a row of tubes to the mean of their plane (Koschenz and Lehmann's resistance model).
        pitch = params.tube_spacing / (math.pi * params.tube_outer)
        spread = max(0.0, math.log(pitch)) / (2 * math.pi * params.conductivity)
        self._area = params.area / _SECTIONS
        self._from_water = self._area / params.tube_spacing / (film + wall + spread)
        self._to_surface = params.thickness / 2 / params.conductivity + params.covering
        self._cooling = params.cooling_coefficient
        best = max(surface_coefficient(15.0, 20.0), self._cooling or 0.0)
        self.room.attach(params.area / (self._to_surface + 1 / best))

    @property
    def slab_temp(self) -> float:
        return sum(section.temp for section in self.sections) / _SECTIONS

    @property
    def surface_temp(self) -> float:
        return self.slab_temp - self.power / (self._area * _SECTIONS) * self._to_surface

    def conductance(self, excess: float, last: float) -> float:
        if self._cooling and self.slab_temp < self._room_temp:
            return self._area / (self._to_surface + 1 / self._cooling)
        surface_excess = excess * (1 - last / self._area * self._to_surface)
        return self._area / (self._to_surface + 1 / surface_coefficient(surface_excess, self._room_temp))

    def effectiveness(self, rate: float) -> float:
        return -math.expm1(-self._from_water / rate)

"""The resistances within a grouted borehole with one U-tube, for a metre of its length."""

from __future__ import annotations

import math
from dataclasses import dataclass

from plant_models.engine.streams import FLUIDS, WATER, Fluid
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Conductivity, Length
from plant_models.foundation.units import ZERO_CELSIUS

_LAMINAR_UP_TO, _TURBULENT_FROM = 2300.0, 4000.0
_LAMINAR_NUSSELT = 4.36

# The conductivity, and the viscosity as a multiple of water's. The glycol is about 30 % propylene glycol.
LIQUIDS = {WATER: (0.58, 1.0), FLUIDS["glycol"]: (0.43, 3.5)}


@dataclass(frozen=True)
class Film:
    """Convection from a liquid at about `temp` to the wall of a pipe."""

    fluid: Fluid
    temp: float
    diameter: float

    @property
    def viscosity(self) -> float:
        """Vogel's equation for water, in Pa·s."""
        return LIQUIDS[self.fluid][1] * 2.414e-5 * math.pow(10, 247.8 / (max(self.temp, -10) + ZERO_CELSIUS - 140))

    def reynolds(self, mass_flow: float) -> float:
        return 4 * mass_flow / (math.pi * self.diameter * self.viscosity)

    def resistance(self, reynolds: float) -> float:
        conductivity = LIQUIDS[self.fluid][0]
        prandtl = self.viscosity * self.fluid.specific_heat / conductivity
        return 1 / (math.pi * conductivity * nusselt(reynolds, prandtl))


def nusselt(reynolds: float, prandtl: float) -> float:
    """Gnielinski's correlation with Petukhov's friction factor, joined to laminar flow by a straight line."""
    turbulent_reynolds = max(reynolds, _TURBULENT_FROM)
    friction = (0.79 * math.log(turbulent_reynolds) - 1.64) ** -2 / 8
    turbulent = friction * (turbulent_reynolds - 1000) * prandtl
    turbulent /= 1 + 12.7 * math.sqrt(friction) * (math.pow(prandtl, 2 / 3) - 1)
    share = min(max((reynolds - _LAMINAR_UP_TO) / (_TURBULENT_FROM - _LAMINAR_UP_TO), 0.0), 1.0)
    return _LAMINAR_NUSSELT + share * (turbulent - _LAMINAR_NUSSELT)


@dataclass(frozen=True)
class Section:
    """A borehole's cross-section: two pipes of outer radius `pipe_radius`, each at `offset` from the axis."""

    radius: float
    pipe_radius: float
    offset: float
    grout_conductivity: float
    soil_conductivity: float

    def resistances(self, pipe_resistance: float) -> tuple[float, float]:
        """The resistances from the fluid to the wall, and from leg to leg, given that from the fluid through one pipe.

        They follow the first-order multipole formulas of Hellström, and of Claesson and Javed.
        """
        grout, soil = self.grout_conductivity, self.soil_conductivity
        contrast = (grout - soil) / (grout + soil)
        beta = 2 * math.pi * grout * pipe_resistance
        reflection = (1 - beta) / (1 + beta)
        square = (self.offset / self.radius) ** 2
        fourth = square * square
        closeness = (self.pipe_radius / (2 * self.offset)) ** 2
        pole = reflection * closeness

        to_wall = beta + math.log(self.radius**2 / (2 * self.pipe_radius * self.offset))
        to_wall -= contrast * math.log(1 - fourth)
        mirrored = 16 * contrast * fourth / (1 - fourth) ** 2
        to_wall -= pole * (1 - 4 * contrast * fourth / (1 - fourth)) ** 2 / (1 + pole * (1 + mirrored))

        between = beta + math.log(2 * self.offset / self.pipe_radius)
        between += contrast * math.log((1 + square) / (1 - square))
        mirrored = 8 * contrast * square * (1 + fourth) / (1 - fourth) ** 2
        between -= pole * (1 + 4 * contrast * square / (1 - fourth)) ** 2 / (1 - pole * (1 - mirrored))
        return to_wall / (4 * math.pi * grout), between / (math.pi * grout)


class UTubeParams(Declared):
    diameter: Length = written("150 mm")
    """The diameter of the drilled hole."""
    pipe_inner_diameter: Length = written("26.2 mm")
    """The inner diameter of the U-tube."""
    pipe_outer_diameter: Length = written("32 mm")
    """The outer diameter of the U-tube."""
    pipe_conductivity: Conductivity = written("0.4 W/mK")
    """The thermal conductivity of the U-tube's wall."""
    shank_spacing: Length = written("60 mm")
    """The distance between the centres of the two legs."""
    grout_conductivity: Conductivity = written("1.5 W/mK")
    """The thermal conductivity of the grout."""

    def check_fit(self) -> None:
        if self.pipe_inner_diameter >= self.pipe_outer_diameter:
            raise Mistake("this must be less than `pipe_outer_diameter`", "pipe_inner_diameter")
        if self.shank_spacing < self.pipe_outer_diameter:
            raise Mistake("the legs would overlap; give the distance between their centres", "shank_spacing")
        if self.shank_spacing + self.pipe_outer_diameter > self.diameter * (1 + 1e-9):
            raise Mistake("the U-tube does not fit in the hole; lower this, or raise `diameter`", "shank_spacing")

    def section(self, soil_conductivity: float) -> Section:
        radii = self.diameter / 2, self.pipe_outer_diameter / 2, self.shank_spacing / 2
        return Section(*radii, self.grout_conductivity, soil_conductivity)

    @property
    def pipe_wall(self) -> float:
        """The resistance of one pipe's wall."""
        return math.log(self.pipe_outer_diameter / self.pipe_inner_diameter) / (2 * math.pi * self.pipe_conductivity)

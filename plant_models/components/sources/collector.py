"""The flat-plate solar collector."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.engine.component import Alias, InLine, Meter, Signal, Surroundings
from plant_models.engine.streams import Fluid
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Angle, Area, Efficiency, In
from plant_models.foundation.units import IRRADIANCE, TEMPERATURE
from plant_models.physics.lump import Lump


def removal_conductance(fluid_conductance: float, rate: float) -> float:
    """A·F_R·U_L in W/K, from A·F'·U_L and the stream's capacity rate (Hottel and Whillier)."""
    return -rate * math.expm1(-fluid_conductance / rate)


class Collector(InLine):
    """An array of flat-plate solar collectors, for air or a liquid.

    In the steady state it follows the Hottel-Whillier equation, with F_R corrected from the test flow to the actual
    flow. The plate has a heat capacity, and stagnates when nothing flows.
    """

    type_name = "collector"
    role = "collector"
    symbol = "collector"
    diagnosed_as = "collector"

    class Params(Declared):
        area: Area
        """The area that `optical_efficiency` and `loss_coefficient` refer to."""
        optical_efficiency: Efficiency
        """F_R(τα): the efficiency with the inlet at the outdoor temperature."""
        loss_coefficient: Annotated[float, Field(gt=0), In("W/m²K")]
        """F_R·U_L: the slope of the efficiency line."""
        test_flow: Annotated[float, Field(gt=0), In("m³/h")]
        """The flow through the whole array at which those two figures were measured."""
        efficiency_factor: Annotated[float, Field(gt=0, lt=1)] = 0.9
        """F', the collector efficiency factor: about 0.75 for air. The lower it is, the hotter the plate runs."""
        tilt: Angle = written("45 deg")
        """The angle from the horizontal."""
        azimuth: Angle = written("180 deg")
        """The direction that it faces, clockwise from north."""
        incidence_modifier: Annotated[float, Field(ge=0, le=0.5)] = 0.0
        """b₀ in the incidence angle modifier 1 - b₀ (1/cos θ - 1): about 0.1 for one pane and 0.17 for two."""
        capacitance: Annotated[float, Field(gt=0), In("kJ/m²K")] = written("8 kJ/m²K")
        """The plate's heat capacity, per area."""

    port_meanings: ClassVar = {"through": "The fluid that it heats"}
    signals: ClassVar = {
        "plate_temp": Signal(TEMPERATURE, "The absorber plate"),
        "inlet_temp": InLine.signals["inlet_temp"],
        "outlet_temp": InLine.signals["outlet_temp"],
        "irradiance": Signal(IRRADIANCE, "The irradiance on its plane, after the incidence angle modifier"),
        "flow": InLine.signals["flow"],
    }
    meters: ClassVar = {
        "absorbed": Meter("Sun absorbed by the plate", inward=1),
        "loss": Meter("Lost to the outdoors", inward=-1),
        "heat": Meter("Heat given to the stream"),
    }
    plate_temp = Alias("_plate.temp")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._params = params
        self._sky = around.sky
        self._surface = around.sky.surface(params.tilt, params.azimuth, params.incidence_modifier)
        self._plate = Lump(params.capacitance * params.area, 20.0)
        self._fluid_conductance = params.area * params.loss_coefficient
        self._sun = self._loss = self._coupling = 0.0
        self._rate = math.nan
        self.absorbed = self.loss = self.heat = 0.0

    def fill(self, fluid: Fluid) -> None:
        params = self._params
        test_rate = params.test_flow * fluid.density * fluid.specific_heat
        tested = params.area * params.loss_coefficient
        if tested >= test_rate:
            raise Mistake("this flow could not carry the heat that the test figures claim; raise it", "test_flow")
        self._fluid_conductance = -test_rate * math.log1p(-tested / test_rate)

    def start(self) -> None:
        self._plate.temp = self.port.inlet = self.port.outlet = self._sky.temp

    @property
    def irradiance(self) -> float:
        return self._sky.irradiance[self._surface]

    def respond(self, dt: float) -> None:
        params, port = self._params, self.port
        if port.rate != self._rate:
            self._rate = port.rate
            self._loss, self._coupling = self.conductances(port.rate)
        self._sun = self._loss * params.optical_efficiency / params.loss_coefficient * self.irradiance
        offset, gain = self._plate.respond(dt, self._sun, self._loss, self._sky.temp, self._coupling)
        if port.rate:
            effectiveness = self._coupling / port.rate
            port.offset, port.gain = effectiveness * offset, 1 - effectiveness * (1 - gain)

    def conductances(self, rate: float) -> tuple[float, float]:
        """The conductances from the plate to the outdoors and to the inlet. In series they make A·F_R·U_L."""
        loss = self._fluid_conductance / self._params.efficiency_factor
        if not rate:
            return loss, 0.0
        removal = removal_conductance(self._fluid_conductance, rate)
        coupling = 1 / (1 / removal - 1 / loss)
        if coupling <= rate:
            return loss, coupling
        # At low flow the outlet would pass the plate's mean, so the node stands for its hot end.
        return min(rate * math.expm1(min(self._fluid_conductance / rate, 30.0)), 10 * loss), rate

    def advance(self, dt: float) -> None:
        mean = self._plate.advance(self.port.inlet)
        self.absorbed += self._sun * dt
        self.loss += self._loss * (mean - self._sky.temp) * dt
        self.heat += self._coupling * (mean - self.port.inlet) * dt

    def stored(self) -> float:
        return self._plate.capacitance * self._plate.temp

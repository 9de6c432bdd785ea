"""A field of borehole heat exchangers."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.engine.component import Alias, Meter, Signal, Surroundings
from plant_models.engine.linear import Balances, LinearComponent
from plant_models.engine.streams import WATER, Fluid, Port
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Conductivity, HeatCapacity, In, Length, Temperature
from plant_models.foundation.units import POWER, TEMPERATURE, VOLUME_FLOW
from plant_models.physics.ground import Borefield, ladder
from plant_models.physics.u_tube import LIQUIDS, Film, UTubeParams

_RINGS = 3  # grout nodes around each cell of fluid
_CELL = 1 + _RINGS
_LAYERS = 4  # along one circuit, at least
_PIPE_HEAT_CAPACITY = 1.8e6  # polyethylene, J/m³K
_TEST_REYNOLDS = 1e4  # the Reynolds number that a measured resistance is taken to be for


class Borehole(LinearComponent):
    """A field of vertical boreholes with one U-tube each, in equal parallel circuits.

    The fluid passes down and up through a chain of cells, each surrounded by rings of grout. All the boreholes share
    one wall temperature. The ground beyond the wall follows the field's g-function.
    """

    type_name = "borehole"
    symbol = "borehole"

    class Params(UTubeParams):
        depth: Length
        """The length of each borehole."""
        count: Annotated[int, Field(ge=1, le=1000)] = 1
        """The number of boreholes."""
        in_series: Annotated[int, Field(ge=1, le=10)] = 1
        """The number of boreholes that the fluid passes in series."""
        spacing: Length = written("6 m")
        """The distance between neighbouring boreholes, on a square grid."""
        rows: Annotated[int, Field(ge=1)] | None = None
        """The number of rows in the grid: 1 for a line. By default the field is as near to a square as possible."""
        top_depth: Annotated[float, Field(ge=0), In("m")] = written("1 m")
        """The distance from the surface to the top of the boreholes."""
        grout_heat_capacity: HeatCapacity = written("3 MJ/m³K")
        """The volumetric heat capacity of the grout."""
        soil_conductivity: Conductivity = written("2 W/mK")
        """The thermal conductivity of the ground, as a mean over the depth."""
        soil_heat_capacity: HeatCapacity = written("2.2 MJ/m³K")
        """The volumetric heat capacity of the ground, as a mean over the depth."""
        undisturbed_temp: Temperature = written("10 degC")
        """The temperature of the undisturbed ground. Everything starts at this temperature."""
        resistance: Annotated[float, Field(gt=0), In("m·K/W")] | None = None
        """The borehole resistance in turbulent flow, as a response test gives it. By default it is calculated."""

    port_meanings: ClassVar = {"through": "The whole field"}
    signals: ClassVar = {
        "outlet_temp": Signal(TEMPERATURE, "The fluid at the top of the last leg"),
        "inlet_temp": Signal(TEMPERATURE, "The inlet temperature; it keeps its last value while nothing flows"),
        "mean_temp": Signal(TEMPERATURE, "Half-way between the inlet and the outlet, as a response test logs it"),
        "wall_temp": Signal(TEMPERATURE, "The mean over the boreholes' walls"),
        "power": Signal(POWER, "The heat given to the stream"),
        "flow": Signal(VOLUME_FLOW, "The flow through the field"),
    }
    meters: ClassVar = {
        "far_field": Meter("Drawn from the undisturbed ground and the surface", inward=1),
        "heat": Meter("Heat given to the stream"),
    }
    inlet_temp = Alias("_port.inlet")
    flow = Alias("_port.flow")

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        _check_geometry(params)
        self._params = params
        self._port = self.ports["through"] = Port(params.undisturbed_temp)
        self._section, self._pipe_wall = params.section(params.soil_conductivity), params.pipe_wall
        self._layers = max(2, math.ceil(_LAYERS / params.in_series))
        # The parallel circuits are alike, so one cell stands for its place in all of them.
        self._circuits = params.count // params.in_series
        self._cell_length = params.depth / self._layers * self._circuits
        self._wall = 2 * self._layers * params.in_series * _CELL
        self._ground: tuple[float, ...] = ()
        self._held = self.outlet_temp = self.wall_temp = params.undisturbed_temp
        self.power = self.far_field = self.heat = 0.0
        self.fill(WATER)

    def fill(self, fluid: Fluid) -> None:
        params = self._params
        if fluid not in LIQUIDS:
            raise Mistake("a borehole takes water or glycol; change the circuit's fluid")
        self._film = Film(fluid, params.undisturbed_temp, params.pipe_inner_diameter)
        self._tested_pipe = self._pipe_wall + self._film.resistance(_TEST_REYNOLDS)
        if params.resistance is not None and 2 * params.resistance <= 1.01 * self._tested_pipe:
            least = f"{self._tested_pipe / 2:.3g} m·K/W"
            raise Mistake(f"the pipes alone have {least}; check this, and the pipe's keys", "resistance")

    def hold(self, temp: float) -> None:
        self._held = temp

    @property
    def mean_temp(self) -> float:
        return (self.inlet_temp + self.outlet_temp) / 2

    def respond(self, dt: float) -> None:
        if self.steady:
            self._port.offset, self._port.gain = self._held, 0.0
            return
        if not self._ground:
            self._lay_out()
        super().respond(dt)

    def advance(self, dt: float) -> None:
        port = self._port
        self.power = port.rate * (port.outlet - port.inlet)
        self.heat += self.power * dt
        if self.steady:
            self.outlet_temp = self.wall_temp = self._held
            self.far_field += self.power * dt
            return
        self.far_field -= self._ground[-1] * self.take_step()[-1] * dt
        self.outlet_temp = self._params.undisturbed_temp + self.temps.item(self._wall - _CELL)
        self.wall_temp = self._params.undisturbed_temp + self.temps.item(self._wall)

    def stored(self) -> float:
        """The heat held, in joules above the undisturbed temperature."""
        return super().stored() if self._ground else 0.0

    def _lay_out(self) -> None:
        """Make the nodes: each cell's fluid and rings in the order of flow, then the wall and the ground.

        They hold the rise above the undisturbed temperature. With absolute temperatures, rounding in the huge outer
        nodes would exceed a short step's heat.
        """
        params = self._params
        rows = params.rows or math.isqrt(params.count)
        field = Borefield(
            params.count,
            math.ceil(params.count / rows),
            params.spacing,
            params.depth,
            params.top_depth,
            params.diameter / 2,
            params.soil_conductivity,
            params.soil_heat_capacity,
        )
        (wall, *soil), self._ground = ladder(field)
        *cell, outermost = (self._cell_length * per_metre for per_metre in self._leg_capacitances())
        cells = self._wall // _CELL
        self.set_nodes([*cell * cells, wall + outermost * cells, *soil], 0.0, other_inputs=1)
        self.inputs[0] = params.undisturbed_temp

    def _leg_capacitances(self) -> list[float]:
        """The heat capacities of a metre of one leg: its fluid, its grout nodes, and the grout at the wall.

        The grout is taken as rings of equal resistance around one pipe with the area of both.
        """
        params, fluid = self._params, self._film.fluid
        bore, pipe = (math.pi / 4 * size**2 for size in (params.pipe_inner_diameter, params.pipe_outer_diameter))
        half_hole = math.pi / 8 * params.diameter**2
        edges = [pipe, *(pipe * math.pow(half_hole / pipe, (ring + 0.5) / _RINGS) for ring in range(_RINGS)), half_hole]
        rings = [params.grout_heat_capacity * (outer - inner) for inner, outer in pairwise(edges)]
        rings[0] += _PIPE_HEAT_CAPACITY * (pipe - bore)
        return [fluid.density * fluid.specific_heat * bore, *rings]

    def _leg_conductances(self, rate: float) -> tuple[float, float, float]:
        """One cell's conductances: fluid to the pipe's outside, from there to the wall, and to the other leg."""
        film = self._film
        pipe = self._pipe_wall + film.resistance(film.reynolds(rate / film.fluid.specific_heat / self._circuits))
        to_wall, between = self._section.resistances(pipe)
        grout = 2 * to_wall - pipe
        # How much easier heat passes between the legs than by way of the wall.
        shortcut = max(0.0, grout / (between / 2 - pipe) - 1) / 2 if between > 2 * pipe else 0.0
        if self._params.resistance is not None:
            grout = 2 * self._params.resistance - self._tested_pipe
        through_pipe = self._cell_length / pipe
        if rate:  # a mixed cell is at its outlet temperature, so it needs more conductance to match plug flow
            units = min(through_pipe / rate, 3.0)
            through_pipe *= math.expm1(units) / units
        return through_pipe, self._cell_length / grout, shortcut * self._cell_length / grout

    def balances(self, into: Balances) -> None:
        rate, wall = self._port.rate, self._wall
        inlet, undisturbed = len(self.temps), len(self.temps) + 1
        through_pipe, through_grout, across = self._leg_conductances(rate)
        for fluid in range(0, wall, _CELL):
            into.feed(fluid, fluid - _CELL if fluid else inlet, rate)
            into.join(fluid, fluid + 1, through_pipe)
            for inner, outer in pairwise([*range(fluid + 1, fluid + _CELL), wall]):
                into.join(inner, outer, _RINGS * through_grout)
        per_borehole = 2 * self._layers * _CELL
        for first in range(0, wall, per_borehole):
            for down in range(0, self._layers * _CELL, _CELL):
                into.join(first + down + 1, first + per_borehole - _CELL - down + 1, across)
        for node, conductance in enumerate(self._ground[:-1], wall):
            into.join(node, node + 1, conductance)
        into.heat[-1, inlet - 1] -= self._ground[-1]
        into.heat[0, undisturbed] -= rate
        into.outlets[0, [wall - _CELL, undisturbed]] = 1.0


def _check_geometry(params: Borehole.Params) -> None:
    if params.count % params.in_series:
        raise Mistake(f"{params.count} boreholes do not make equal circuits of {params.in_series}", "in_series")
    if params.rows is not None and params.rows > params.count:
        raise Mistake("there are more rows than boreholes; lower this, or raise `count`", "rows")
    params.check_fit()
    if params.count > 1 and params.spacing < 2 * params.diameter:
        raise Mistake("the boreholes must be at least two diameters apart; check the unit", "spacing")
    if not 10 * params.diameter <= params.depth <= 1e5 * params.diameter:
        raise Mistake("a borehole is 10 to 100,000 diameters deep; check the units of this and `diameter`", "depth")

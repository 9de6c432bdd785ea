"""A seasonal store of closely spaced boreholes."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from plant_models.components.stores.common import TwoWayStore
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.streams import WATER, Fluid
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import In, Length, Volume
from plant_models.foundation.units import TEMPERATURE
from plant_models.physics.ground_mesh import BuriedParams, Cylinder, Distance, Ground
from plant_models.physics.lags import Walls, around_borehole
from plant_models.physics.u_tube import LIQUIDS, Film, UTubeParams

_FILM_TEMP = 45.0  # at which the fluid's viscosity is taken


class DuctStore(TwoWayStore):
    """A borehole store: a cylinder of ground under a lid, evenly filled with U-tubes (Hellström's duct storage model).

    Heat spreads through a mesh of rings, and each cell adds the local temperature rise around its boreholes. The fluid
    passes `in_series` regions of equal volume, from the centre outwards or back.
    """

    type_name = "duct_store"
    symbol = "borehole_store"

    class Params(BuriedParams, UTubeParams):
        boreholes: Annotated[int, Field(ge=1, le=1_000_000)]
        """The number of boreholes. With their spacing, this sets the store's radius."""
        depth: Length
        """The length of each borehole."""
        spacing: Length | None = None
        """The distance between neighbouring boreholes, on a triangular grid. Give this or `volume_per_borehole`."""
        volume_per_borehole: Volume | None = None
        """The volume of ground for each borehole."""
        in_series: Annotated[int, Field(ge=1, le=12)] = 1
        """The number of boreholes in series between the centre and the edge. It need not divide `boreholes`."""
        top_depth: Distance = written("1 m")
        """The distance from the lid to the top of the boreholes, where the store begins."""
        resistance: Annotated[float, Field(gt=0), In("m·K/W")] | None = None
        """The borehole resistance, as a response test gives it. By default it is calculated for each flow."""

    port_meanings: ClassVar = {
        "down": "In at the centre and out at the edge, to charge",
        "up": "In at the edge and out at the centre, to discharge",
    }
    signals: ClassVar = {
        "mean_temp": Signal(TEMPERATURE, "The mean over the store's volume"),
        "centre_temp": Signal(TEMPERATURE, "The ground at the axis, as a mean over the depth"),
        "edge_temp": Signal(TEMPERATURE, "The ground at the outermost boreholes, as a mean over the depth"),
        **TwoWayStore.signals,
    }
    meters: ClassVar = {
        **TwoWayStore.meters,
        "loss": Meter("Conducted out of the store's volume", inward=-1),
        "top_loss": Meter("The part of `loss` through the top"),
        "side_loss": Meter("The part of `loss` through the side"),
        "bottom_loss": Meter("The part of `loss` through the bottom"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        self._base = params.undisturbed_temp
        initial = self._base if params.initial is None else params.initial
        super().__init__(name, params, around, initial)
        area = _area_per_borehole(params)
        _check_geometry(params, area)
        self._params, self._sky = params, around.sky
        self.top_loss = self.side_loss = self.bottom_loss = 0.0

        reach, regions = math.sqrt(area / math.pi), params.in_series
        radius = reach * math.sqrt(params.boreholes)
        self._ground = Ground(Cylinder(radius, params.top_depth, params.depth, regions), params)
        mesh = self._ground.mesh
        self._per_metre = params.soil_heat_capacity * area
        self._lengths = mesh.capacitances / self._per_metre  # of borehole in each cell
        self._region_of = (regions * (mesh.middles / radius) ** 2).astype(np.intp)
        self._region_length = params.boreholes * params.depth / regions
        self._region_means = np.eye(regions)[:, self._region_of] * self._lengths / self._region_length
        local = around_borehole(params.diameter / 2, reach, params.soil_conductivity, params.soil_heat_capacity)
        self._walls = Walls(len(self._lengths), *local)

        rim = (mesh.middles > radius - 2 * reach) | (mesh.middles == mesh.middles.max())
        weights = self._lengths * np.array([mesh.middles > 0, mesh.middles == mesh.middles.min(), rim])
        self._mean, self._centre, self._edge = weights / weights.sum(axis=1, keepdims=True) @ mesh.shapes
        self.capacitance = float(mesh.capacitances.sum())
        self._ground.state += (initial - self._base) * mesh.capacitances @ mesh.shapes

        self._section, self._pipe_wall = params.section(params.soil_conductivity), params.pipe_wall
        self._rate = self._dt = self._effectiveness = 0.0
        self.fill(WATER)

    def fill(self, fluid: Fluid) -> None:
        if fluid not in LIQUIDS:
            raise Mistake("a duct store takes water or glycol; change the circuit's fluid")
        self._film = Film(fluid, _FILM_TEMP, self._params.pipe_inner_diameter)

    @property
    def mean_temp(self) -> float:
        return self._base + float(self._mean.dot(self._ground.state))

    @property
    def centre_temp(self) -> float:
        return self._base + float(self._centre.dot(self._ground.state))

    @property
    def edge_temp(self) -> float:
        return self._base + float(self._edge.dot(self._ground.state))

    def end_temp(self, warm: bool) -> float:
        return self.centre_temp if warm else self.edge_temp

    def borehole_resistance(self, rate: float) -> float:
        """The resistance from the mean fluid temperature to the wall, with `rate` W/K through the store."""
        params, film = self._params, self._film
        each = rate * params.in_series / params.boreholes
        pipe = self._pipe_wall + film.resistance(film.reynolds(each / film.fluid.specific_heat))
        to_wall, between = self._section.resistances(pipe)
        to_wall = params.resistance or to_wall
        # Heat passes from one leg to the other, the more so the slower the flow.
        shortcut = params.depth / (each * math.sqrt(to_wall * min(between, 4 * to_wall)))
        return to_wall * shortcut / math.tanh(shortcut)

    def respond(self, dt: float) -> None:
        self._rises = self._ground.free_rises(dt) + self._walls.free_rises(dt)
        rate = self.down.rate + self.up.rate
        if not rate:
            return
        if rate != self._rate or dt != self._dt:
            self._rate, self._dt = rate, dt
            # The ground warms within the step by the heat that it takes, which acts as one more resistance.
            resistance = self.borehole_resistance(rate) + self._walls.resistance + dt / (2 * self._per_metre)
            self._effectiveness = 1 / (rate * resistance / self._region_length + 0.5)
        self._temps = [self._base + rise for rise in self._region_means.dot(self._rises).tolist()]
        self.respond_in_series(self._temps, self._effectiveness)

    def advance(self, dt: float) -> None:
        air = self._sky.temp - self._base
        rate = self.down.rate + self.up.rate
        if rate:
            # Each cell takes heat by its own temperature, so the flow also evens out a region.
            arriving = np.array([temp - self._base for temp in self.arrivals(self._temps, self._effectiveness)])
            fluxes = arriving[self._region_of] - self._rises
            fluxes *= self._effectiveness * rate / self._region_length
            self._walls.advance(fluxes)
            means = self._ground.advance(fluxes * self._lengths, air)
        else:
            self._walls.advance(0.0)
            means = self._ground.advance(None, air)
        mesh = self._ground.mesh
        top, side, bottom = mesh.losses.dot(means).tolist()
        top -= mesh.top_to_air * air
        self.top_loss += top * dt
        self.side_loss += side * dt
        self.bottom_loss += bottom * dt
        self.loss += (top + side + bottom) * dt
        self.count_streams(dt)

    def stored(self) -> float:
        """The heat in the store's volume, in joules above the undisturbed temperature."""
        return self.capacitance * float(self._mean.dot(self._ground.state))


def _area_per_borehole(params: DuctStore.Params) -> float:
    if params.volume_per_borehole is None and params.spacing is not None:
        return math.sqrt(3) / 2 * params.spacing**2
    if params.volume_per_borehole is not None and params.spacing is None:
        return params.volume_per_borehole / params.depth
    raise Mistake("give either `spacing` or `volume_per_borehole`")


def _check_geometry(params: DuctStore.Params, area: float) -> None:
    if params.in_series > params.boreholes:
        raise Mistake("there are not that many boreholes; lower this, or raise `boreholes`", "in_series")
    params.check_fit()
    if not 10 * params.diameter <= params.depth <= 1e4 * params.diameter:
        raise Mistake("a borehole is 10 to 10,000 diameters deep; check the units of this and `diameter`", "depth")
    spacing = math.sqrt(2 * area / math.sqrt(3))
    if not 2 * params.diameter <= spacing <= 30:
        key = "volume_per_borehole" if params.spacing is None else "spacing"
        raise Mistake(f"the boreholes would be {spacing:.3g} m apart; keep them between two diameters and 30 m", key)

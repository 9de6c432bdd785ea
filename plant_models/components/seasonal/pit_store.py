"""A seasonal store of water in the ground."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from plant_models.components.stores.common import TwoWayStore
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.streams import WATER
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import Length, Volume
from plant_models.foundation.units import TEMPERATURE
from plant_models.physics.ground_mesh import BuriedParams, Cylinder, Ground
from plant_models.physics.u_tube import LIQUIDS


class PitStore(TwoWayStore):
    """A lined pit of stratified water, insulated on top only. It warms the ground around it over the years.

    It is taken as an upright cylinder with its lid at ground level. A layer that is warmer than the one above mixes
    with it.
    """

    type_name = "pit_store"
    symbol = "pit"
    diagnosed_as = "store"

    class Params(BuriedParams):
        volume: Volume
        """The volume of water."""
        depth: Length
        """The depth of the water. For sloping sides, give the volume divided by the lid's area."""
        layers: Annotated[int, Field(ge=2, le=200)] = 30
        """The number of layers. More layers give sharper stratification."""

    signals: ClassVar = {
        "mean_temp": Signal(TEMPERATURE, "The mean of the layers"),
        "top_temp": Signal(TEMPERATURE, "The top layer"),
        "bottom_temp": Signal(TEMPERATURE, "The bottom layer"),
        **TwoWayStore.signals,
    }
    meters: ClassVar = {
        **TwoWayStore.meters,
        "loss": Meter("Lost to the air and the ground", inward=-1),
        "top_loss": Meter("The part of `loss` through the lid"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        self._base = params.undisturbed_temp
        initial = self._base if params.initial is None else params.initial
        super().__init__(name, params, around, initial)
        area = params.volume / params.depth
        radius = math.sqrt(area / math.pi)
        if not 0.05 <= radius / params.depth <= 1000:
            shape = f"{2 * radius:.3g} m across and {params.depth:.3g} m deep"
            raise Mistake(f"the pit would be {shape}; check the units of this and `volume`", "depth")
        self._sky = around.sky
        self._ground = Ground(Cylinder(radius, 0.0, params.depth, hollow=True), params)
        self.capacitance = params.volume * WATER.density * WATER.specific_heat
        self._layer = self.capacitance / params.layers
        self._between = LIQUIDS[WATER][0] * area * params.layers / params.depth
        self._lid = area / params.lid_resistance
        self.temps = np.full(params.layers, initial)
        self._dt = self.top_loss = 0.0

        # The conductance from each cell of ground that lines the pit to each layer.
        mesh, levels = self._ground.mesh, np.linspace(0, params.depth, params.layers + 1)
        shares = np.diff(np.clip(levels, mesh.uppers[:, None], mesh.lowers[:, None]))
        shares /= (mesh.lowers - mesh.uppers)[:, None]
        shares[mesh.middles < radius, -1] = 1.0
        self._lining = shares * mesh.wall_conductances[:, None]

    @property
    def mean_temp(self) -> float:
        return float(self.temps.sum()) / len(self.temps)

    @property
    def top_temp(self) -> float:
        return float(self.temps[0])

    @property
    def bottom_temp(self) -> float:
        return float(self.temps[-1])

    def end_temp(self, warm: bool) -> float:
        return self.top_temp if warm else self.bottom_temp

    def _set_step(self, dt: float) -> None:
        self._dt, mesh = dt, self._ground.mesh
        # A cell warms within the step by the heat that it takes, which acts as one more resistance.
        self._walls = self._lining / (1 + mesh.wall_conductances * dt / (2 * mesh.capacitances))[:, None]
        self._of_cells = self._walls.sum(axis=1)
        holding = self._layer / dt + self._walls.sum(axis=0)
        holding[0] += self._lid
        self._holding: list[float] = holding.tolist()
        steps, between = np.diff(np.eye(len(self.temps)), axis=0), self._between * dt / self._layer
        self._conducted = self._layer / dt * np.linalg.inv(np.eye(len(self.temps)) + between * steps.T @ steps)

    def respond(self, dt: float) -> None:
        """Solve an implicit step, starting at the larger stream's inlet. Only the net flow passes the layers."""
        if dt != self._dt:
            self._set_step(dt)
        self._cells = self._ground.free_rises(dt) + self._base
        known = self._conducted.dot(self.temps) + self._cells.dot(self._walls)
        known[0] += self._lid * self._sky.temp
        order = self._order = 1 if self.down.rate >= self.up.rate else -1
        larger, smaller = (self.down, self.up)[::order]
        first, *middle, last = zip(known[::order].tolist(), self._holding[::order], strict=True)
        net = larger.rate - smaller.rate

        # Each layer's new temperature is an offset, and a gain on the larger stream's inlet.
        offset, gain = first[0] / (first[1] + larger.rate), larger.rate / (first[1] + larger.rate)
        smaller.offset, smaller.gain, smaller.cross = offset, 0.0, [(larger, gain)]
        offsets, gains = [offset], [gain]
        for heat, holding in middle:
            offset, gain = (heat + net * offset) / (holding + net), net * gain / (holding + net)
            offsets.append(offset)
            gains.append(gain)
        total = last[1] + larger.rate
        larger.offset, larger.gain = (last[0] + net * offset) / total, net * gain / total
        self._returned = smaller.rate / total
        larger.cross = [(smaller, self._returned)] if smaller.rate else ()
        self._offsets, self._gains = [*offsets, larger.offset], [*gains, larger.gain]

    def advance(self, dt: float) -> None:
        larger, smaller = (self.down, self.up)[:: self._order]
        temps = np.array(self._offsets) + np.array(self._gains) * larger.inlet
        temps[-1] += self._returned * smaller.inlet
        temps = temps[:: self._order]
        watts = self._walls.dot(temps) - self._of_cells * self._cells
        self._ground.advance(watts, self._sky.temp - self._base)
        through_lid = self._lid * (temps.item(0) - self._sky.temp) * dt
        self.top_loss += through_lid
        self.loss += through_lid + float(watts.sum()) * dt
        self.temps = _settled(temps)
        self.count_streams(dt)

    def stored(self) -> float:
        """The heat in the water, in joules above the undisturbed temperature."""
        return self.capacitance * (self.mean_temp - self._base)


def _settled(temps: Array) -> Array:
    """The layers' temperatures after every layer that is warmer than the one above has mixed with it."""
    means: list[float] = []
    counts: list[int] = []
    for mean in temps.tolist():
        count = 1
        while means and means[-1] < mean:
            above = counts.pop()
            mean = (means.pop() * above + mean * count) / (above + count)
            count += above
        means.append(mean)
        counts.append(count)
    return np.array(means).repeat(counts)

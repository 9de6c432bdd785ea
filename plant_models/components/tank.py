"""The hot water tank."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.component import Meter, Surroundings
from plant_models.declarations import written
from plant_models.layered_store import LayeredStore, StoreParams
from plant_models.linear import Balances
from plant_models.quantities import Conductance, Temperature, Volume, VolumeFlow
from plant_models.streams import WATER


def settle(temps: list[float]) -> list[float]:
    """Mix equal layers, given from the top, until none lies under a colder one."""
    pools: list[tuple[float, int]] = []
    for temp in temps:
        total, count = temp, 1
        while pools and pools[-1][0] / pools[-1][1] < total / count:
            above_total, above_count = pools.pop()
            total, count = total + above_total, count + above_count
        pools.append((total, count))
    return [total / count for total, count in pools for _ in range(count)]


class Tank(LayeredStore):
    """Water in equal layers. Warm water rises at once through colder water above it."""

    type_name = "tank"

    class Params(StoreParams):
        volume: Volume
        """The water that it holds."""
        loss: Conductance = written("2 W/K")
        """From the whole tank to the room."""
        draw_off: VolumeFlow = written("0 l/d")
        """Water taken steadily from the top, and replaced from the mains at the bottom."""
        mains: Temperature = written("10 degC")
        """The water that replaces it."""
        nodes: Annotated[int, Field(ge=1, le=100)] = 5
        """Layers. One makes a fully mixed tank."""

    meters: ClassVar = {
        **LayeredStore.meters,
        "drawn_off": Meter("Heat in the water drawn off, above the mains", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around, loss=params.loss)
        self._params = params
        per_volume = WATER.density * WATER.specific_heat
        self._draw_rate = params.draw_off * per_volume
        self.set_layers(params.volume * per_volume, params.nodes, params.initial, other_inputs=2)
        self.inputs[1] = params.mains
        self.drawn_off = 0.0

    def balances(self, into: Balances) -> None:
        nodes = self._params.nodes
        top, bottom = 0, nodes - 1
        down_inlet, up_inlet, room, mains = range(nodes, nodes + 4)
        into.feed(top, down_inlet, self.down.rate)
        into.feed(bottom, up_inlet, self.up.rate)
        into.feed(bottom, mains, self._draw_rate)
        sinking = self.down.rate - self.up.rate - self._draw_rate
        for upper in range(bottom):
            source, node = (upper, upper + 1) if sinking > 0 else (upper + 1, upper)
            into.feed(node, source, abs(sinking))
        for node in range(nodes):
            into.join(node, room, self._params.loss / nodes)
        into.outlets[0, bottom] = into.outlets[1, top] = 1.0

    def advance(self, dt: float) -> None:
        super().advance(dt)
        self.temps[:] = settle(self.temps.tolist())
        self.drawn_off += self._draw_rate * (self.top_mean - self._params.mains) * dt

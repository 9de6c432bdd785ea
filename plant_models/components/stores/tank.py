"""The hot water tank."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from plant_models.components.stores.common import Heights, Name, add_sensors
from plant_models.components.stores.layered_store import LayeredStore, StoreParams
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.linear import Balances
from plant_models.engine.streams import WATER, Port
from plant_models.engine.varying import DailyProfile, VaryingTemperature, weight_now
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Conductance, Fraction, In, Volume, VolumeFlow
from plant_models.foundation.units import VOLUME_FLOW

_PER_VOLUME = WATER.density * WATER.specific_heat
_STEP_WHILE_RISING = 300.0  # heat that comes in below the top rises once a step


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


class Connection(Declared):
    inlet: Fraction
    """The height at which the stream enters, from 0 % at the bottom."""
    outlet: Fraction
    """The height at which the stream leaves."""
    coil: Annotated[float, Field(gt=0), In("W/K")] | None = None
    """UA of a coil between the two heights. With this key, the stream stays in the coil and does not mix."""


class Tank(LayeredStore):
    """A water tank in equal layers. Warm water rises at once through any colder water above it.

    Each extra port under `ports` has a meter, `NAME_heat`, of the heat that its stream leaves in the tank.
    """

    type_name = "tank"
    diagnosed_as = "store"

    class Params(StoreParams):
        volume: Volume
        """The volume of water."""
        loss: Conductance = written("2 W/K")
        """The heat loss of the whole tank, per kelvin above the room."""
        draw_off: VolumeFlow = written("0 l/d")
        """The hot water that is drawn from the top. Mains water replaces it at the bottom."""
        draw_profile: DailyProfile | None = None
        """24 weights that share `draw_off` among the hours of the local day. By default the draw is constant."""
        mains: VaryingTemperature = written("10 degC")
        """The temperature of the mains water. It may vary with time."""
        nodes: Annotated[int, Field(ge=1, le=100)] = 5
        """The number of layers. One gives a fully mixed tank."""
        sensors: Heights = Field(default_factory=dict)
        """Extra temperature signals, each with a name and a height, such as `{upper: 75 %, lower: 25 %}`."""
        ports: dict[Name, Connection] = Field(default_factory=dict, max_length=20)
        """Extra ports, by name, such as `{solar: {inlet: 40 %, outlet: 0 %, coil: 400 W/K}}`."""

    signals: ClassVar = {**LayeredStore.signals, "draw_flow": Signal(VOLUME_FLOW, "The water drawn off now")}
    stream_signals: ClassVar = {**LayeredStore.stream_signals, "top_temp": "up.outlet", "bottom_temp": "down.outlet"}
    meters: ClassVar = {
        **LayeredStore.meters,
        "drawn_off": Meter("Heat in the water drawn off, above the mains", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around, loss=params.loss)
        self._params, self._sky = params, around.sky
        self._mains = around.varying(params.mains, "mains")
        self._ways: list[tuple[int, int, float | None]] = [(0, params.nodes - 1, None), (params.nodes - 1, 0, None)]
        self._metered: list[tuple[str, Port]] = []
        for way, keys in params.ports.items():
            if way in self.ports:
                raise Mistake("every tank has a port of this name; choose another", "ports", way)
            self.ports[way] = Port(params.initial)
            self._ways.append((self._layer(keys.inlet), self._layer(keys.outlet), keys.coil))
            self._metered.append((f"{way}_heat", self.ports[way]))
            self.add_meter(f"{way}_heat", Meter(f"Heat left by the stream through `{way}`"))
        if params.ports or params.draw_profile:
            self.longest_step = _STEP_WHILE_RISING
        self.set_layers(params.volume * _PER_VOLUME, params.nodes, params.initial, other_inputs=2)
        add_sensors(self, params.sensors, self.temp_at)
        self.draw_flow, self.drawn_off = params.draw_off, 0.0
        self._operators_by_draw = {self.draw_flow: self._operators}

    def _layer(self, height: float) -> int:
        """The layer at a height. On the border of two layers, it is the upper one."""
        return max(self._params.nodes - 1 - int(height * self._params.nodes + 1e-9), 0)

    def temp_at(self, height: float) -> float:
        """The temperature at a height, interpolated between the middles of the layers."""
        nodes = self._params.nodes
        return float(np.interp((1 - height) * nodes - 0.5, range(nodes), self.temps))

    def warm(self, height: float, heat: float, limit: float) -> float:
        """Take up to `heat` joules at a height, until the water from there up is at `limit`. Return what it took."""
        if not heat:
            return 0.0
        layer, capacitance = self._layer(height), self._params.volume * _PER_VOLUME / self._params.nodes
        heat = min(heat, capacitance * float(np.maximum(limit - self.temps[: layer + 1], 0.0).sum()))
        self.temps[layer] += heat / capacitance
        self.temps[:] = settle(self.temps.tolist())
        return heat

    def balances(self, into: Balances) -> None:
        nodes, draw_rate = self._params.nodes, self.draw_flow * _PER_VOLUME
        room = nodes + len(self.ports)
        into.feed(nodes - 1, room + 1, draw_rate)
        sinking = np.full(nodes, -draw_rate)  # from each layer to the one below
        for row, (port, (first, last, coil)) in enumerate(zip(self.ports.values(), self._ways, strict=True)):
            if coil is None:
                into.feed(first, nodes + row, port.rate)
                into.outlets[row, last] = 1.0
                sinking[first:] += port.rate
                sinking[last:] -= port.rate
            elif port.rate:
                way = 1 if last >= first else -1
                layers = range(first, last + way, way)
                effectiveness = -math.expm1(-coil / len(layers) / port.rate)
                into.outlets[row] = into.pass_along(layers, nodes + row, port.rate, effectiveness)
        for upper, rate in enumerate(sinking[:-1].tolist()):
            source, node = (upper, upper + 1) if rate > 0 else (upper + 1, upper)
            into.feed(node, source, abs(rate))
        for node in range(nodes):
            into.join(node, room, self._params.loss / nodes)

    def respond(self, dt: float) -> None:
        params = self._params
        self.inputs[1] = self._mains()
        if params.draw_profile and (
            (flow := params.draw_off * weight_now(params.draw_profile, self._sky)) != self.draw_flow
        ):
            if flow not in self._operators_by_draw:
                self._operators_by_draw[flow] = lru_cache(maxsize=16)(self._make_operators)
            self.draw_flow, self._operators, self._flows = flow, self._operators_by_draw[flow], ()
        super().respond(dt)

    def advance(self, dt: float) -> None:
        super().advance(dt)
        self.temps[:] = settle(self.temps.tolist())
        self.drawn_off += self.draw_flow * _PER_VOLUME * (self.top_mean - self.inputs.item(1)) * dt
        for meter, port in self._metered:
            setattr(self, meter, getattr(self, meter) + port.rate * (port.inlet - port.outlet) * dt)

"""The base class of stores in layers, which have two ports and lose heat to a room."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from plant_models.components.stores.common import HEAT_METERS, TwoPorts
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.linear import LinearComponent
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Temperature
from plant_models.foundation.units import TEMPERATURE, VOLUME_FLOW


class StoreParams(Declared):
    room: str = "18 degC"
    """The room that it loses heat to: a zone, `outdoors` or a fixed temperature."""
    room_temp: Temperature | None = None
    """A fixed temperature round it, in place of that of `room`, as in a warm plant room. `room` still gets the heat."""
    initial: Temperature = written("20 degC")
    """The temperature at the start."""


class LayeredStore(TwoPorts, LinearComponent):
    """A store of equal layers, numbered from the top. The room's temperature is the first of the `inputs`."""

    signals: ClassVar = {
        "top_temp": Signal(TEMPERATURE, "The top layer"),
        "bottom_temp": Signal(TEMPERATURE, "The bottom layer"),
        "mean_temp": Signal(TEMPERATURE, "The mean of the layers"),
        "top_stream_temp": Signal(TEMPERATURE, "The stream that enters or leaves the top; with no flow, the top layer"),
        "bottom_stream_temp": Signal(TEMPERATURE, "The stream at the bottom; with no flow, the bottom layer"),
        "flow": Signal(VOLUME_FLOW, "The flow in both directions together"),
        "down_flow": Signal(VOLUME_FLOW, "The flow from top to bottom"),
        "up_flow": Signal(VOLUME_FLOW, "The flow from bottom to top"),
    }
    stream_signals: ClassVar = {"top_stream_temp": "down.inlet up.outlet", "bottom_stream_temp": "down.outlet up.inlet"}
    meters: ClassVar = HEAT_METERS | {"loss": Meter("Lost to the room")}

    def __init__(self, name: str, params: StoreParams, around: Surroundings, loss: float) -> None:
        super().__init__(name, params, around)
        self.open_ports(Port(params.initial), Port(params.initial))
        self.loss_conductance = loss
        self._room = around.room(params.room, "room")
        self._room.attach(loss)
        self._fixed_room_temp = params.room_temp
        self._room_temp = self._room.temp if params.room_temp is None else params.room_temp

    def set_layers(self, capacitance: float, count: int, temp: float, other_inputs: int) -> None:
        watched = np.array([np.full(count, 1 / count), np.eye(count)[0]])
        self.set_nodes([capacitance / count] * count, temp, other_inputs, watched)

    @property
    def top_temp(self) -> float:
        return float(self.temps[0])

    @property
    def bottom_temp(self) -> float:
        return float(self.temps[-1])

    @property
    def mean_temp(self) -> float:
        return float(self.temps.mean())

    @property
    def top_stream_temp(self) -> float:
        down, up = self.down, self.up
        return down.inlet if down.rate > up.rate else up.outlet if up.rate else self.top_temp

    @property
    def bottom_stream_temp(self) -> float:
        down, up = self.down, self.up
        return down.outlet if down.rate > up.rate else up.inlet if up.rate else self.bottom_temp

    def respond(self, dt: float) -> None:
        if self._fixed_room_temp is None:
            self._room_temp = self._room.temp
        self.inputs[0] = self._room_temp
        LinearComponent.respond(self, dt)

    def advance(self, dt: float) -> None:
        mean, self.top_mean = self.take_step()
        lost = self.loss_conductance * (mean - self._room_temp) * dt
        self._room.receive(lost)
        self.loss += lost
        self.count_heat(dt)

"""The base class of the seasonal stores. They share ports and signals, so that one can replace another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from plant_models.components.stores.two_ports import HEAT_METERS, TwoPorts
from plant_models.engine.component import Component, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared
from plant_models.foundation.units import TEMPERATURE, VOLUME_FLOW


class TwoWayStore(TwoPorts, Component):
    """A store with a warm end, where `down` enters and `up` leaves, and a cool end."""

    role = "store"
    symbol = "tank"
    signals: ClassVar = {
        "inlet_temp": Signal(TEMPERATURE, "The inlet of the larger stream; with no flow, the store at that end"),
        "outlet_temp": Signal(TEMPERATURE, "The outlet of the larger stream; with no flow, the store at that end"),
        "flow": Signal(VOLUME_FLOW, "The flow in both directions together"),
    }
    meters: ClassVar = HEAT_METERS

    def __init__(self, name: str, params: Declared, around: Surroundings, temp: float) -> None:
        super().__init__(name, params, around)
        self.open_ports(Port(temp), Port(temp))
        self._larger = self.down
        self._flowed = False
        self.loss = 0.0

    def end_temp(self, warm: bool) -> float:
        """The store's temperature at its warm end, or at its cool end."""
        raise NotImplementedError

    @property
    def inlet_temp(self) -> float:
        return self._larger.inlet if self._flowed else self.end_temp(self._larger is self.down)

    @property
    def outlet_temp(self) -> float:
        return self._larger.outlet if self._flowed else self.end_temp(self._larger is self.up)

    def count_streams(self, dt: float) -> None:
        down, up = self.down, self.up
        self._flowed = bool(down.rate or up.rate)
        if self._flowed:
            self._larger = down if down.rate >= up.rate else up
            self.count_heat(dt)

    def respond_in_series(self, temps: Sequence[float], effectiveness: float) -> None:
        """Set each port's response for sections in series at `temps`, listed from the warm end."""
        for port, order in ((self.down, 1), (self.up, -1)):
            if port.rate:
                offset = 0.0
                for temp in temps[::order]:
                    offset += effectiveness * (temp - offset)
                port.offset, port.gain = offset, (1 - effectiveness) ** len(temps)

    def arrivals(self, temps: Sequence[float], effectiveness: float) -> list[float]:
        """The temperature at which the streams reach each section, weighted by their flows."""
        mixed = [0.0] * len(temps)
        total = self.down.rate + self.up.rate
        for port, order in ((self.down, 1), (self.up, -1)):
            if port.rate:
                temp, share = port.inlet, port.rate / total
                for part in range(len(temps))[::order]:
                    mixed[part] += share * temp
                    temp += effectiveness * (temps[part] - temp)
        return mixed

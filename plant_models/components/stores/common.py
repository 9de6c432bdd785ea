"""The parts that stores share: two ports, sensors at given heights, and sections in series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Annotated, ClassVar

from pydantic import Field, StringConstraints

from plant_models.engine.component import Alias, Component, Meter, Role, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared, Mistake
from plant_models.foundation.quantities import Fraction
from plant_models.foundation.units import TEMPERATURE, VOLUME_FLOW

HEAT_METERS = {
    "charged": Meter("Heat left by the stream passing `down`"),
    "discharged": Meter("Heat taken by the stream passing `up`"),
}
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]\w*$")]
Heights = Annotated[dict[Name, Fraction], Field(max_length=100)]


class TwoPorts:
    """A mix-in that makes a component a store with two ports: `down` enters at the warm end, and `up` leaves there."""

    role: ClassVar[Role | None] = "store"
    symbol: ClassVar[str] = "tank"
    port_meanings: ClassVar[Mapping[str, str]] = {
        "down": "In at the top and out at the bottom, to charge",
        "up": "In at the bottom and out at the top, to discharge",
    }
    meters: ClassVar[Mapping[str, Meter]] = HEAT_METERS
    ports: dict[str, Port]
    down_flow = Alias("down.flow")
    up_flow = Alias("up.flow")

    def open_ports(self, down: Port, up: Port) -> None:
        self.down, self.up = self.ports["down"], self.ports["up"] = down, up
        self.charged = self.discharged = self.loss = 0.0

    @property
    def flow(self) -> float:
        return self.down.flow + self.up.flow

    def count_heat(self, dt: float) -> None:
        down, up = self.down, self.up
        self.charged += down.rate * (down.inlet - down.outlet) * dt
        self.discharged += up.rate * (up.outlet - up.inlet) * dt


def add_sensors(store: Component, heights: Mapping[str, float], temp_at: Callable[[float], float]) -> None:
    for name, height in heights.items():
        if name in store.signals:
            raise Mistake("the tank has a signal of this name already; choose another", "sensors", name)
        signal = Signal(TEMPERATURE, f"The water at {height:.0%} of its height")
        store.add_signal(name, signal, partial(temp_at, height))


class TwoWayStore(TwoPorts, Component):
    """The base class of the seasonal and latent stores. They share their signals, so that one can replace another."""

    signals: ClassVar = {
        "inlet_temp": Signal(TEMPERATURE, "The inlet of the larger stream; with no flow, the store at that end"),
        "outlet_temp": Signal(TEMPERATURE, "The outlet of the larger stream; with no flow, the store at that end"),
        "flow": Signal(VOLUME_FLOW, "The flow in both directions together"),
    }

    def __init__(self, name: str, params: Declared, around: Surroundings, temp: float) -> None:
        super().__init__(name, params, around)
        self.open_ports(Port(temp), Port(temp))
        self._larger = self.down
        self._flowed = False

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

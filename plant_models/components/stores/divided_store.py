"""The base class of stores with a warm and a cold zone, and a divider between them that the streams move."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from plant_models.components.stores.common import Heights, TwoPorts, add_sensors
from plant_models.engine.component import Component, Signal, Surroundings
from plant_models.engine.streams import Port
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Fraction, Volume
from plant_models.foundation.units import FRACTION, TEMPERATURE, VOLUME_FLOW

_ROUNDING = 1e-12


class DividedStoreParams(Declared):
    volume: Volume
    """The volume of water."""
    initial: Fraction = written("50 %")
    """The share of the water that is above the divider at the start."""
    sensors: Heights = Field(default_factory=dict)
    """Extra temperature signals, each with a name and a height, such as `{upper: 75 %, lower: 25 %}`."""


class DividedStore(TwoPorts, Component):
    """Two well-mixed zones. A subclass sets `capacitance`, in J/K, and calls `set_zones`.

    In a step, what enters mixes into the zone at its end. Each outlet then takes from the zone at the other
    end and, once that has run out, from the zone beyond. Amounts of water are counted as heat capacities.
    """

    diagnosed_as = "store"
    port_meanings: ClassVar = {
        "down": "In at the top and out at the bottom, to store heat or to draw cold",
        "up": "In at the bottom and out at the top, to draw heat or to store cold",
    }
    signals: ClassVar = {
        "divider": Signal(FRACTION, "The share of the water that is above the divider: the warm share"),
        "top_temp": Signal(TEMPERATURE, "The water at the very top"),
        "bottom_temp": Signal(TEMPERATURE, "The water at the very bottom"),
        "mean_temp": Signal(TEMPERATURE, "The mean of all its water"),
        "down_flow": Signal(VOLUME_FLOW, "The flow from top to bottom"),
        "up_flow": Signal(VOLUME_FLOW, "The flow from bottom to top"),
    }
    capacitance: float

    def __init__(self, name: str, params: DividedStoreParams, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.open_ports(Port(), Port())
        add_sensors(self, params.sensors, self.temp_at)

    def set_zones(self, divider: float, upper_temp: float, lower_temp: float) -> None:
        self.divider, self.upper_temp, self.lower_temp = divider, upper_temp, lower_temp
        self.down.inlet = self.up.outlet = upper_temp
        self.up.inlet = self.down.outlet = lower_temp

    def temp_at(self, height: float) -> float:
        return self.top_temp if height > 1 - self.divider or height == 1 else self.bottom_temp

    @property
    def top_temp(self) -> float:
        return self.upper_temp if self.divider > 0 else self.lower_temp

    @property
    def bottom_temp(self) -> float:
        return self.lower_temp if self.divider < 1 else self.upper_temp

    @property
    def mean_temp(self) -> float:
        return self.lower_temp + self.divider * (self.upper_temp - self.lower_temp)

    def respond(self, dt: float) -> None:
        down, up = self.down, self.up
        sinking, rising = down.rate * dt, up.rate * dt
        upper = self.divider * self.capacitance + sinking
        lower = (1 - self.divider) * self.capacitance + rising
        self._new_above = sinking / upper if sinking else 0.0
        self._new_below = rising / lower if rising else 0.0
        if sinking:
            self._answer(down, from_above=max(0.0, 1 - lower / sinking))
        if rising:
            self._answer(up, from_above=min(1.0, upper / rising))

    def _answer(self, port: Port, from_above: float) -> None:
        """Set the response of a port whose outlet takes the share `from_above` from the upper zone."""
        from_below = 1 - from_above
        gains = {self.down: from_above * self._new_above, self.up: from_below * self._new_below}
        port.offset = (from_above - gains[self.down]) * self.upper_temp
        port.offset += (from_below - gains[self.up]) * self.lower_temp
        port.gain = gains.pop(port)
        port.cross = [(other, gain) for other, gain in gains.items() if gain]

    def advance(self, dt: float) -> None:
        down, up = self.down, self.up
        self.upper_temp += self._new_above * (down.inlet - self.upper_temp)
        self.lower_temp += self._new_below * (up.inlet - self.lower_temp)
        divider = self.divider + (down.rate - up.rate) * dt / self.capacitance
        self.divider = 0.0 if divider < _ROUNDING else 1.0 if divider > 1 - _ROUNDING else divider
        self.count_heat(dt)

    def stored(self) -> float:
        return self.capacitance * self.mean_temp

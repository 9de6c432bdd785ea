"""The load that is imposed on a stream."""

from __future__ import annotations

from typing import Annotated, ClassVar

from plant_models.engine.component import InLine, Meter, Signal, Surroundings
from plant_models.engine.varying import Varying, VaryingPower, varying
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Temperature
from plant_models.foundation.units import FRACTION, POWER


class ImposedLoad(InLine):
    """Consumers, such as a campus, that take a commanded share of their demand from a stream, at any flow.

    They take heat even from a supply that is colder than `needs`, and the meter `too_cool` counts that heat. They never
    cool the stream below `lowest`. They start to take heat one step after the flow starts. Another source, such as a
    `steam_header`, can cover the signal `rest`.
    """

    type_name = "imposed_load"
    symbol = "buildings"

    class Params(Declared):
        demand: VaryingPower
        """The heat demand. It may vary with time, or with the weather."""
        season: Annotated[Varying, varying(FRACTION, 0.0)] = written("100 %")
        """A factor on `demand`, such as a list of twelve monthly values."""
        needs: Temperature = written("40 degC")
        """The lowest supply temperature that the consumers can use."""
        lowest: Temperature = written("4 degC")
        """The lowest temperature that they cool the stream to."""

    command_meaning = "on, off or the share of the demand that is put on the stream"
    port_meanings: ClassVar = {"through": "The stream that it cools"}
    signals: ClassVar = {
        "power": Signal(POWER, "The heat taken from the stream"),
        "demand": Signal(POWER, "The heat demand"),
        "rest": Signal(POWER, "The part of the demand that the stream does not cover"),
        **InLine.signals,
    }
    meters: ClassVar = {
        "delivered": Meter("Heat taken from the stream", inward=-1),
        "too_cool": Meter("The part of `delivered` that came cooler than `needs`"),
        "wanted": Meter("Heat wanted"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._demand, self._season = around.varying(params.demand, "demand"), around.varying(params.season, "season")
        self._needs, self._lowest = params.needs, params.lowest
        self._flowed = False
        self.power = self.demand = self.rest = self.delivered = self.too_cool = self.wanted = 0.0

    def respond(self, dt: float) -> None:
        port, season = self.port, self._season()
        self.demand = max(self._demand() * season, 0.0) if season else 0.0
        if port.rate:
            drop = self.command * self.demand / port.rate
            room = port.inlet - self._lowest if self._flowed else 0.0  # by the last step's inlet
            if room <= 0:
                port.gain, port.offset = 1.0, 0.0
            else:
                port.gain, port.offset = (1.0, -drop) if drop <= room else (0.0, self._lowest)

    def advance(self, dt: float) -> None:
        port = self.port
        self._flowed = port.rate > 0
        self.power = port.rate * (port.inlet - port.outlet)
        self.rest = max(self.demand - self.power, 0.0)
        self.delivered += self.power * dt
        self.wanted += self.demand * dt
        if port.inlet < self._needs:
            self.too_cool += self.power * dt

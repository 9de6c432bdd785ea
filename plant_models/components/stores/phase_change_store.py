"""A store of latent heat."""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from annotated_types import Gt
from pydantic import Field

from plant_models.components.stores.common import TwoWayStore
from plant_models.components.stores.layered_store import StoreParams
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.streams import WATER, Fluid
from plant_models.foundation.declarations import written
from plant_models.foundation.quantities import Conductance, Efficiency, In, Temperature, TemperatureDifference, Volume
from plant_models.foundation.units import FRACTION, TEMPERATURE

SpecificHeat = Annotated[float, Gt(0), In("kJ/kgK")]

_SHORTEST_STEP = 10.0  # s: the store never limits the plant's step to less than this


class PhaseChangeStore(TwoWayStore):
    """A store of material that melts over a range of temperature, in sections along a heat exchanger."""

    type_name = "phase_change_store"
    symbol = "phase_change_store"
    diagnosed_as = "store"

    class Params(StoreParams):
        volume: Volume
        """The volume of the material."""
        density: Annotated[float, Field(gt=0), In("kg/m³")]
        """The density of the material."""
        latent_heat: Annotated[float, Field(gt=0), In("kJ/kg")]
        """The heat of melting, without the sensible heat of warming through the melting range."""
        melting_temp: Temperature
        """The middle of the melting range."""
        melting_range: TemperatureDifference = written("2 K")
        """The width of the range from all solid to all liquid."""
        specific_heat: SpecificHeat = written("2 kJ/kgK")
        """The specific heat of the solid."""
        liquid_specific_heat: SpecificHeat | None = None
        """The specific heat of the liquid. By default it is that of the solid."""
        effectiveness: Efficiency = written("80 %")
        """(inlet - outlet) / (inlet - store), for a store at one temperature throughout."""
        rated_flow: Annotated[float, Field(gt=0), In("m³/h")] | None = None
        """The flow at which `effectiveness` holds; it is higher at a lower flow. By default it holds at any flow."""
        sections: Annotated[int, Field(ge=1, le=50)] = 4
        """The number of sections that the stream passes in series."""
        loss: Conductance = written("0 W/K")
        """The heat loss of the whole store, per kelvin above the room."""

    port_meanings: ClassVar = {
        "down": "From the first section to the last, to charge",
        "up": "From the last section to the first, to discharge",
    }
    signals: ClassVar = {
        "mean_temp": Signal(TEMPERATURE, "The mean of the sections"),
        "melted": Signal(FRACTION, "The share of the material that is liquid"),
        **TwoWayStore.signals,
    }
    meters: ClassVar = {**TwoWayStore.meters, "loss": Meter("Lost to the room")}

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around, params.initial)
        self._params, self._fluid = params, WATER
        self._room = around.room(params.room, "room")
        self._room.attach(params.loss)
        # These are for one section. Its heat is counted from the start of melting.
        mass = params.volume * params.density / params.sections
        self._solid = mass * params.specific_heat
        self._liquid = mass * (params.liquid_specific_heat or params.specific_heat)
        self._least = min(self._solid, self._liquid)
        self._melting = mass * params.latent_heat + (self._solid + self._liquid) / 2 * params.melting_range
        self._solidus = params.melting_temp - params.melting_range / 2
        self._heats = [self._heat_at(params.initial)] * params.sections
        self.temps = [params.initial] * params.sections

    def fill(self, fluid: Fluid) -> None:
        self._fluid = fluid

    def join(self, rated_flow: float) -> None:
        """Limit the step, so that a section cannot overshoot the stream's temperature within one."""
        rate = rated_flow * self._fluid.density * self._fluid.specific_heat
        if rate:
            longest = self._least / (rate * self._section_effectiveness(rated_flow))
            self.longest_step = min(self.longest_step, max(longest, _SHORTEST_STEP))

    @property
    def mean_temp(self) -> float:
        return sum(self.temps) / len(self.temps)

    @property
    def melted(self) -> float:
        return sum(min(max(heat / self._melting, 0.0), 1.0) for heat in self._heats) / len(self._heats)

    def end_temp(self, warm: bool) -> float:
        return self.temps[0 if warm else -1]

    def _heat_at(self, temp: float) -> float:
        over, span = temp - self._solidus, self._params.melting_range
        if over <= 0:
            return over * self._solid
        return self._melting * over / span if over < span else self._melting + (over - span) * self._liquid

    def _temp_at(self, heat: float) -> float:
        if heat <= 0:
            return self._solidus + heat / self._solid
        melting = min(heat, self._melting)
        return self._solidus + self._params.melting_range * melting / self._melting + (heat - melting) / self._liquid

    def _section_effectiveness(self, flow: float) -> float:
        params = self._params
        slowness = params.rated_flow / flow if params.rated_flow else 1.0
        return 1 - math.pow(1 - params.effectiveness, slowness / params.sections)

    def respond(self, dt: float) -> None:
        if rate := self.down.rate + self.up.rate:
            self._effectiveness = min(self._section_effectiveness(self.flow), self._least / (rate * dt))
            self.respond_in_series(self.temps, self._effectiveness)

    def advance(self, dt: float) -> None:
        heats, temps = self._heats, self.temps
        if rate := self.down.rate + self.up.rate:
            for section, arriving in enumerate(self.arrivals(temps, self._effectiveness)):
                heats[section] += self._effectiveness * rate * dt * (arriving - temps[section])
        room = self._room.temp if self._params.room_temp is None else self._params.room_temp
        per_kelvin = min(self._params.loss / len(heats) * dt, self._least)
        losses = [per_kelvin * (self._temp_at(heat) - room) for heat in heats]
        self._heats = [heat - lost for heat, lost in zip(heats, losses, strict=True)]
        self.temps = [self._temp_at(heat) for heat in self._heats]
        self._room.receive(sum(losses))
        self.loss += sum(losses)
        self.count_streams(dt)

    def stored(self) -> float:
        """The heat held, in joules above the solid at the start of its melting range."""
        return sum(self._heats)

"""A seasonal store in ground water."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from plant_models.components.stores.common import TwoWayStore
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.streams import WATER
from plant_models.foundation.declarations import Declared, written
from plant_models.foundation.quantities import Conductivity, HeatCapacity, Length, Temperature, Volume
from plant_models.foundation.units import TEMPERATURE
from plant_models.physics.ground_mesh import Distance
from plant_models.physics.lags import Walls, half_space

RINGS_IN_SEASON = 50
_RINGS = 4 * RINGS_IN_SEASON


class AquiferStore(TwoWayStore):
    """A seasonal store with a warm and a cold well in a confined aquifer. Water from one is injected into the other.

    Heat spreads along the aquifer and into the rock above and below. Heat that stays there lowers the next year's loss,
    so the recovery improves from year to year.
    """

    type_name = "aquifer_store"
    symbol = "aquifer"

    class Params(Declared):
        volume: Volume
        """The rough volume of water pumped in a season. Heat pushed beyond four times this volume counts as lost."""
        thickness: Length
        """The thickness of the aquifer. The wells' screens span all of it."""
        conductivity: Conductivity = written("2.5 W/mK")
        """The thermal conductivity of the saturated aquifer."""
        heat_capacity: HeatCapacity = written("2.6 MJ/m³K")
        """The volumetric heat capacity of the saturated aquifer."""
        dispersivity: Distance = written("0.5 m")
        """The thermal dispersivity: how much uneven flow through the pores spreads the heat."""
        soil_conductivity: Conductivity = written("2 W/mK")
        """The thermal conductivity of the confining layers above and below."""
        soil_heat_capacity: HeatCapacity = written("2.2 MJ/m³K")
        """The volumetric heat capacity of those layers."""
        undisturbed_temp: Temperature = written("10 degC")
        """The natural temperature of the ground water. Everything starts at this temperature."""

    port_meanings: ClassVar = {
        "down": "Into the warm well and out of the cold one, to charge",
        "up": "Into the cold well and out of the warm one, to discharge",
    }
    signals: ClassVar = {
        "mean_temp": Signal(TEMPERATURE, "The mean of the next `volume` of water that the warm well would give"),
        "warm_temp": Signal(TEMPERATURE, "The water at the warm well"),
        "cold_temp": Signal(TEMPERATURE, "The water at the cold well"),
        **TwoWayStore.signals,
    }
    meters: ClassVar = {
        **TwoWayStore.meters,
        "loss": Meter("Lost to the layers above and below, or far off", inward=-1),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        self._base = params.undisturbed_temp
        super().__init__(name, params, around, self._base)
        stratum = Stratum(
            params.thickness,
            params.conductivity,
            params.heat_capacity,
            params.dispersivity,
            params.soil_conductivity,
            params.soil_heat_capacity,
        )
        self.capacitance = params.volume * WATER.density * WATER.specific_heat
        self._warm, self._cold = Well(stratum, self.capacitance), Well(stratum, self.capacitance)
        self._ways = (self.down, self._cold, self._warm), (self.up, self._warm, self._cold)

    @property
    def mean_temp(self) -> float:
        return self._base + self._warm.next_out(self.capacitance)

    @property
    def warm_temp(self) -> float:
        return self._base + self._warm.next_out(0.0)

    @property
    def cold_temp(self) -> float:
        return self._base + self._cold.next_out(0.0)

    def end_temp(self, warm: bool) -> float:
        return self.warm_temp if warm else self.cold_temp

    def respond(self, dt: float) -> None:
        for port, source, _ in self._ways:
            port.offset = self._base + source.next_out(port.rate * dt)

    def advance(self, dt: float) -> None:
        for port, source, _ in self._ways:
            source.draw(port.rate * dt)
        net = abs(self.down.rate - self.up.rate)
        for port, _, sink in self._ways:
            self.loss += sink.inject(port.rate * dt, port.inlet - self._base) + sink.conduct(net, dt)
        self.count_streams(dt)

    def stored(self) -> float:
        """The heat in the aquifer, in joules above the undisturbed temperature."""
        return self._warm.heat + self._cold.heat


@dataclass(frozen=True)
class Stratum:
    """The aquifer, and the rock above and below it."""

    thickness: float
    conductivity: float
    heat_capacity: float
    dispersivity: float
    rock_conductivity: float
    rock_heat_capacity: float


class Well:
    """The heat around one well, in rings of equal volume that move with the water, so that pumping does not smear it.

    Pumping fills or empties the innermost ring, and then shifts the others. Temperatures are rises over the undisturbed
    ground. Amounts of water are heat capacities, in J/K. `season` is the amount pumped each season.
    """

    def __init__(self, stratum: Stratum, season: float) -> None:
        self._ring = season / RINGS_IN_SEASON
        area = self._ring / (stratum.heat_capacity * stratum.thickness)
        self._faces = 2 * area
        self._rock = Walls(_RINGS, *half_space(stratum.rock_conductivity, stratum.rock_heat_capacity))
        # Between ring and ring: conduction, and dispersion for each W/K of flow. Both are per J/K of a ring.
        within = np.arange(1, _RINGS)
        self._conduction = 4 * math.pi * stratum.conductivity * stratum.thickness * within / self._ring
        self._dispersion = 2 * stratum.dispersivity * np.sqrt(math.pi * within / area) / self._ring
        self.rises = np.zeros(_RINGS)
        self._filled = 1.0  # of the innermost ring

    @property
    def heat(self) -> float:
        return self._ring * (float(self.rises[1:].sum()) + self._filled * self.rises.item(0))

    def next_out(self, amount: float) -> float:
        """The mean rise of this much water, if it were drawn now."""
        rings, innermost = amount / self._ring, self.rises.item(0)
        if rings <= self._filled:
            return innermost
        shares = np.clip(rings - self._filled - np.arange(_RINGS - 1), 0, 1)
        return (self._filled * innermost + float(shares.dot(self.rises[1:]))) / rings

    def draw(self, amount: float) -> None:
        self._filled -= amount / self._ring
        if self._filled < 0:
            emptied = math.ceil(-self._filled)
            self._filled += emptied
            self.rises = np.append(self.rises[emptied:], np.zeros(min(emptied, _RINGS)))

    def inject(self, amount: float, rise: float) -> float:
        """Inject water at this rise. Return the heat that it pushes beyond the outermost ring."""
        rings, room = amount / self._ring, 1 - self._filled
        if taken := min(rings, room):
            self._filled += taken
            self.rises[0] += (rise - self.rises[0]) * taken / self._filled
        if rings <= room:
            return 0.0
        added = math.ceil(rings - room)
        self._filled = rings - room - (added - 1)
        kept = min(added, _RINGS)
        beyond = float(self.rises[_RINGS - kept :].sum()) + (added - kept) * rise
        self.rises = np.append(np.full(kept, rise), self.rises[: _RINGS - kept])
        return beyond * self._ring

    def conduct(self, rate: float, dt: float) -> float:
        """Let heat spread along the aquifer, with `rate` W/K passing the well. Return what it loses to the rock."""
        rises, filled = self.rises, self._filled
        shares = np.minimum((self._conduction + self._dispersion * rate) * dt, 0.5)  # more would overshoot
        passed = shares * (rises[:-1] - rises[1:])
        rises[:-1] -= passed
        passed[0] *= filled
        rises[1:] += passed

        warming = self._faces * dt / self._ring
        fluxes = rises - self._rock.free_rises(dt)
        fluxes /= self._rock.resistance + warming
        rises -= warming * fluxes
        lost = float(fluxes.sum()) - (1 - filled) * fluxes.item(0)
        self._rock.advance(fluxes)
        return lost * self._faces * dt

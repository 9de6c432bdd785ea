"""The steam header."""

from __future__ import annotations

from typing import Annotated, ClassVar

from pydantic import Field

from plant_models.components.steam.common import Boiler, Enthalpy, Joined, take
from plant_models.components.steam.steam_turbine import SteamTurbine
from plant_models.engine.component import Meter, Signal, Surroundings
from plant_models.engine.varying import DailyProfile, Varying, VaryingPower, varying, weight_now
from plant_models.foundation.declarations import Declared, Mistake, OneOrMore, written
from plant_models.foundation.units import MASS_FLOW

_ROUNDING = 1e-9  # kg/s


class SteamHeader(Joined):
    """A header that joins boilers, steam turbines and consumers. The boilers meet its demand in the order listed.

    Steam beyond the demand passes through the turbines to a `condenser`. Steam that no condenser takes is vented.
    """

    type_name = "steam_header"
    symbol = "steam_header"

    class Params(Declared):
        enthalpy: Enthalpy
        """The enthalpy of the boilers' steam, counted from water at 0 °C."""
        boilers: OneOrMore[str]
        """The names of the boilers, in the order in which they are called on."""
        turbines: OneOrMore[str] = Field(default_factory=list)
        """The names of the steam turbines."""
        demand: Annotated[Varying, varying(MASS_FLOW, 0.0)]
        """The consumers' steam demand. It may vary with time, or with the weather."""
        profile: DailyProfile | None = None
        """24 weights, one for each hour of the local day. They are scaled to a mean of one, and multiply `demand`."""
        heat: VaryingPower = written("0 W")
        """An extra demand, as heat, whose steam passes no turbine. A signal such as `load.rest` acts a step late."""

    signals: ClassVar = {
        "need": Signal(MASS_FLOW, "The steam wanted, for `demand` and `heat`"),
        "spare": Signal(MASS_FLOW, "The steam made beyond the need"),
        "shortfall": Signal(MASS_FLOW, "The steam that the boilers could not make"),
    }
    meters: ClassVar = {
        "delivered": Meter("Heat in the steam that consumers took", inward=-1),
        "vented": Meter("Heat in the spare steam that no condenser took", inward=-1),
        "unmet": Meter("Heat in the steam that was lacking"),
    }

    def __init__(self, name: str, params: Params, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self._enthalpy, self._profile, self._sky = params.enthalpy, params.profile, around.sky
        self._boilers = [take(around, each, Boiler, "a steam boiler", name, "boilers") for each in params.boilers]
        self._turbines = [
            take(around, each, SteamTurbine, "a steam turbine", name, "turbines") for each in params.turbines
        ]
        for boiler in self._boilers:
            boiler.check(params.enthalpy)
        if sum(turbine.drop for turbine in self._turbines) > params.enthalpy / 2:
            raise Mistake("these would take over half of the steam's enthalpy; lower an `enthalpy_drop`", "turbines")
        self._demand, self._heat = around.varying(params.demand, "demand"), around.varying(params.heat, "heat")
        self.need = self.spare = self.shortfall = self.spare_heat = 0.0
        self.delivered = self.vented = self.unmet = 0.0

    def start(self) -> None:
        self.need = self._demand() * weight_now(self._profile, self._sky)

    def respond(self, dt: float) -> None:
        """Call on the boilers. Parts step in the order built: gas turbines have run by now, and condensers have not."""
        enthalpy = self._enthalpy
        demand = max(self._demand(), 0.0) * weight_now(self._profile, self._sky)
        lacking = self.need = demand + max(self._heat(), 0.0) / enthalpy
        for boiler in self._boilers:
            lacking -= boiler.make(lacking if lacking > _ROUNDING else 0.0, enthalpy, dt)
        self.shortfall, self.spare = (lacking, 0.0) if lacking > 0 else (0.0, -lacking)
        served = self.need - self.shortfall
        served_heat, self.spare_heat = served * enthalpy, self.spare * enthalpy
        for turbine in self._turbines:
            turbine.expand(min(served, demand), self.spare, dt)
            served_heat -= turbine.power - turbine.spare_power
            self.spare_heat -= turbine.spare_power
        self.delivered += served_heat * dt
        self.vented += self.spare_heat * dt
        self.unmet += self.shortfall * enthalpy * dt

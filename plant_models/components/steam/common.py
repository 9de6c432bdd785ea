"""The base classes of a steam plant.

Steam is a mass flow with an enthalpy that is counted from water at 0 °C. It is not stored, and has no pressure.
"""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, TypeVar

from annotated_types import Gt

from plant_models.engine.component import Component, Meter, Signal, Surroundings
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import In
from plant_models.foundation.units import MASS_FLOW, POWER

SteamFlow = Annotated[float, Gt(0), In("kg/h")]
Enthalpy = Annotated[float, Gt(0), In("kJ/kg")]

Part = TypeVar("Part", bound="Joined")


class Joined(Component):
    """A part whose output another part takes. Only one may name it under each key, or its energy would count twice."""

    def __init__(self, name: str, params: Any, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.takers: dict[str, str] = {}


def take(around: Surroundings, name: str, kind: type[Part], what: str, taker: str, key: str) -> Part:
    """Return the component that `taker` names under `key`. Refuse one of the wrong kind, or one already taken."""
    part = around.component(name, key)
    if not isinstance(part, kind):
        raise Mistake(f"'{name}' is not {what}; name one that is", key)
    if key in part.takers:
        raise Mistake(f"'{name}' is under `{key}` of '{part.takers[key]}' already; name it only once", key)
    part.takers[key] = taker
    return part


class Burning(Joined):
    """A part that burns fuel at a rate which its command sets or limits."""

    faults: ClassVar = {"stuck": "It keeps its present command, or the one given. Stuck at 0 % it has tripped"}

    def __init__(self, name: str, params: Any, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.carrier = params.fuel
        self.setting = self.fuel = self.fuel_rate = 0.0

    def move(self, dt: float) -> bool:
        self.setting = self.obeyed(self.setting)
        return False

    def burn(self, fuel_rate: float, dt: float) -> None:
        if fuel_rate:
            self.starts += not self.fuel_rate
            self.fuel += fuel_rate * dt
        self.fuel_rate = fuel_rate


class Boiler(Burning):
    """A boiler that makes steam when a header asks for it."""

    signals: ClassVar = {
        "steam": Signal(MASS_FLOW, "The steam that it makes"),
        "fuel_rate": Signal(POWER, "The fuel input"),
    }
    meters: ClassVar = {
        "fuel": Meter("Fuel burnt", inward=1, bought=True),
        "flue_loss": Meter("The part of that which made no steam", inward=-1),
        "heat": Meter("Heat in the steam made"),
    }

    def __init__(self, name: str, params: Any, around: Surroundings) -> None:
        super().__init__(name, params, around)
        self.steam = self.flue_loss = self.heat = 0.0

    def check(self, enthalpy: float) -> None:
        """Raise `Mistake` if it cannot make steam of this enthalpy."""

    def make(self, wanted: float, enthalpy: float, dt: float) -> float:
        """Take a step in which the header still lacks `wanted` kg/s. Return the flow that it makes."""
        raise NotImplementedError


class Turbine(Joined):
    """A turbine. Its work counts as leaving the plant, and earns money only through a `generator`."""

    signals: ClassVar = {"power": Signal(POWER, "The shaft power")}
    meters: ClassVar = {"work": Meter("Given to its shaft", inward=-1)}

    power = work = 0.0

"""A heat source in the scan, and what its keys and meters tell a plan."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from controller.planning.building.control.equipment_keys import SharedSourceKeys
from controller.planning.building.control.sensed import sensed
from controller.planning.building.thermal.history import BuildingHistory
from controller.planning.plant import efficiency as curves
from controller.planning.plant.efficiency import USUAL_WATER, Efficiency, fit_efficiency
from controller.scan.block import Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import ELECTRICITY, PLAIN, POWER

_BEST_ROD = 1.1  # an electric source with a stated efficiency up to this is no heat pump
_USUAL_CHILLED_WATER = 15.0


class WiredSource:
    """`path` locates its keys within the block. Temperatures here are the real ones, also while it cools."""

    def __init__(self, name: str, keys: SharedSourceKeys, wire: Wire, path: tuple[str, ...]) -> None:
        self.name, self.keys, self.is_electric = name, keys, keys.carrier == ELECTRICITY
        self.stated = wire.positive(keys.efficiency, PLAIN, *path, "efficiency") if keys.efficiency else None
        self.capacity = wire.positive(keys.capacity, POWER, *path, "capacity") if keys.capacity else None
        self.available = wire.condition(keys.available, *path, "available")
        self.running = wire.condition(keys.running, *path, "running")
        self.meters = {
            self.column(key): meter
            for key in ("heat", "power")
            if (meter := sensed(getattr(keys, key), POWER, wire, *path, key))
        }

    def column(self, what: str) -> str:
        return f"{self.name} {what}"

    def read(self, values: list[Any]) -> dict[str, float | None]:
        """The values for the history."""
        return {column: meter.read(values) for column, meter in self.meters.items()}

    def drawing(self, values: list[Any]) -> float | None:
        """The electric power that it draws now, if that is known."""
        if not self.is_electric:
            return 0.0
        if meter := self.meters.get(self.column("power")):
            return meter.read(values)
        return 0.0 if self.running and self.running.evaluate(values) is False else None

    def _usual(self, sign: int, stated: float | None) -> curves.Curve:
        if not self.is_electric:
            return curves.boiler if sign > 0 else curves.rod
        if stated is not None and stated <= _BEST_ROD:
            return curves.rod
        return curves.heat_pump if sign > 0 else curves.chiller

    def efficiency_now(self, values: list[Any], outdoor: float | None, water: float | None, sign: int) -> float | None:
        """The factor from measured power to heat."""
        if self.stated:
            return self.stated.evaluate(values)  # type: ignore[no-any-return]
        if not self.is_electric:
            return 1.0
        water = (USUAL_WATER if sign > 0 else _USUAL_CHILLED_WATER) if water is None else water
        return None if outdoor is None else float(self._usual(sign, None)(water, outdoor))

    def learnt(
        self, record: BuildingHistory, water: Array, heat: Array | None, sign: int, present: list[Any]
    ) -> Efficiency:
        """The efficiency curve, fitted if there are meters. `heat` is that of the zones, if they all have one."""
        usual = self._usual(sign, self.stated.evaluate(present) if self.stated else None)
        heat = np.abs(record[self.column("heat")]) if self.keys.heat else heat
        if heat is None or self.stated or not self.keys.power:
            return Efficiency(usual)
        return fit_efficiency(usual, water, record["outdoor"], heat, record[self.column("power")])


def efficiency_in_slots(
    curve: Efficiency, outdoor: Array, stated: tuple[Array, Array] | None, usual_water: float
) -> Callable[[Array], Array]:
    """The efficiency in each slot, as a function of the water's temperature.

    A `stated` efficiency comes at `usual_water` and at 1 K more. If those are the same, the curve gives the slope.
    """
    if stated is None:
        return lambda water: curve.at(water, outdoor)
    level, warmer = (np.maximum(each, 0.01) for each in stated)
    if (np.abs(warmer - level) > 0).any():
        return lambda water: level * (warmer / level) ** (water - usual_water)
    return lambda water: level * curve.at(water, outdoor) / curve.at(np.full(len(outdoor), usual_water), outdoor)

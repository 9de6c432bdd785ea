"""A buffer or a hot water tank in the scan, and what its history tells a plan.

Between charges, drawn = -capacity * d(temp)/dt - loss * (temp - 20 °C), where temp is the mean of the sensors.
"""

from __future__ import annotations

import math
from statistics import fmean
from typing import Any

import numpy as np

from controller.planning.building.control.equipment_keys import StoreKeys
from controller.planning.building.control.sensed import Sensed, sensed
from controller.planning.building.thermal.history import END, ROW, BuildingHistory
from controller.planning.plant.stores import SURROUNDINGS
from controller.scan.block import Tick, Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import TEMPERATURE

_WATER = 4.15e6  # J/m³K, when warm
_USUAL_LOSS = 5.0  # W/K for a cubic metre; it goes with the square root of the volume
_RISE = 0.5  # K in a row of the history: more than this shows a charge
_EMPTIEST = 95  # the percentile of the top's lead over the mean at which a tank counts as empty


class WiredStore:
    def __init__(self, name: str, keys: StoreKeys, wire: Wire) -> None:
        path, self.name, self.keys, self.is_buffer = ("stores", name), name, keys, keys.kind == "buffer"
        if not keys.sensors:
            raise Mistake("name at least one sensor", *path, "sensors")
        for key in ("low", "charging", "disinfection") if self.is_buffer else ():
            if getattr(keys, key):
                raise Mistake("this is for hot water, and the zones decide what a buffer needs; remove it", *path, key)
        if not (self.is_buffer or keys.low):
            raise Mistake("give `low`, the temperature that the hot water must keep, or say `kind: buffer`", *path)
        sensors = (wire.expression(each, TEMPERATURE, *path, "sensors", i) for i, each in enumerate(keys.sensors))
        self._sensors = [Sensed(each, wire) for each in sensors]
        self.low = wire.expression(keys.low, TEMPERATURE, *path, "low") if keys.low else None
        self.high = wire.expression(keys.high, TEMPERATURE, *path, "high")
        low, high = self.low.constant if self.low else None, self.high.constant
        if low is not None and high is not None and low > high:
            raise Mistake(f"this is above `high`, which is {self.high.text}; lower it, or raise `high`", *path, "low")
        self._charging = wire.condition(keys.charging, *path, "charging")
        coldest = keys.disinfection.measured if keys.disinfection else None
        self._coldest = sensed(coldest, TEMPERATURE, wire, *path, "disinfection", "measured")
        self.capacity = _WATER * keys.volume
        self.loss = _USUAL_LOSS * math.sqrt(keys.volume) if keys.loss is None else keys.loss
        self._last, self._hot_for = (-math.inf, 0.0), 0.0

    def column(self, what: str) -> str:
        return f"{self.name} {what}"

    def temps(self, values: list[Any]) -> tuple[float, float] | None:
        """The top's temperature and the mean, or None if a sensor is lost."""
        temps: list[Any] = [sensor.read(values) for sensor in self._sensors]
        return None if None in temps else (temps[0], fmean(temps))

    def read(self, tick: Tick) -> dict[str, float | None]:
        """The values for the history."""
        if self.is_buffer or (temps := self.temps(tick.values)) is None:
            self._hot_for = 0.0
            return {}
        (top, mean), (then, before) = temps, self._last
        self._last, found = (tick.now, mean), {"lead": top - mean}
        is_resting = self._charging is None or self._charging.evaluate(tick.values) is False
        if is_resting and 0 < tick.now - then <= tick.dt + 1e-6:
            found["drawn"] = self.capacity * (before - mean) / (tick.now - then) - self.loss * (mean - SURROUNDINGS)
        if self._coldest and (keys := self.keys.disinfection):
            is_hot = (coldest := self._coldest.read(tick.values)) is not None and coldest >= keys.temperature
            found["clean"] = is_hot and self._hot_for >= keys.lasting
            self._hot_for = (self._hot_for + tick.dt) * is_hot
        return {self.column(what): value for what, value in found.items()}

    def draws(self, record: BuildingHistory) -> Array:
        """The watts that were drawn in each row, or NaN."""
        drawn = record[self.column("drawn")]
        return np.where(drawn > -_RISE * self.capacity / ROW - 50 * self.loss, drawn, np.nan)

    def lead(self, record: BuildingHistory) -> float:
        """How far the mean can fall below the top, since the water lies in layers."""
        leads = record[self.column("lead")]
        return max(float(np.nanpercentile(leads, _EMPTIEST)), 0.0) if np.isfinite(leads).any() else 0.0

    def passed_at(self, record: BuildingHistory) -> float | None:
        """The Unix time of the last disinfection in the history."""
        ends = record[END][record[self.column("clean")] > 0]
        return float(ends[-1]) - ROW if len(ends) else None

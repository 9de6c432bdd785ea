"""What keeps a zone's water from being too hot or too cold: the dew point, the floor's surface and `highest`."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from controller.planning.building.control.fallback import clipped
from controller.planning.building.control.keys import HeatedZoneKeys
from controller.planning.building.control.sensed import sensed
from controller.planning.building.control.supply import NO_COOLING
from controller.scan.block import Wire
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import FRACTION, TEMPERATURE
from plant_models.physics.humidity import dew_point

SURFACE_BAND = 1.0  # K: the output is cut back over this, and to nothing at the floor's limit
_ABOVE_DEW_POINT = 2.0  # K
_BARE_FLOOR = 0.6  # how far a floor's surface lies from the room towards the water; a covering makes it less
_SHUT_BEYOND = 1.5  # K: a valve closes over the last kelvin before its water is this far beyond the limit
_FLOOR = "the floor's limit"


class Limit(NamedTuple):
    """The `hottest` water, with the zone's sign, and the largest `share` of the output. `cause` names the limit."""

    hottest: float = math.inf
    share: float = 1.0
    cause: str = ""

    def opening(self, water: float | None) -> float:
        """The most that a valve may open on this water."""
        return self.share if water is None else min(self.share, clipped(self.hottest + _SHUT_BEYOND - water))


class WaterLimit:
    """`path` locates the zone's keys within the block. `coolest` is the limit until `highest` has had a value."""

    def __init__(self, keys: HeatedZoneKeys, wire: Wire, path: tuple[str, ...], coolest: float | None) -> None:
        self._surface_limit, self._last_highest = keys.surface_limit, coolest
        self._humidity = sensed(keys.humidity, FRACTION, wire, *path, "humidity")
        self.surface = sensed(keys.surface, TEMPERATURE, wire, *path, "surface")
        self._highest = wire.expression(keys.highest, TEMPERATURE, *path, "highest") if keys.highest else None
        if keys.surface and keys.surface_limit is None:
            raise Mistake("this serves only `surface_limit`; give that too", *path, "surface")
        if coolest is None:
            needs = "the block must set the water's temperature; give `supply`, or drive a supply set-point"
            if keys.highest:
                raise Mistake(f"to limit it, {needs}", *path, "highest")
            if keys.humidity:
                raise Mistake(f"to keep above the dew point, {needs}", *path, "humidity")
            if keys.surface_limit is not None and not self.surface:
                raise Mistake(f"give `surface`, the floor's sensor. Without one, {needs}", *path, "surface_limit")
        self._knows_water = coolest is not None

    def lost(self, values: list[Any], sign: int) -> list[str]:
        sensor = self.surface if sign > 0 else self._humidity
        of_highest = self._highest.not_good(values) if self._highest and sign > 0 else ()
        return [*(sensor.lost(values) if sensor else ()), *of_highest]

    def cooling(self, values: list[Any], temp: float | None) -> Limit:
        if self._humidity is None:
            return Limit()
        if temp is None or (humidity := self._humidity.read(values)) is None or humidity <= 0:
            return Limit(-NO_COOLING, 0.0, "an unknown dew point")
        return Limit(-dew_point(temp, humidity) - _ABOVE_DEW_POINT, 1.0, "the dew point")

    def heating(self, values: list[Any], room: float, surface: float | None) -> Limit:
        """While `highest` has no good value, its last one holds."""
        found, most = Limit(), self._surface_limit
        if most is not None and surface is not None:
            found = Limit(math.inf, clipped((most - surface) / SURFACE_BAND), _FLOOR)
        elif most is not None and self._knows_water:
            found = Limit(room + (most - room) / _BARE_FLOOR, 1.0, _FLOOR)
        if self._highest and (highest := self._highest.evaluate(values)) is not None:
            self._last_highest = highest
        if self._highest and self._last_highest is not None and self._last_highest < found.hottest:
            return Limit(self._last_highest, found.share, found.cause if found.share < 1 else "its `highest`")
        return found

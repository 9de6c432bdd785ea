"""What a source of weather is to the sky."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Declared
from plant_models.weather.sun import Sunlight

GRID = 300.0


@dataclass(frozen=True)
class Conditions:
    """`snow` is 1 where snow lies and 0 where none does. It and `albedo` are NaN, or None, where unknown."""

    temp: Array
    humidity: Array
    sunlight: Sunlight | None
    albedo: Array | None = None
    snow: Array | None = None


class Weather:
    """Weather by the site's standard time, in seconds since 1970 on that clock."""

    @property
    def warnings(self) -> Sequence[str]:
        return ()

    def conditions(self, standard_time: Array, utc_offset: float) -> Conditions:
        """At the middles of consecutive cells of `GRID` seconds. `utc_offset` is that of the site's standard time."""
        raise NotImplementedError

    def known_until(self, start: float, end: float) -> float:
        """The first moment from `start` to `end` whose weather is not known, or infinity."""
        return math.inf

    def lack(self, standard_time: float) -> str:
        """Why the weather of that moment is not known, and the mend."""
        raise NotImplementedError


class WeatherKeys(Declared):
    """One `type` of `plant.weather`."""

    def open(self, folder: Path, zone: tzinfo) -> Weather:
        """`folder` holds the site file, and `zone` is the site's."""
        raise NotImplementedError

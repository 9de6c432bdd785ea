"""The weather at the plant now: the air, the local time, the sun on each surface, and parameters that follow them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import date, datetime, tzinfo
from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator

from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import OneOrMore
from plant_models.foundation.quantities import Fraction
from plant_models.series.file_column import FileColumn
from plant_models.series.zones import QUARTER, show_time, standard_offset, utc_offset
from plant_models.weather.source import GRID, Conditions, Weather
from plant_models.weather.sun import LEVEL, Place, Surface

Now = Callable[[], float]

_ROWS_PER_TABLE = 288 * 16
_TABLE_LENGTH = _ROWS_PER_TABLE * GRID
_TABLES_KEPT = 3
_SNOW_REFLECTANCE = 0.8
_THURSDAY = 3  # the first day of 1970
_FIRST_DAY = date(1970, 1, 1).toordinal()


def _one_or_twelve(shares: list[float]) -> list[float]:
    if len(shares) not in (1, 12):
        raise ValueError(f"there are {len(shares)} values; give one, or twelve from January")
    return shares


GroundReflectance = Annotated[OneOrMore[Fraction], AfterValidator(_one_or_twelve)]


class Outlook(NamedTuple):
    """The weather at many times. `irradiance` has a row for each surface."""

    temp: Array
    humidity: Array
    irradiance: Array


class Sky:
    """The weather at the plant's present time, interpolated in tables that are computed 16 days at a time on demand.

    A table has a row at the middle of every five minutes, so that each row falls within one hour of a weather file.
    A steady-state model has no date, so parameters that vary with the date take their mean.
    """

    def __init__(self, source: Weather, zone: tzinfo, ground_reflectance: Sequence[float] = (0.2,)) -> None:
        self._source = source
        self.zone = zone
        self._reflectance = np.resize(np.array(ground_reflectance, dtype=float), 12)
        self._surfaces = [LEVEL]
        self._table = lru_cache(maxsize=_TABLES_KEPT)(self._compute_table)
        self._columns: list[FileColumn] = []
        self._quarter, self._month = math.nan, 0
        # From `_since` to `_until`, `_rows` is valid, the weather is known and the clocks do not change.
        self._since = self._until = self._first_row_time = self._utc_offset = self._local = 0.0
        self._rows: list[list[float]] = []
        self.utc = self.temp = math.nan
        self.humidity = 0.7
        self.irradiance: list[float] = []
        self.second_of_day = 0.0

    @property
    def weekday(self) -> int:
        """The local day of the week, with 0 for Monday."""
        return int(self._local // 86400 + _THURSDAY) % 7

    @property
    def today(self) -> date:
        """The local date."""
        return date.fromordinal(_FIRST_DAY + int(self._local // 86400))

    def location(self, utc: float) -> Place | None:
        """The place whose weather this is. Its standard time is shown as the site's, whatever their offsets."""
        return self._source.location(standard_offset(self.zone, utc))

    def surface(self, tilt: float, azimuth: float, b0: float = 0.0) -> int:
        """The index in `irradiance` of a surface. Angles are in radians, clockwise from north.

        With `b0`, its irradiance is weighted by the incidence angle modifier 1 - b0 (1/cos θ - 1).
        """
        surface = Surface(math.degrees(tilt), math.degrees(azimuth), b0)
        if surface not in self._surfaces:
            self._surfaces.append(surface)
            self._table.cache_clear()
            self._until = self._since
        return self._surfaces.index(surface)

    def freeze(self, temp: float) -> None:
        """Fix the weather at one temperature with no sun, for a steady-state model."""
        self.temp, self.irradiance = temp, [0.0] * len(self._surfaces)

    def move_to(self, utc: float) -> None:
        self.utc = utc
        if not self._since <= utc < self._until:
            self._load_rows(utc)
        position = (utc - self._first_row_time) / GRID
        row = int(position)
        if share := position - row:
            values = [a + share * (b - a) for a, b in zip(self._rows[row], self._rows[row + 1])]  # noqa: B905 (speed)
        else:
            values = self._rows[row]
        self.temp, self.humidity, self.irradiance = values[0], values[1], values[2:]
        self._local = local = utc + self._utc_offset
        self.second_of_day = local % 86400.0

    def require(self, start: float, end: float) -> None:
        """Raise a `ValueError` unless the weather and the plant's other data files are known from `start` to `end`."""
        offset = standard_offset(self.zone, start)
        unknown = self._source.known_until(start + offset, end + offset)
        if unknown < end + offset or unknown == start + offset:
            first, last = show_time(start, self.zone), show_time(end, self.zone)
            needed = f"at {first}" if start == end else f"from {first} to {last}"
            raise ValueError(f"the run needs weather {needed}, but {self._source.lack(unknown)}")
        for column in self._columns:
            column.require(start, end)

    def by_month(self, values: tuple[float, ...]) -> Now:
        def now() -> float:
            if math.isnan(self.utc):
                return sum(values) / len(values)
            if (quarter := self.utc // QUARTER) != self._quarter:
                self._quarter, self._month = quarter, datetime.fromtimestamp(self.utc, self.zone).month
            return values[self._month - 1]

        return now

    def by_outdoor_temp(self, curve: tuple[tuple[float, float], ...]) -> Now:
        temps, values = np.array(curve).T.copy()
        return lambda: float(np.interp(self.temp, temps, values))

    def from_column(self, column: FileColumn) -> Now:
        self._columns.append(column)
        return lambda: column.mean if math.isnan(self.utc) else column.at(self.utc)

    def outlook(self, utc: ArrayLike) -> Outlook:
        """The weather at each of these Unix times. Beyond the end of a file, its last values carry on."""
        times = np.atleast_1d(np.asarray(utc, dtype=float))
        numbers = times // _TABLE_LENGTH
        values = np.empty((len(times), 2 + len(self._surfaces)))
        for number in np.unique(numbers):
            table, within = self._table(int(number)), numbers == number
            position = (times[within] - number * _TABLE_LENGTH) / GRID + 0.5
            row = position.astype(int)
            values[within] = table[row] + (position - row)[:, None] * (table[row + 1] - table[row])
        return Outlook(values[:, 0], values[:, 1], values[:, 2:].T)

    def _load_rows(self, utc: float) -> None:
        self.require(utc, utc)
        number, zone = int(utc // _TABLE_LENGTH), self.zone
        end = (number + 1) * _TABLE_LENGTH
        self._rows, self._first_row_time = self._table(number).tolist(), number * _TABLE_LENGTH - GRID / 2
        self._utc_offset = offset = utc_offset(zone, utc)
        quarters = range(int(utc // 900 + 1) * 900, int(end) + 900, 900)  # clocks change on a quarter of an hour
        change = bisect_left(quarters, True, key=lambda quarter: utc_offset(zone, quarter) != offset)
        standard = standard_offset(zone, utc)
        known_until = self._source.known_until(utc + standard, end + standard) - standard
        self._since, self._until = utc, min(end, known_until, *quarters[change : change + 1])

    def _compute_table(self, number: int) -> Array:
        offset = standard_offset(self.zone, number * _TABLE_LENGTH)
        standard_time = number * _TABLE_LENGTH + offset + (np.arange(_ROWS_PER_TABLE + 2.0) - 0.5) * GRID
        now = self._source.conditions(standard_time, offset)
        if now.sunlight is None:
            sun = [np.zeros_like(standard_time)] * len(self._surfaces)
        else:
            reflectance = self._ground_reflectance(standard_time, now)
            sun = [now.sunlight.on(surface, reflectance) for surface in self._surfaces]
        return np.column_stack([now.temp, now.humidity, *sun])

    def _ground_reflectance(self, standard_time: Array, now: Conditions) -> Array:
        """The ground's reflectance: snow's, else the source's albedo, else the site's (its lowest if free of snow)."""
        reflectance = self._reflectance[standard_time.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12]
        if now.snow is not None:
            reflectance = np.where(now.snow == 0, self._reflectance.min(), reflectance)
        if now.albedo is not None:
            reflectance = np.where(np.isnan(now.albedo), reflectance, now.albedo)
        return reflectance if now.snow is None else np.where(now.snow > 0, _SNOW_REFLECTANCE, reflectance)

"""The weather at the plant now: the air, the local time, and the sun on each surface in use."""

from __future__ import annotations

import math
from datetime import datetime, timedelta, tzinfo

import numpy as np

from plant_models.weather.synthetic import Array, WeatherSource

_GRID = 300.0
_ROWS_PER_TABLE = 288 * 16


class Sky:
    """Interpolates in a table that is worked out, 16 days at a time, when it is first needed."""

    def __init__(self, source: WeatherSource, zone: tzinfo) -> None:
        self._source = source
        self._zone = zone
        self._surfaces: list[tuple[float, float]] = [(0.0, 180.0)]
        self._table_number: int | None = None
        self._table: list[list[float]] = []
        self._offset_until = -math.inf
        self._utc_offset = 0.0
        self.temp = math.nan
        self.irradiance: list[float] = []
        self.second_of_day = 0.0

    def surface(self, tilt: float, azimuth: float) -> int:
        """The index in `irradiance` of a surface. Angles are in radians, clockwise from north."""
        surface = (math.degrees(tilt), math.degrees(azimuth))
        if surface not in self._surfaces:
            self._surfaces.append(surface)
        return self._surfaces.index(surface)

    def freeze(self, temp: float) -> None:
        """Stand at one temperature with no sun, for a steady model."""
        self.temp, self.irradiance = temp, [0.0] * len(self._surfaces)

    def move_to(self, utc: float) -> None:
        position, share = divmod(utc / _GRID, 1.0)
        number, row = divmod(int(position), _ROWS_PER_TABLE)
        if number != self._table_number:
            self._table_number, self._table = number, self._work_out(number)
        before, after = self._table[row], self._table[row + 1]
        self.temp, *self.irradiance = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
        if utc >= self._offset_until:  # clocks change on a quarter of an hour
            self._offset_until = utc - utc % 900 + 900
            self._utc_offset = (datetime.fromtimestamp(utc, self._zone).utcoffset() or timedelta()).total_seconds()
        self.second_of_day = (utc + self._utc_offset) % 86400

    def _work_out(self, number: int) -> list[list[float]]:
        utc = (number * _ROWS_PER_TABLE + np.arange(_ROWS_PER_TABLE + 1.0)) * _GRID
        local = datetime.fromtimestamp(utc[0], self._zone)
        standard_offset = ((local.utcoffset() or timedelta()) - (local.dst() or timedelta())).total_seconds()
        temperature, clearness = self._source.sample(utc + standard_offset)
        longitude = self._source.longitude
        sun = self._sun(utc, clearness, standard_offset / 240 if longitude is None else longitude)
        rows: list[list[float]] = np.column_stack([temperature, *sun]).tolist()
        return rows

    def _sun(self, utc: Array, clearness: Array, longitude: float) -> list[Array]:
        """Each surface's irradiance: split into beam and diffuse by Erbs, and tilted by Perez."""
        if not clearness.any():
            return [clearness] * len(self._surfaces)
        import pandas as pd
        from pvlib import irradiance, solarposition

        times = pd.to_datetime(utc, unit="s", utc=True)
        position = solarposition.ephemeris(times, self._source.latitude, longitude)
        zenith, azimuth = position["zenith"].to_numpy(), position["azimuth"].to_numpy()
        day = times.day_of_year.to_numpy()
        above_air = irradiance.get_extra_radiation(day)
        level = clearness * above_air * np.maximum(np.cos(np.radians(zenith)), 0)
        split = irradiance.erbs(level, zenith, day)
        with np.errstate(invalid="ignore", divide="ignore"):  # the sky's brightness at night is 0/0
            tilted = [
                irradiance.get_total_irradiance(
                    *surface,
                    zenith,
                    azimuth,
                    dni=split["dni"],
                    ghi=level,
                    dhi=split["dhi"],
                    dni_extra=above_air,
                    albedo=self._source.ground_reflectance,
                    model="perez",
                )["poa_global"]
                for surface in self._surfaces[1:]
            ]
        return [level, *(np.nan_to_num(values) for values in tilted)]

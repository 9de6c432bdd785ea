"""The sun on a building's walls, from the global horizontal irradiance and the sun's position.

pvlib is more exact, but it would load pandas into a running site, and the fitted gains hide errors of this size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY

_YEAR = 365.2425 * DAY
_ABOVE_AIR = 1367.0  # W/m²
_LOWEST = 0.05  # the sine of the height below which the sun gives no beam
_LATITUDES = np.arange(-66.0, 67.0, 2.0)
_LEAST_SUN = 20.0  # W/m²
_TIMES_OF_DAY = 48


class Location(NamedTuple):
    """In degrees north and east."""

    latitude: float
    longitude: float


def direction(utc: Array, latitude: Array | float, longitude: float) -> tuple[Array, Array, Array]:
    """The unit vector to the sun: east, north and up. The series are the first terms of Spencer's (1971)."""
    year = utc % _YEAR * (2 * math.pi / _YEAR)
    sine, cosine, sine_2, cosine_2 = np.sin(year), np.cos(year), np.sin(2 * year), np.cos(2 * year)
    declination = 0.006918 - 0.399912 * cosine + 0.070257 * sine - 0.006758 * cosine_2 + 0.000907 * sine_2
    early = 0.001868 * cosine - 0.032077 * sine - 0.014615 * cosine_2 - 0.040849 * sine_2
    hour_angle = utc % DAY * (2 * math.pi / DAY) - math.pi + math.radians(longitude) + early
    north, up = np.cos(np.radians(latitude)), np.sin(np.radians(latitude))  # the direction of the earth's axis
    along, across = np.sin(declination), np.cos(declination) * np.cos(hour_angle)
    return -np.cos(declination) * np.sin(hour_angle), along * north - across * up, along * up + across * north


def beams(utc: Array, level: Array, location: Location) -> Array:
    """The direct sun on three walls, as columns: towards the east, the equator and the west.

    The diffuse share of `level` follows the correlation of Orgill and Hollands (1977).
    """
    east, north, up = direction(utc, *location)
    height = np.maximum(up, 2 * _LOWEST)
    above_air = _ABOVE_AIR * (1 + 0.033 * np.cos(utc * (2 * math.pi / _YEAR)))  # the sun is nearest in January
    diffuse = np.interp(level / (above_air * height), (0.0, 0.35, 0.75), (1.0, 0.913, 0.177))
    beam = np.minimum(level * (1 - diffuse) / height, 0.75 * _ABOVE_AIR) * (up > _LOWEST)
    facing = np.column_stack([east, -math.copysign(1, location.latitude) * north, -east])
    return np.asarray(beam[:, None] * facing.clip(0))


def locate(utc: Array, level: Array) -> Location | None:
    """Where the sun would rise, set and climb as it does in a record of the irradiance. None if that has no sun."""
    known = np.isfinite(level)
    if not (level[known] > _LEAST_SUN).any():
        return None
    utc, level = utc[known], level[known].clip(0)
    times = (utc % DAY / DAY * _TIMES_OF_DAY).astype(int)
    brightest = np.zeros(_TIMES_OF_DAY)
    np.maximum.at(brightest, times, level)
    day = np.median(utc) // DAY * DAY + (np.arange(_TIMES_OF_DAY) + 0.5) * DAY / _TIMES_OF_DAY
    # Noon is the middle of the daylight. The root makes dawn and dusk count, which clouds shift least.
    turns = np.exp(2j * math.pi * day / DAY)
    noon_at_zero = np.angle(direction(day, 0.0, 0.0)[2].clip(0) @ turns)
    longitude = (math.degrees(noon_at_zero - np.angle(brightest**0.25 @ turns)) + 180) % 360 - 180
    clear = np.sqrt(direction(day, _LATITUDES[:, None], longitude)[2].clip(0) ** 1.15 * 1050.0)
    haze = (clear @ np.sqrt(brightest) / np.maximum((clear**2).sum(axis=1), 1e-9)).clip(0.8, 1.05)
    misfit = ((clear * haze[:, None] - np.sqrt(brightest)) ** 2).sum(axis=1)
    return Location(float(_LATITUDES[misfit.argmin()]), round(longitude, 1))

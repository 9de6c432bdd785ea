"""The building model's own sun, against pvlib."""

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, solarposition

from controller.planning.building.thermal.sun import Location, beams, direction, locate

PLACES = [Location(45.5, -73.6), Location(60.2, 24.9), Location(-33.9, 151.2), Location(21.3, -157.9)]
YEAR = pd.date_range("2027-01-01", "2028-01-01", freq="211min", tz="UTC")


def sun(times, place, clearness):
    """Unix times, pvlib's zenith and azimuth, and the global irradiance."""
    angles = solarposition.get_solarposition(times, *place)
    zenith, azimuth = angles["zenith"].to_numpy(), angles["azimuth"].to_numpy()
    utc = np.array([time.timestamp() for time in times])
    return utc, zenith, azimuth, clearness * 1367 * np.cos(np.radians(zenith)).clip(0) ** 1.15


@pytest.mark.parametrize("place", PLACES)
def test_the_suns_direction_is_within_a_degree(place):
    utc, zenith, azimuth, _ = sun(YEAR, place, 0)
    zenith, azimuth = np.radians(zenith), np.radians(azimuth)
    true = np.array([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])
    assert np.degrees(np.arccos((true * direction(utc, *place)).sum(axis=0).clip(max=1))).max() < 1


@pytest.mark.parametrize("place", PLACES)
def test_the_beam_on_each_wall_is_within_a_tenth(place):
    """Most of the error is at the lowest sun, whose beam the model holds down on purpose."""
    utc, zenith, azimuth, level = sun(YEAR, place, np.random.default_rng(0).uniform(0.1, 0.8, len(YEAR)))
    direct = irradiance.orgill_hollands(level, zenith, YEAR.day_of_year.to_numpy())["dni"]
    for found, facing in zip(beams(utc, level, place).T, (90, 180 * (place.latitude > 0), 270), strict=True):
        true = irradiance.beam_component(90, facing, zenith, azimuth, direct)
        assert np.abs(found - true).sum() < 0.1 * true.sum()


@pytest.mark.parametrize("month", [1, 7])
@pytest.mark.parametrize("place", PLACES)
def test_two_weeks_of_sun_show_where_the_building_stands(place, month):
    times = pd.date_range(f"2027-{month:02}-05 00:15", periods=14 * 48, freq="30min", tz="UTC")
    utc, *_, level = sun(times, place, np.repeat(np.random.default_rng(1).uniform(0.2, 0.78, 14 * 8), 6))
    found = locate(utc, level)
    assert found.longitude == pytest.approx(place.longitude, abs=3)  # 12 min
    assert found.latitude == pytest.approx(place.latitude, abs=8)


def test_a_record_with_no_sun_shows_no_place():
    assert locate(np.arange(96) * 1800.0, np.tile([0.0, np.nan], 48)) is None

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from plant_models.weather.sky import Sky
from plant_models.weather.synthetic import Normals, SineDay

ZONE = ZoneInfo("America/Chicago")
TEMPS = [-9, -6, 3, 8, 16, 19, 23, 21, 15, 8, 1, -6]
SUN = [1.9, 2.7, 3.6, 4.7, 5.8, 6.5, 6.2, 5.4, 4.0, 2.7, 1.7, 1.6]


def series(sky, start, hours):
    begin = datetime.fromisoformat(start).replace(tzinfo=ZONE).timestamp()
    rows = []
    for hour in range(hours):
        sky.move_to(begin + hour * 3600)
        rows.append([sky.temp, *sky.irradiance])
    return np.array(rows)


def normals(seed=0):
    keys = {
        "temperature": [f"{t} degC" for t in TEMPS],
        "sun": [f"{s} kWh/m²" for s in SUN],
        "latitude": 43,
        "seed": seed,
    }
    return Sky(Normals.model_validate(keys), ZONE)


@pytest.mark.parametrize(("latitude", "facing"), [(43, math.pi), (-43, 0)])
def test_a_sine_day_peaks_when_it_should_and_the_sun_stands_towards_the_equator(latitude, facing):
    sky = Sky(
        SineDay.model_validate({"mean": "5 degC", "swing": "9 degF", "clearness": 0.7, "latitude": latitude}), ZONE
    )
    towards, away, east = (1 + sky.surface(math.pi / 2, azimuth) for azimuth in (facing, facing + math.pi, math.pi / 2))
    day = series(sky, "2027-03-10", 24)
    assert (day[:, 0].argmax(), day[:, 0].max(), day[:, 0].min()) == (
        15,
        pytest.approx(10, abs=1e-3),
        pytest.approx(0, abs=1e-3),
    )
    assert (day[:, 1].argmax(), day[:5, 1:].max()) == (12, 0)
    assert day[12, towards] > 4 * day[12, away]
    assert day[9, east] > 4 * day[15, east]


@pytest.mark.parametrize(("month", "days"), [(1, 31), (4, 30), (12, 31)])
def test_a_seeded_year_keeps_the_monthly_normals(month, days):
    values = series(normals(), f"2027-{month:02}-01", 24 * days)
    assert values[:, 0].mean() == pytest.approx(TEMPS[month - 1], abs=0.3)
    assert values[:, 1].mean() * 24 / 1000 == pytest.approx(SUN[month - 1], rel=0.04)
    assert values[:, 0].reshape(days, 24).mean(axis=1).std() > 2


def test_the_seed_decides_the_year_and_a_leap_day_is_like_any_other():
    first, again, other = (series(normals(seed), "2028-02-28", 72) for seed in (1, 1, 2))
    assert np.isfinite(first).all()
    assert (first == again).all()
    assert (first != other).any()


def test_the_outlook_is_what_the_sky_will_be():
    sky = normals()
    sky.surface(1.0, math.pi)
    hours = series(sky, "2027-01-01", 24 * 20)
    outlook = sky.outlook(datetime(2027, 1, 1, tzinfo=ZONE).timestamp() + 3600 * np.arange(24 * 20))
    np.testing.assert_allclose(np.column_stack([outlook.temp, *outlook.irradiance]), hours, atol=1e-6)


def test_the_local_clock_follows_summer_time_forwards_and_back():
    sky = Sky(SineDay.model_validate({"mean": "5 degC", "humidity": "85 %"}), ZONE)
    start = datetime(2027, 3, 13, tzinfo=ZONE).timestamp()
    for utc in [*(start + 900 * np.arange(300)), start]:
        sky.move_to(utc)
        local = datetime.fromtimestamp(utc, ZONE)
        assert (sky.weekday, sky.second_of_day) == (local.weekday(), local.hour * 3600 + local.minute * 60)
    assert sky.humidity == 0.85


def test_the_incidence_angle_modifier_takes_most_from_a_slanting_sun():
    sky = Sky(SineDay.model_validate({"mean": "5 degC", "clearness": 0.75, "latitude": 43}), ZONE)
    bare, glazed = (1 + sky.surface(math.radians(43), math.pi, b0) for b0 in (0.0, 0.1))
    day = series(sky, "2027-03-13", 24)
    assert 0.97 < day[12, glazed] / day[12, bare] < 1
    assert day[8, glazed] / day[8, bare] == pytest.approx(1 - 0.1 * (1 / math.cos(math.radians(62)) - 1), abs=0.01)

import json

import numpy as np
import pytest

from controller.planning.forecasts.forecaster import Forecaster
from controller.site.load import load_site
from controller.site.reading.document import Setting
from tests.support.feeds import open_meteo
from tests.support.rig import TEMP, site_of

HOUR, DAY = 3600.0, 86400.0
NOW = 1_799_971_200.0  # 2027-01-15 00:00 UTC


def hours(count, start=NOW):
    return start + HOUR * np.arange(count + 1)


@pytest.fixture
def forecast(site_file, tmp_path):
    def make(data=None):
        (tmp_path / "ahead").write_text(data if isinstance(data, str) else json.dumps(data))
        sections = {"forecasts": {"weather": {"file": "ahead"}}} if data else {}
        site = load_site(site_file(site_of({"t": TEMP}, **sections)))
        return Forecaster(site._weather), site

    return make


def test_open_meteo_has_temperatures_of_the_moment_and_the_sun_of_the_hour_before(forecast):
    block, _ = forecast(open_meteo(NOW, [32, 50, 68, 50], [0, 100, 300, 200], offset=-21600, unit="°F"))
    outlook = block.freeze(NOW)(hours(3))
    assert outlook.temp == pytest.approx([5, 15, 15])
    assert outlook.irradiance == pytest.approx([100, 300, 200])
    assert (outlook.notes, outlook.degraded) == ([], False)


def test_a_table_is_read_too(forecast):
    block, _ = forecast("time,dew point temp,Temperature (°C),GHI\n2027-01-15 00:00,0,2,0\n2027-01-15 02:00,0,6,200\n")
    outlook = block.freeze(NOW)(hours(2))
    assert (outlook.temp, outlook.irradiance) == (pytest.approx([3, 5]), pytest.approx([50, 150]))


def test_a_short_forecast_is_filled_and_says_so(forecast):
    block, _ = forecast(open_meteo(NOW, [hour % 24 for hour in range(47)] + [None, 9999]))
    outlook = block.freeze(NOW)(hours(48))
    assert outlook.temp[46:] == pytest.approx(outlook.temp[22:24])
    assert "no temperature from 2027-01-16 22:00" in outlook.notes[0]
    assert not outlook.degraded


def test_near_slots_are_led_in_from_the_measurement_and_a_frozen_forecast_stays(forecast):
    block, site = forecast(open_meteo(NOW, [0] * 49))
    block.observe(NOW, 4.0)
    frozen = block.freeze(NOW)
    block.observe(NOW + 1, -9.0)
    site.forecast.feed.series = {}
    temp = frozen(hours(48)).temp
    assert (temp[0] > 3, temp[24] < 0.01, (np.diff(temp) <= 0).all()) == (True, True, True)


@pytest.mark.parametrize("data", [None, open_meteo(NOW - 9 * DAY, [30] * 48), {"error": True}])
def test_without_a_usable_forecast_it_goes_by_the_saved_last_days(forecast, data):
    def wave(utc):
        return 5 * np.sin(utc / DAY * 2 * np.pi)

    (before, _), (block, _) = forecast(data), forecast(data)
    for utc in np.arange(NOW - 5 * DAY, NOW, 300):
        before.observe(utc, wave(utc), max(100 * wave(utc), 0))
    before.observe(5.0, 20.0)  # a box that has lost its clock
    block.state = json.loads(json.dumps(before.state))
    outlook = block.freeze(NOW)(hours(48))
    assert outlook.temp == pytest.approx(wave(hours(47) + 1800), abs=0.3)
    assert outlook.irradiance.max() == pytest.approx(490, abs=15)
    assert (outlook.source, outlook.degraded) == ("the last days", data is not None)
    assert len(block.state["hours"]) == 72


def simulated(*keys):
    site = load_site("boiler-house", [Setting(f"forecasts.weather.{key}") for key in keys])
    site.simulate_forecast()
    return Forecaster(site._weather), site


def test_a_simulated_forecast_has_the_stated_seeded_error():
    (perfect, site), (usual, _), (same, _), (other, _) = map(
        simulated, ("simulated=perfect", "seed=0", "seed=0", "seed=1")
    )
    sky, issues = site.bench().wired.plant.sky, NOW + 6 * HOUR * np.arange(200)
    perfect.observe(NOW, 40.0)
    assert perfect.freeze(NOW)(hours(48)).temp == pytest.approx(sky.outlook(hours(47) + 1800).temp, abs=0.03)
    errors = [usual.freeze(utc)(hours(48, utc)).temp - perfect.freeze(utc)(hours(48, utc)).temp for utc in issues]
    assert np.std(errors, axis=0)[[5, 23, 47]] == pytest.approx(1.5 * np.sqrt([0.25, 1, 2]), rel=0.15)
    first, again, another = (block.freeze(NOW)(hours(48)).temp.tolist() for block in (usual, same, other))
    assert first == again != another


def test_an_emulated_plant_has_no_use_for_the_url():
    block, site = simulated("url=http://127.0.0.1:9/forecast", "simulated=last_days")
    block.observe(NOW, 3.0)
    outlook = block.freeze(NOW)(hours(2))
    assert (site.sources, outlook.temp.tolist(), outlook.degraded) == ([], [3, 3], False)

import csv
import io
import json
import zlib
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from controller.history.layout import Column, Layout
from controller.history.queries import moment
from controller.site.unit_systems import UnitSystems
from plant_models.series.reader import read_series
from tests.support.history import Recorded
from tests.support.rig import TEMP, Rig

FORMULA = '=HYPERLINK("x")'


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-15T06:00:00Z",
        "2027-01-15 06:00",
        "2027-01-15T07:00:00 01:00",
        "1799992800",
        "1799992800000",
        "-2h",
        "now-120min",
        "2 h ago",
    ],
)
def test_times_as_people_write_them(text):
    assert moment(text, "from", 1_800_000_000, UTC) == 1_799_992_800


async def test_scans_at_one_time_are_all_exported_and_the_last_is_read_back(stoker, tmp_path):
    recorded = Recorded(Rig(tmp_path, {"room": TEMP}), tmp_path, "emulated")
    await recorded.step(room=20).step(0, room=21).step(room=22).history.close()
    stoker("export", "--state-dir", tmp_path, "--points", "room", "-o", "room.csv")
    assert [row[1] for row in csv.reader((tmp_path / "room.csv").read_text().splitlines()[1:])] == ["20", "21", "22"]
    assert read_series(tmp_path / "room.csv").columns["room [degC]"].values.tolist() == [21, 22]


@pytest.mark.slow
def test_the_history_is_served_survives_a_kill_and_is_exported(stoker, tmp_path):
    running = stoker.supervisor(
        "solar-air", "--emulate", "--speed", 600, state=None, env={"XDG_STATE_HOME": str(tmp_path)}
    )
    state = next(tmp_path.glob("stoker/*/emulated"))

    def history(query):
        return running.http("GET", f"/api/history?{query}")

    running.wait_for(lambda: len(history("points=outdoor_temp&from=-1d")[1]["series"]["outdoor_temp"]["time"]) > 45)
    series = history("points=outdoor_temp,office_mode&point=office_md2.command&max_points=10")[1]["series"]
    assert series["outdoor_temp"]["unit"] == "degC"
    assert 5 < len(series["outdoor_temp"]["value"]) <= 10
    assert series["office_mode"]["value"][-1] == "idle"
    assert series["office_md2.command"]["value"][-1] == 1
    assert history("")[1]["available"]["office_mode"] == {"unit": None, "role": "block", "form": "text"}
    assert history("points=outdoor_temp&from=1980-01-01&to=1981-01-01")[1]["series"]["outdoor_temp"]["time"] == []
    assert "did you mean 'outdoor_temp'" in history("points=outdoor_tmp")[1]["detail"]
    assert history("points=" + quote("x'; DROP TABLE events; --"))[0] == 404
    many = ",".join(f"p{number}" for number in range(101))
    for query in ("from=soon", "from=nan", "to=1e300", "from=-1h&to=-2h", "max_points=0", f"points={many}"):
        assert history(query)[0] == 422, query
    for query in ("limit=0", "kind=gossip", "before=x", f"before={10**30}"):
        assert running.http("GET", f"/api/events?{query}")[0] == 422, query

    at_home = {"XDG_STATE_HOME": str(tmp_path)}
    meanwhile = stoker("export", "solar-air", "--points", "outdoor_temp", "--from", "-2d", env=at_home).stdout
    assert meanwhile.startswith("time,outdoor_temp [degC]\n2027-")
    assert running.http("PUT", "/api/overrides/office_md2", {"value": False, "note": FORMULA})[1]["saved"]
    newest, older = running.http("GET", "/api/events?limit=2&kind=override,run")[1]["events"]
    running.kill()
    assert (newest["subject"], newest["note"], older["kind"]) == ("office_md2", FORMULA, "run")

    events = list(csv.DictReader(io.StringIO(stoker("export", "--state-dir", state, "--events").stdout)))
    assert [event["note"] for event in events if event["id"] == str(newest["id"])] == [f"'{FORMULA}"]
    stoker("export", "--state-dir", state, "-o", "all.csv")
    table = read_series(tmp_path / "all.csv")
    last_at_each_time = dict(csv.reader(meanwhile.splitlines()[1:]))  # two scans may fall within one step of the plant
    written = [float(value) for value in last_at_each_time.values()]
    assert table.columns["outdoor_temp [degC]"].unit == "°C"
    assert table.columns["outdoor_temp [degC]"].values[: len(written)].tolist() == written
    assert (
        "the history itself"
        in stoker("export", "--state-dir", state, "-o", state / "history-emulated.db", status=2).stderr
    )
    assert "holds no history" in stoker("export", "--state-dir", tmp_path, status=2).stderr


READINGS = {  # a unit and a value, then the same as each system gives it
    "room": ("degF", 74, "degC", "23.3333333333", "degF", "74"),
    "supply": ("degC", 21.5, "degC", "21.5", "degF", "70.7"),
    "kelvin": ("K", 293.15, "degC", "20", "degF", "68"),
    "rise": ("delta_K", 5, "delta_K", "5", "delta_degF", "9"),
    "flow": ("gpm", 10, "m³/h", "2.2712470704", "gpm", "10"),
    "heat": ("kW", 0, "kW", "0", "MBH", "0"),
    "compressor": ("W", 1500, "W", "1500", "W", "1500"),
    "counter": ("kWh", 1234567.5, "kWh", "1234567.5", "kWh", "1234567.5"),
    "apparent": ("kVA", 3, "kVA", "3", "kVA", "3"),
    "valve": ("%", 40, "%", "40", "%", "40"),
}


async def test_units_give_every_column_in_one_system_and_leave_electricity_alone(stoker, tmp_path):
    points = {name: {"unit": unit, "type": "float64"} for name, (unit, *_) in READINGS.items()}
    formulas = {"spread": "supply - kelvin", "drawn": "compressor", "made": "compressor * 2"}
    control = {name: {"type": "value", "value": formula} for name, formula in formulas.items()}
    meters = {"unit": {"power": "compressor"}, "main": {"counter": "counter"}, "rod": {"power": "heat / 0.99"}}
    recorded = Recorded(Rig(tmp_path, points, control=control, meters=meters), tmp_path)
    await recorded.step(**{name: value for name, (_, value, *_) in READINGS.items()}).history.close()

    def exported(*flags):
        (row,) = csv.DictReader(io.StringIO(stoker("export", "--state-dir", tmp_path, *flags).stdout))
        return row

    own, metric, us = exported(), exported("--units", "metric"), exported("--units", "us", "--interval", "1h")
    for name, (unit, value, metric_unit, in_metric, us_unit, in_us) in READINGS.items():
        assert own[f"{name} [{unit}]"] == str(value)
        assert (metric[f"{name} [{metric_unit}]"], us[f"{name} [{us_unit}]"]) == (in_metric, in_us)
    assert (metric["spread [K]"], us["spread [delta_degF]"], us["drawn [kW]"]) == ("1.5", "2.7", "1.5")
    assert float(us["made [MBH]"]) == pytest.approx(10.236, abs=1e-3)
    assert "metric" in stoker("export", "--state-dir", tmp_path, "--units", "imperial", status=2).stderr
    assert "events are text" in stoker("export", "--state-dir", tmp_path, "--units=us", "--events", status=2).stderr


async def test_the_site_file_says_what_is_electricity_in_a_history_that_does_not(stoker, tmp_path):
    recorded = Recorded(Rig(tmp_path, {"fan": {"unit": "kW"}}, meters={"fan": {"power": "fan"}}), tmp_path)
    recorded.history._sampler.layout = replace(recorded.history._sampler.layout, systems=None)
    await recorded.step(fan=2).history.close()
    export = ("export", "--state-dir", tmp_path, "--units", "us")
    assert "give the site file too" in stoker(*export).stderr
    assert "fan [kW]" in stoker(*export, recorded.site.path).stdout


def test_an_earlier_release_reads_a_layout_of_today_and_the_other_way_round():
    columns, systems = [Column("room", "point", "number", "number () 0")], UnitSystems(True, frozenset({"fan"}))
    packed = Layout(columns, "UTC", systems).packed
    assert json.loads(zlib.decompress(packed)) == ["UTC", [list(columns[0])]]
    assert Layout.unpack(packed).systems == systems
    assert Layout.unpack(zlib.compress(zlib.decompress(packed))).systems is None


@pytest.mark.parametrize(
    ("interval", "zone", "starts"),
    [
        ("1month", "Europe/Berlin", ["03-01T00:00:00.000+01:00", "04-01T00:00:00.000+02:00"]),
        ("3month", "America/Chicago", ["01-01T00:00:00.000-06:00", "04-01T00:00:00.000-05:00"]),
        ("1 year", "Asia/Kolkata", ["01-01T00:00:00.000+05:30"]),
        ("1week", "Europe/Berlin", ["03-22T00:00:00.000+01:00", "03-29T00:00:00.000+02:00"]),
        ("1d", "Europe/Berlin", ["03-28T00:00:00.000+01:00", "03-29T00:00:00.000+02:00"]),
        ("6h", "Europe/Berlin", ["03-28T00:00:00.000+01:00", "03-28T06:00:00.000+02:00"]),
        ("1h", "Asia/Kathmandu", ["03-28T00:00:00.000+05:45", "03-28T01:00:00.000+05:45"]),
    ],
)
async def test_intervals_follow_the_calendar(stoker, tmp_path, interval, zone, starts):
    rig = Rig(tmp_path, {"month": {}}, timezone=zone).at("2027-03-28 00:00")
    recorded = Recorded(rig, tmp_path)
    for _ in range(6 * 96):
        recorded.step(900, month=datetime.fromtimestamp(rig.utc + 900, rig.site.keys.timezone).month)
    await recorded.write()
    await recorded.history.tend()
    await recorded.history.close()
    lines = stoker("export", "--state-dir", tmp_path, "--points", "month", "--interval", interval).stdout.splitlines()
    rows = list(csv.reader(lines[1:]))
    assert [time for time, _ in rows[:2]] == [f"2027-{start}" for start in starts]
    if "week" not in interval and "year" not in interval:
        assert {month for _, month in rows} == {"3", "4"}  # no mean has scans of both months


@pytest.mark.slow
def test_the_figures_of_a_run_agree_with_its_meters_and_outlast_the_history_and_a_kill(stoker, tmp_path):
    running = stoker.supervisor("boiler-house", "--emulate", "--speed", 7200)

    def figures(query):
        return running.http("GET", f"/api/figures?{query}")

    running.wait_for(lambda: len(figures("by=hour")[1]["periods"]) > 5)
    low = running.http("GET", "/api/status")[1]["meters"]["boiler"]["total"]["energy_kwh"]
    (day,) = figures("by=day")[1]["periods"]
    high = running.http("GET", "/api/status")[1]["meters"]["boiler"]["total"]["energy_kwh"]
    assert 0 < low <= day["meters"]["boiler"]["energy_kwh"] <= high
    assert figures("from=1980-01-01&to=1981-01")[1]["periods"] == []
    for query in ("by=fortnight", "from=soon", "from=nan", "to=1e300", "from=-1h&to=-2h"):
        assert figures(query)[0] == 422, query
    first = figures("by=hour")[1]["periods"][0]["total"]["energy_kwh"]
    (tmp_path / "state" / "history-emulated.db").unlink()
    running.wait_for(lambda: "history_damaged" in running.alarms())
    running.kill()
    lines = stoker("export", "--state-dir", tmp_path / "state", "--figures", "hour").stdout
    assert float(next(csv.DictReader(io.StringIO(lines)))["total.energy [kWh]"]) == first

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from controller.cli.main import app
from controller.site.errors import SiteError
from controller.site.load import load_site
from controller.site.sections.logs import LogKeys
from controller.studies.logs.source import LogSource
from controller.studies.logs.summary import summarise
from tests.support.history import Recorded
from tests.support.rig import TEMP, Rig, coil, site_of
from tests.support.sites import shared, write_site

POINTS = {"supply": TEMP, "power": {"unit": "kW"}, "pump": coil()}


def inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def written(folder, header, rows, name="log.csv"):
    """Each row begins with its minute."""
    lines = [f"2027-01-15 {m // 60:02}:{m % 60:02}+01:00,{','.join(map(str, rest))}" for m, *rest in rows]
    (folder / name).write_text("\n".join([f"time,{header}", *lines]))
    return folder / name


def site(folder, **logs):
    return load_site(write_site(folder / "site.yaml", site_of(POINTS, logs=logs)))


def test_columns_are_mapped_by_name_and_by_the_site_and_come_in_si(tmp_path):
    path = written(tmp_path, "HWS (°F),Heat [kWh],PUMP,other", [(m, 122, 2, "ON", 7) for m in range(0, 60, 15)])
    mapped = site(tmp_path, columns={"supply": "hws", "power": "Heat", "pump.command": "absent"}, label="end")
    log = LogSource([path], mapped.keys.logs, mapped).log()
    assert {name: log[name][0] for name in log.traces} == pytest.approx(
        {"supply": 50, "power": 8000, "pump": 1, "other": 7}
    )
    assert (log.step, log.stamp(log.times[0]), len(log)) == (900, "2027-01-14 22:45", 4)
    assert log.notes[0].startswith("pump.command is not logged")


def test_a_bare_column_is_in_its_points_unit_and_a_wrong_unit_is_refused(tmp_path):
    path, plain = written(tmp_path, "power,supply [bar]", [(0, 3, 1), (1, 3, 1)]), site(tmp_path)
    with pytest.raises(ValueError, match="is in bar, but supply is a temperature"):
        LogSource([path], site=plain).log()
    log = LogSource([path], site=plain, units={"supply": "degC"}).log()
    assert log["power"][0] == 3000
    assert "power in kW" in log.notes[0]


def test_a_mapping_to_no_point_is_an_error(tmp_path):
    with pytest.raises(SiteError, match="did you mean 'supply'"):
        site(tmp_path, columns={"suply": "HWS"})
    site(tmp_path)
    with pytest.raises(ValueError, match="the log has no column 'HWS'"):
        inspect(tmp_path / "site.yaml", written(tmp_path, "a", [(0, 1)]), "--column", "supply=HWS")


def test_a_change_of_value_stands_and_a_gap_stays_a_gap(tmp_path):
    steady = written(
        tmp_path, "Value (°C)", [(m, m) for m in [*range(0, 60, 5), *range(120, 180, 5)] if m != 20], "a.csv"
    )
    changes = written(tmp_path, "Value", [(0, "Off"), (7, "On"), (48, "Off"), (51, "On"), (170, "Off")], "b.csv")
    log = LogSource([steady, changes]).log()
    assert (log.step, len(log)) == (300, 36)
    assert log["a"][3:6].tolist() == [15, 15, 25]
    assert np.isnan(log["a"]).nonzero()[0].tolist() == list(range(12, 24))
    assert log["b"][[0, 1, 20, 35]].tolist() == [0, 1, 1, 0]
    columns = inspect(steady, changes)["columns"]
    assert [(gap["start"], gap["seconds"]) for gap in columns["a"]["gaps"]] == [("2027-01-15T01:00:00+01:00", 3600)]
    assert (columns["b"]["step"], columns["b"]["gaps"]) == (None, [])


def test_a_part_of_a_log_in_longer_steps(tmp_path):
    path = written(tmp_path, "a", [(m, m) for m in range(120)])
    assert LogSource([path], LogKeys(step="10 min"), start="-29min").log()["a"][:3].tolist() == [94.5, 104.5, 114.5]
    with pytest.raises(ValueError, match="no rows between"):
        LogSource([path], start="2028-01-01").log()


def test_a_stray_date_is_refused_rather_than_filled_in(tmp_path):
    rows = ["1971-01-01T00:00:00Z,1", *(f"2027-01-01T00:00:{second:02}Z,1" for second in range(30))]
    (path := tmp_path / "log.csv").write_text("\n".join(["time,a", *rows]))
    with pytest.raises(ValueError, match=r"limit.*--from"):
        LogSource([path]).log()


async def test_our_own_history_reads_as_a_log(tmp_path):
    recorded = Recorded(Rig(tmp_path, POINTS), tmp_path).step(60, 30, supply=50).step(60, 10, supply=None)
    await recorded.history.close()
    summary = summarise(LogSource([recorded.path]))
    supply = summary["columns"]["supply"]
    assert (summary["rows"], summary["step"], supply["count"], supply["mean"]) == (40, 60, 30, 50)
    assert inspect(tmp_path) == summary


def test_the_real_logs():
    samples = shared("samples")
    assert inspect(samples / "dead-sensor-trend.csv")["columns"]["Value (°F)"]["state"] == "dead"
    days = sorted(samples.glob("solar-controller-*.csv"))
    with pytest.raises(ValueError, match="--timezone"):
        inspect(*days)
    solar = inspect(*days, "--timezone", "UTC+01:00")
    assert (solar["rows"], solar["start"]) == (2880, "2017-06-15T00:00:00+01:00")
    assert sum(column["state"] == "dead" for column in solar["columns"].values()) == 5
    hourly = inspect(samples / "hot-water-plant-hourly.csv", "--unit", "sup=degC")["columns"]["sup"]
    assert (hourly["unit"], hourly["count"], hourly["gap_count"]) == ("degC", 8655, 1)
    assert inspect(samples / "response-test-linz.csv")["start"] == 35820

import csv
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import stoker as api

from controller.api import runs


@pytest.fixture(scope="module")
def house():
    return api.load("boiler-house")


def test_a_run_gives_what_the_command_prints_and_writes(stoker, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "_ROWS_IN_A_BATCH", 30)
    site = api.load("boiler-house", scenarios=["low-temperature"], set={"control.heating_limit.value": "12 degC"})
    run = api.simulate(site, duration="2 h", start="2027-02-01 09:00", faults=["room_temp:open@1h"])
    flags = ["--scenario=low-temperature", "--set=control.heating_limit.value=12 degC", "--fault=room_temp:open@1h"]
    printed = stoker.json(
        "simulate", "boiler-house", *flags, "--duration=2h", "--start=2027-02-01 09:00", "--csv=r.csv"
    )
    assert (run.result, run.kpi) == (printed, printed["kpi"])

    with (tmp_path / "r.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [time.isoformat() for time in run.table.index] == [row["time"] for row in rows]
    assert set(run.table) >= {*site.points, *site.keys.control, "burner.command"}
    for name, unit in run.units.items():
        written = [float(row[f"{name} [{unit}]" if unit else name] or "nan") for row in rows]
        assert run.table[name].to_numpy(float, na_value=np.nan) == pytest.approx(written, nan_ok=True), name
    assert (run.units["tank_temp"], run.table["room_temp"].isna().sum()) == ("degF", 60)
    assert run.table["heating_pump.command"].dtype == "boolean"


def test_modes_are_names_and_parts_have_columns():
    table = api.simulate(api.load("heat-pump-tank"), "3 h").table
    assert set(table["mode"]) <= set(api.load("heat-pump-tank").keys.control["mode"]["modes"])
    assert any("." in name and not name.endswith(".command") for name in table)


def test_each_run_starts_afresh_and_leaves_the_site_alone(house):
    first = api.simulate(house, timedelta(hours=3), start=date(2027, 3, 1), step="5 min")
    api.simulate(house, "1 h", faults="supply_temp:open")
    again = api.simulate(house, "3 h", start="2027-03-01", step=timedelta(minutes=5))
    pd.testing.assert_frame_equal(first.table, again.table)
    assert (len(first.table), house.keys.simulate.duration) == (36, 7 * 86400)


def test_a_loaded_site_no_longer_needs_its_file(house, tmp_path):
    (path := tmp_path / "mine.yaml").write_text(house.path.read_text(encoding="utf-8"), encoding="utf-8")
    site = api.load(path)
    path.unlink()
    assert api.simulate(site, "1 h").kpi == api.simulate(house, "1 h").kpi


def test_set_takes_python_values_and_none_removes_a_key():
    changes = {
        "simulate.duration": timedelta(hours=2),
        "devices.panel.port": np.int64(5021),
        "control.supply_target.curve": [("-10 degC", "60 °C"), ("10 degC", "30 °C")],
        "alarms.house_cold.message": 'cold: "very" # 🥶',
        "interlocks.tank_full": None,
    }
    keys = api.load("boiler-house", "frost", changes).keys
    assert (keys.simulate.duration, keys.devices["panel"]["port"]) == (7200, 5021)
    assert keys.alarms["house_cold"]["message"] == 'cold: "very" # 🥶'
    assert "tank_full" not in keys.interlocks
    assert "in_the_sun" in keys.faults


def test_a_bad_site_raises_every_error():
    with pytest.raises(api.SiteError) as refusal:
        api.load("boiler-house", ["frosst"], {"control.firing.band": "20 kW", "control.firing.drives": "burnr"})
    for text in ("did you mean 'frost'", "set control.firing.band: ", "is a power"):
        assert text in str(refusal.value)
    with pytest.raises(api.SiteError, match="no such file"):
        api.load("missing.yaml")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"duration": 3600}, "duration: 3600 needs a unit"),
        ({"step": "2 h"}, "step: "),
        ({"start": "soon"}, "start: write a time as"),
        ({"faults": ["supply_tmp:open"]}, "did you mean 'supply_temp'"),
        ({"faults": ["supply_temp:open@later"]}, "at: "),
    ],
)
def test_a_bad_argument_is_named(house, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        api.simulate(house, **arguments)


def test_only_a_loaded_site_with_a_plant_is_simulated(site):
    with pytest.raises(TypeError, match=r"stoker.load\(\)"):
        api.simulate("boiler-house")
    with pytest.raises(api.SiteError, match="has no `plant`"):
        api.simulate(api.load(site))


def test_a_comparison_gives_the_commands_savings(stoker, house):
    sites = {"base": house, "low-temperature": api.load("boiler-house", "low-temperature")}
    compared = api.compare(sites, "6 h")
    printed = stoker.json("compare", "boiler-house", "base", "low-temperature", "--duration=6h")
    assert compared.savings == printed["savings"]
    saved = compared.table.loc["cost_saved", "low-temperature"]
    assert saved == pytest.approx(compared.runs["base"].kpi["cost"] - compared.runs["low-temperature"].kpi["cost"])
    assert saved > 0
    assert list(api.compare(sites, "10 min", baseline="low-temperature").savings) == ["base"]
    with pytest.raises(ValueError, match="choose from base, low-temperature"):
        api.compare(sites, baseline="old")
    with pytest.raises(ValueError, match="two or more sites by name"):
        api.compare([house, house])

import csv

import pytest

from controller.studies.comparison.compare import Comparison

SHORT = ("--duration", "6h")


def test_each_column_is_that_scenarios_own_simulation(stoker):
    found = stoker.json("compare", "boiler-house", "--scenario=low-temperature", "--jobs=1", *SHORT)
    columns = found["scenarios"]
    assert list(columns) == ["base", "low-temperature"]
    assert columns["low-temperature"] == stoker.json("simulate", "boiler-house", "--scenario=low-temperature", *SHORT)
    before, after = (column["kpi"] for column in columns.values())
    assert (found["baseline"], list(found["savings"])) == ("base", ["low-temperature"])
    assert found["savings"]["low-temperature"] == pytest.approx(
        {
            "cost_saved": before["cost"] - after["cost"],
            "cost_saved_share": 1 - after["cost"] / before["cost"],
            "co2_saved_kg": before["co2_kg"] - after["co2_kg"],
            "co2_saved_share": 1 - after["co2_kg"] / before["co2_kg"],
        }
    )


def test_a_wrong_scenario_is_refused_before_anything_runs(stoker):
    assert "did you mean 'low-temperature'" in stoker("compare", "boiler-house", "base", "low-temp", status=2).stderr
    assert "two or more" in stoker("compare", "boiler-house", status=2).stderr
    assert "did you mean" in stoker("compare", "boiler-house", "base", "--baseline=low-temp", status=2).stderr


def test_the_table_shows_the_change_from_any_baseline_and_goes_to_a_file(stoker, tmp_path):
    arguments = (
        "--scenario=base",
        "--scenario=low-temperature",
        "--baseline=low-temperature",
        "--csv=table.csv",
        *SHORT,
    )
    lines = stoker("compare", "boiler-house", *arguments).stdout.splitlines()
    shown = {line.split()[0]: line.split()[1:] for line in lines if line.strip()}
    rows = {name: cells for name, *cells in csv.reader((tmp_path / "table.csv").read_text().splitlines())}
    assert rows["kpi"] == shown["KPI"] == ["base", "low-temperature"]
    assert {"fuel_kwh", "discomfort_kh", "starts", "valve_travel"} < shown.keys()
    dearer, cheaper = map(float, rows["cost"])
    assert float(rows["cost_saved"][0]) == pytest.approx(cheaper - dearer)
    assert rows["cost_saved"][1] == ""
    assert shown["cost_saved_share"] == [f"{1 - dearer / cheaper:.1%}", "baseline"]
    assert shown["cost"][1].startswith("(+")


def _result(cost, co2, end="2027-01-02T00:00:00+01:00"):
    return {"start": "2027-01-01T00:00:00+01:00", "end": end, "kpi": {"cost": cost, "co2_kg": co2}}


def test_a_saving_that_cannot_be_known_is_not_a_number():
    runs = {"a": _result(-10, 0), "b": _result(-15, 2), "c": _result(None, 0), "d": _result(1, 1, "2027-01-09T00:00Z")}
    comparison = Comparison(runs, "a")
    assert {name: list(saved.values()) for name, saved in comparison.savings().items()} == {
        "b": [5, 0.5, -2, None],
        "c": [None, None, 0, None],
        "d": [None] * 4,
    }
    assert "differ in length" in comparison.caveats()[0]

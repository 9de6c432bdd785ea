import csv
import json

from tests.support import studies
from tests.support.browser import browse, chromium  # noqa: F401
from tests.support.sweeps import SHORT

GRID = ("sweep", "boiler-house", *SHORT, "--jobs", 1, "--vary", "tank.volume=-1,200,400 l", "--vary", "area=4:8:4 m²")


def test_a_grid_with_a_bad_value_gives_its_files_and_is_not_run_twice(stoker, tmp_path, browse):  # noqa: F811
    files = ("--csv", "runs.csv", "--report", "runs.html")
    found = stoker.json(*GRID, "--maximise", "solar_kwh", *files, status=1)
    assert [run["status"] for run in found["runs"]] == ["failed"] * 2 + ["done"] * 4
    assert found["best"]["values"] == {"plant.components.tank.volume": 400, "plant.components.collector.area": 8}
    span = {"start": "2027-04-01 08:00", "duration": "4 h", "step": "10 min"}
    assert found["best"]["kpi"] == studies.result("boiler-house", "plant.components.collector.area=8 m²", **span)["kpi"]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text(encoding="utf-8").splitlines()))
    assert ([row["best"] for row in rows], "greater than 0" in rows[0]["error"]) == ([*"000001"], True)

    tab = browse((tmp_path / "runs.html").as_uri())
    tab.page.wait_for_function("() => [...document.querySelectorAll('figure')].every(f => f.dataset.state == 'drawn')")
    drawn = json.loads(tab.page.locator("figure script").first.text_content())["data"][0]
    assert (drawn["z"][1][2], tab.errors) == (found["best"]["kpi"]["solar_kwh"], [])

    again = stoker(*GRID, "--minimize", "cost", "--where", "solar_kwh > 1000", status=1)
    assert "4 of 6 runs were done before" in again.stderr
    assert "at a time" not in again.stderr
    assert "None of the 4 finished runs meets solar_kwh > 1000." in again.stdout


def test_a_misspelt_kpi_stops_it_before_any_run(stoker):
    refused = stoker(*GRID, "--maximise", "solar_kw", status=2)
    assert refused.stderr == "--maximise 'solar_kw': there is no KPI 'solar_kw'; did you mean 'solar_kwh'?\n"

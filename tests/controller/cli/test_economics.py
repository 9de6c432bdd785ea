import pytest

from controller.site.examples import find_site
from controller.site.sections.economics import EconomicsKeys
from controller.studies.comparison.compare import Comparison, parse_days

DAYS = """
scenarios:
  cold: {simulate.duration: 2 h, plant.weather: {type: sine_day, mean: -5 degC}}
  mild: {simulate.duration: 1 h, plant.weather: {type: sine_day, mean: 8 degC}}
"""


def test_other_sites_are_compared_over_a_year_of_counted_days(stoker, tmp_path):
    text = find_site("boiler-house").read_text().replace("\nscenarios:\n", DAYS)
    (tmp_path / "old.yaml").write_text(text)
    (tmp_path / "new.yaml").write_text(text.replace("0.11 per", "0.09 per") + "\neconomics: {capital_cost: 2500}\n")
    days = ("--days=cold=100", "--days=mild=50")
    found = stoker.json("compare", "old.yaml", "new.yaml", *days, "--report=a.html", "--csv=a.csv")
    costs = {
        name: column["days"]["cold"]["kpi"]["cost"] * 12 * 100 + column["days"]["mild"]["kpi"]["cost"] * 24 * 50
        for name, column in found["scenarios"].items()
    }
    assert {name: column["yearly_cost"] for name, column in found["economics"].items()} == pytest.approx(costs)
    payback = 2500 / (costs["old.yaml"] - costs["new.yaml"])
    assert found["economics"]["new.yaml"]["payback_years"] == pytest.approx(payback)
    assert "Simple payback, years" in (tmp_path / "a.html").read_text()
    assert "payback_years,," in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize(("days", "said"), [("cold", "such as"), ("cold=nan", "such as"), ("cold=400", "366 at most")])
def test_wrong_days_are_refused(days, said):
    with pytest.raises(ValueError, match=said):
        parse_days([days])


def test_a_run_is_scaled_to_a_year_and_a_dearer_plant_never_pays_back():
    span = {"start": "2027-01-01T00:00Z", "end": "2027-01-06T00:00Z"}
    costs = {"a": 10, "b": 8, "c": 11, "d": None}
    results = {name: span | {"kpi": {"cost": cost, "co2_kg": 1}} for name, cost in costs.items()}
    keys = dict.fromkeys("bcd", EconomicsKeys(capital_cost=1500, upkeep=46)) | {"a": EconomicsKeys(capital_cost=500)}
    comparison = Comparison(results, "a", keys)
    assert comparison.yearly()["yearly_cost"] == {"a": 730, "b": 630, "c": 849, "d": None}
    assert comparison.yearly()["payback_years"] == {"a": None, "b": 10, "c": None, "d": None}
    assert "like the run" in comparison.caveats()[0]

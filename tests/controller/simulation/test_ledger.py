"""Cost and emissions by carrier and year, and their appraisal. The published figures are McDaniel's (2015)."""

from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from controller.reports.comparison import by_fuel_and_year, payback
from controller.reports.page import Chart, Table
from controller.simulation.bills import Bill, Ledger, in_all
from controller.site.sections.economics import EconomicsKeys
from controller.site.sections.tariffs import build_tariffs
from controller.studies.comparison.compare import Comparison
from controller.studies.comparison.economics import balances, break_even, never_comes
from plant_models.foundation.declarations import Problems
from tests.support.studies import result

FACTORS = {
    "electricity": (85, 458.1, 0.259, 0.567),
    "gas": (32.46, 203.68, 0.167, 0.00105),
    "lng": (79.88, 203.68, 0.167, 0.00105),
    "diesel": (89.06, 246.25, 0.200, 0.00079),
}
TARIFFS = {
    carrier: {"price": f"{price} per MWh", "co2": f"{co2} kg/MWh", "nox": f"{nox} kg/MWh", "so2": f"{so2} kg/MWh"}
    for carrier, (price, co2, nox, so2) in FACTORS.items()
} | {"money": {"price": "1 per MWh"}}
TO_LOAD = (6608, 18942, 26955, 36738, 36738)
SAVINGS = (-788_409, 529_203, 1_385_219, 2_430_343, 2_430_343)
TERMS = {"capital_cost": 27_333_771, "discount_rate": "3.1 %", "lifetime_years": [20, 30, 40, 50]}


def run(years, start="2027-01-01", last_days=None):
    """A run that buys these MWh in each year."""
    tariffs, utc = (
        build_tariffs(TARIFFS, UTC, Path(), Problems()),
        datetime.fromisoformat(f"{start}T00:00Z").timestamp(),
    )
    parts = {carrier: SimpleNamespace(joules=0.0) for year in years for carrier in year}
    bills = {carrier: Bill(carrier, [(part, "joules")], tariffs, utc) for carrier, part in parts.items()}
    ledger = Ledger(bills, tariffs, utc, UTC)
    for number, year in enumerate(years, 1):
        for carrier, mwh in year.items():
            parts[carrier].joules += mwh * 3.6e9
        if last_days and number == len(years):
            utc += last_days * 86400
        else:
            ledger.close_year(utc := round(ledger.year_ends))
    found = ledger.result(utc)
    span = {"start": found["by_year"][0]["start"], "end": found["by_year"][-1]["end"]}
    return found | span | {"kpi": in_all(found["by_carrier"])}


def compared(before, after, terms=TERMS, **span):
    keys = {"old": EconomicsKeys(), "new": EconomicsKeys(**terms)}
    return Comparison({"old": run(before, **span), "new": run(after, **span)}, "old", keys)


def store_against(fuel, efficiency):
    return compared([{fuel: load / efficiency} for load in TO_LOAD], [{"gas": 68318, "electricity": -8513}] * 5)


def saving(amounts, terms=TERMS, **span):
    return compared([{"money": amount} for amount in amounts], [{"money": 0}] * len(amounts), terms, **span)


def test_the_published_energies_give_the_published_savings_and_emissions():
    years = store_against("diesel", 0.8337).breakdowns()["new"]["by_year"]
    assert [year["cost"] for year in years] == pytest.approx(SAVINGS, rel=0.005)
    assert (years[4]["co2_kg"], years[4]["so2_kg"]) == pytest.approx((836_700, 4790), rel=0.005)
    assert years[4]["nox_kg"] == pytest.approx(-418, abs=68318 * 0.0005)  # the gas factor's rounding
    assert years[4]["by_carrier"]["electricity"]["cost"] == pytest.approx(8513 * 85)
    assert store_against("lng", 0.826).appraisal()["new"]["yearly_saving"] == pytest.approx(2_059_187, rel=0.005)


def test_the_published_savings_give_the_published_net_present_values():
    found = saving(SAVINGS).appraisal()["new"]
    published = [2_627_394, 13_827_960, 22_081_748, 28_164_032]
    assert [found[f"npv_{years}_years"] for years in (20, 30, 40, 50)] == pytest.approx(published, abs=5)
    assert round(found["payback_years"]) == 11
    undiscounted = saving(SAVINGS, {"capital_cost": 27_333_771}).appraisal()["new"]
    assert undiscounted["break_even_years"] == pytest.approx(3 + (27_333_771 - sum(SAVINGS[:3])) / SAVINGS[3])


@pytest.mark.parametrize(("days", "yearly", "notes"), [(100, 200, 1), (362, 300 * 365 / 362, 0)])
def test_a_last_part_of_a_year_counts_only_if_it_is_nearly_whole(days, yearly, notes):
    comparison = saving([100, 200, 300], {"discount_rate": "0 %", "lifetime_years": 5}, last_days=days)
    assert comparison.appraisal()["new"]["npv_5_years"] == pytest.approx(300 + 3 * yearly)
    assert sum("part of a year" in note for note in comparison.caveats()) == notes


def test_a_saving_that_still_changes_is_noted():
    assert "simulate more years" in saving(SAVINGS[:2]).caveats()[0]
    assert saving(SAVINGS).caveats() == []


def test_a_short_run_is_scaled_before_it_is_discounted():
    found = saving([10], {"capital_cost": 100, "discount_rate": "10 %"}, last_days=73).appraisal()["new"]
    assert found["npv_20_years"] == pytest.approx(50 * (1 - 1.1**-20) / 0.1 - 100)


def test_a_saving_below_the_interest_never_breaks_even():
    found = saving([3], {"capital_cost": 100, "discount_rate": "4 %"}).appraisal()["new"]
    assert never_comes("break_even_years", found)
    assert not never_comes("payback_years", found)
    assert break_even(balances(10, [20, -20, 20], 0, 5)) == 2.5


def test_a_fuel_with_no_tariff_makes_only_its_own_years_unknown():
    years = run([{"gas": 1}, {"gas": 1, "peat": 1}, {"gas": 1}], start="2028-02-29")["by_year"]
    assert [year["cost"] for year in years] == [32.46, None, 32.46]
    assert [year["end"][:10] for year in years] == ["2029-03-01", "2030-03-01", "2031-03-01"]


def test_the_page_has_the_years_and_the_course_of_the_value():
    comparison = store_against("diesel", 0.8337)
    (chart,) = (part for part in payback(comparison).parts if isinstance(part, Chart))
    course = chart.figure["data"][0]["y"]
    assert (course[0], course[50]) == pytest.approx((-27_333_771, comparison.appraisal()["new"]["npv_50_years"]))
    _, years = (part for part in by_fuel_and_year(comparison).parts if isinstance(part, Table))
    assert [row[2].text for row in years.rows[3:]] == ["2,430,539"] * 2


def test_a_simulation_has_nox_only_where_a_factor_is_given():
    plain = result("boiler-house", "kpis.twice=2 * nox_kg", duration="2 h")
    assert ("nox_kg" in plain["kpi"], plain["kpi"]["twice"]) == (False, None)
    factors = (
        "tariffs.gas.nox={unit: gNOx/kWh, monthly: [2,1,1,1,1,1,1,1,1,1,1,1]}",
        "tariffs.electricity.nox=0 g/kWh",
    )
    found = result("boiler-house", *factors, duration="2 h")
    assert found["kpi"]["nox_kg"] == pytest.approx(found["kpi"]["fuel_kwh"] * 0.002)
    assert found["by_year"][0]["cost"] == pytest.approx(found["kpi"]["cost"])
    assert found["by_carrier"]["gas"]["kwh"] == found["kpi"]["fuel_kwh"] > 0

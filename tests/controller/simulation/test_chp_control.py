"""The example `chp-borehole`, over hours and weeks."""

import random
from datetime import datetime, timedelta

import pytest

from tests.support.studies import result, simulation

SMALL_AND_HOT = ("plant.components.store.boreholes=6000", "plant.components.store.initial=77 degC")


@pytest.mark.parametrize(("step", "duration"), [("1 s", "90 min"), ("1 h", "20 d")])
def test_the_limiter_holds_a_small_hot_field_with_no_help_from_the_interlock(step, duration):
    kpi = result("chp-borehole", *SMALL_AND_HOT, start="2027-08-01", step=step, duration=duration)["kpi"]
    assert 87 < kpi["loop_max_degc"] < 89.5


def test_the_loop_is_safe_under_a_users_erratic_hourly_demand(tmp_path):
    draw, first = random.Random(1), datetime(2027, 8, 1)
    rows = [f"{first + timedelta(hours=hour)},{draw.uniform(45000, 110000):.0f}" for hour in range(24 * 21)]
    (tmp_path / "steam.csv").write_text("\n".join(["Time,Steam (lb/h)", *rows]))
    demand = f"plant.components.header.demand={{file: {tmp_path / 'steam.csv'}}}"
    found = result("chp-borehole", *SMALL_AND_HOT, demand, start="2027-08-01", step="1 h", duration="20 d")
    assert found["kpi"]["stored_mwh"] > 1000
    assert found["kpi"]["loop_max_degc"] < 90


def test_the_annual_saving_is_the_difference_in_cost_but_for_the_pumps():
    for fuel in ((), ("lng",)):
        span = {"start": "2027-04-20", "duration": "20 d", "step": "1 h"}
        store, none = (result("chp-borehole", *fuel, *more, **span)["kpi"] for more in ((), ("no-store",)))
        assert none["cost"] - store["cost"] + 85 * store["pumps_mwh"] == pytest.approx(store["annual_saving"], rel=0.01)


@pytest.mark.parametrize("store", ["pit", "aquifer", "phase-change"])
def test_another_store_takes_the_summers_heat_and_gives_it_back(store):
    found = result("chp-borehole", store, start="2027-09-01", duration="40 d", step="1 h")
    assert found["kpi"]["stored_mwh"] > found["kpi"]["to_load_mwh"] > 300
    assert found["kpi"]["loop_max_degc"] < 90
    assert found["balance_error"] < 1e-9


def planned_charge(*changes):
    """MWh by month, in the plan that is made on the first of May with the ground at 55 °C."""
    run = simulation("chp-borehole", "plan", "plant.components.store.initial=55 degC", *changes, start="2027-05-01")
    run.step()
    plan = next(runner.block.plan for runner in run.scan.program.runners if runner.name == "plan")
    months = dict.fromkeys(range(1, 13), 0.0)
    for start, end, watts in zip(plan["edges"][:360], plan["edges"][1:], plan["charge"], strict=False):
        months[datetime.fromtimestamp((start + end) / 2, run.site.keys.timezone).month] += watts * (end - start) / 3.6e9
    return months


def test_the_plan_charges_late_and_goes_round_dear_and_short_months():
    usual = planned_charge()
    dear = planned_charge("tariffs.gas.price={unit: per MWh, monthly: [32,32,32,32,32,32,32,60,32,32,32,32]}")
    short = planned_charge("control.spare_gas.values.7=5 MW")
    assert usual[5] == dear[8] == 0
    assert usual[8] == pytest.approx(8650, rel=0.01)
    assert short[8] == pytest.approx(usual[8] * 5 / 18.58, rel=0.01)
    assert min(dear[6], short[6]) > usual[6]
    assert sum(dear.values()) == pytest.approx(sum(usual.values()), rel=0.05)

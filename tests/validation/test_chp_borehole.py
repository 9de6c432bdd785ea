"""The figures in docs/validation/chp-borehole.md, on the weather of Chicopee Falls."""

from functools import cache

import pytest

from tests.support.sites import shared
from tests.support.studies import result, simulation

# Into the store, to the load and lost in MWh; the ground's highest and lowest in °C; the saving in $.
YEARS = {
    365: (44885, 6605, 4146, 41.2, 10.1, -785539),
    731: (43584, 19030, 6457, 58.4, 29.0, 541757),
    1096: (42900, 26947, 6722, 67.6, 38.8, 1387526),
    1461: (42705, 36713, 5898, 70.3, 41.4, 2430735),
    1826: (42679, 36713, 5316, 70.7, 41.7, 2430735),
}
GROUND_MWH_PER_K = 1477313 * 3.3 / 3600


def weather():
    return f"plant.weather={{type: file, path: '{shared('weather/chicopee.tmy3.csv')}'}}"


@cache
def published():
    """The result, and a row for each year."""
    run, rows = simulation("chp-borehole", "published", weather()), []
    plant = run.emulator.plant
    for last_day in YEARS:
        before, ground = plant.energy(), []
        while run.steps < 24 * last_day:
            run.step()
            ground.append(plant.components["store"].mean_temp)
        mwh = {name: (joules - before[name]) / 3.6e9 for name, joules in plant.energy().items()}
        made = mwh["high_turbine.spare_work"] + mwh["low_turbine.spare_work"]
        saving = mwh["campus.delivered"] / 0.8337 * 89.06 + made * 85 - mwh["recovery_boiler.spare_fuel"] * 32.46
        rows.append(
            (mwh["store.charged"], mwh["campus.delivered"], mwh["store.loss"], max(ground), min(ground), saving)
        )
    return run.result(), rows


def test_the_fifth_year_is_as_published():
    found, _ = published()
    kpi = found["kpi"]
    assert kpi["store_efficiency"] == pytest.approx(0.88, abs=0.04)
    assert (kpi["ground_max_degc"], kpi["ground_min_degc"]) == pytest.approx((70, 41), abs=3.5)
    assert kpi["annual_saving"] == pytest.approx(2430343, rel=0.05)
    assert kpi["too_cool_share"] == pytest.approx(0.25, abs=0.01)
    assert kpi["pumps_mwh"] == pytest.approx(785, rel=0.01)
    assert kpi["loop_max_degc"] == pytest.approx(85.9, abs=0.2)
    assert found["balance_error"] < 1e-9
    assert not found["alarms"]


def test_the_table_of_years():
    found, rows = published()
    for row, documented in zip(rows, YEARS.values(), strict=True):
        assert row[:3] == pytest.approx(documented[:3], rel=0.005)
        assert row[3:5] == pytest.approx(documented[3:5], abs=0.2)
        assert row[5] == pytest.approx(documented[5], abs=5000)
    assert found["kpi"]["annual_saving"] == pytest.approx(rows[-1][5])


def test_a_finer_mesh_moves_the_losses_little():
    fine = result("chp-borehole", "published", weather(), "plant.components.store.fineness=2")
    coarse, _ = published()
    assert fine["kpi"]["lost_mwh"] == pytest.approx(coarse["kpi"]["lost_mwh"], rel=0.05)
    assert fine["energy_kwh"]["store.loss"] == pytest.approx(coarse["energy_kwh"]["store.loss"], rel=0.05)


def test_the_limiter_keeps_a_field_of_half_the_size_under_90_degrees():
    kpi = result("chp-borehole", "published", weather(), "plant.components.store.boreholes=6000")["kpi"]
    assert 88 < kpi["loop_max_degc"] < 88.5
    assert kpi["too_cool_share"] > 0.7


def test_the_plan_saves_more_than_the_calendar_with_the_final_heat_counted():
    calendar, plan = (result("chp-borehole", "ten-years", weather(), *more) for more in ((), ("plan",)))
    kpi = calendar["kpi"]
    refill = (kpi["extra_gas_mwh"] * 32.46 - kpi["extra_power_mwh"] * 85) / kpi["stored_mwh"]
    more_left = (kpi["ground_end_degc"] - plan["kpi"]["ground_end_degc"]) * GROUND_MWH_PER_K
    cheaper = kpi["cost"] - plan["kpi"]["cost"]
    assert cheaper > more_left * refill
    assert (cheaper, more_left * refill) == pytest.approx((278e3, 212e3), abs=15e3)
    assert plan["kpi"]["ground_min_degc"] > 40
    assert plan["kpi"]["loop_max_degc"] < 90
    assert not plan["alarms"]

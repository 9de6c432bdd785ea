import pytest

from controller.site.errors import SiteError
from tests.support.studies import result, simulation


def test_a_window_counts_the_end_of_the_run():
    kpis = [f"kpis.last_{hours}={{value: gas_boiler.fuel, in: kWh, last: {hours} h}}" for hours in (2, 9)]
    whole, first = (result("boiler-house", *kpis, duration=length)["kpi"] for length in ("6 h", "4 h"))
    assert whole["last_2"] == pytest.approx(whole["fuel_kwh"] - first["fuel_kwh"])
    assert whole["last_9"] == pytest.approx(whole["fuel_kwh"])


def test_a_signal_gives_its_highest_lowest_and_final_value():
    kpis = [
        "kpis.top={highest: gas_boiler.temp, in: degF}",
        "kpis.bottom={lowest: gas_boiler.temp, in: degC, last: 1 h}",
        "kpis.lead={final: gas_boiler.temp - house.temp, in: K}",
        "kpis.twice=2 * bottom",
    ]
    run, temps = simulation("boiler-house", *kpis, duration="3 h"), []
    parts = run.emulator.plant.components
    while run.steps < run.total_steps:
        assert run.steps > 120 or run.accounts.kpis()["twice"] is None
        run.step()
        temps.append(parts["gas_boiler"].temp)
    kpi = run.result()["kpi"]
    assert kpi["top"] == pytest.approx(max(temps) * 1.8 + 32)
    assert kpi["twice"] == pytest.approx(2 * min(temps[-60:])) != pytest.approx(2 * min(temps))
    assert kpi["lead"] == pytest.approx(temps[-1] - parts["house"].temp)


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ("highest: house.temp", "`in: degC`"),
        ("highest: house.temp, in: kW", "`in: degC`"),
        ("highest: house.tmp, in: degC", "did you mean 'house.temp'"),
        ("hihgest: house.temp, in: degC", "did you mean 'highest'"),
        ("highest: house.temp, lowest: house.temp", "give one of"),
        ("value: cost, last: 1 d", "only meters count here"),
    ],
)
def test_a_kpi_that_makes_no_sense_is_refused(keys, mend):
    with pytest.raises(SiteError, match=mend):
        simulation("boiler-house", f"kpis.odd={{{keys}}}")

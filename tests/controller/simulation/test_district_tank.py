import pytest

from controller.site.errors import SiteError
from controller.site.examples import example_files
from tests.support.studies import result, simulation

TANK = "plant.components.tank"


def tank_of(*changes, **span):
    return simulation("district-tank", *changes, **span).emulator.plant.components["tank"]


@pytest.mark.parametrize(("changes", "published"), [((), 41.7), (("cold-return",), 57.4)])
def test_the_capacity_is_the_notes(changes, published):
    """The note's 4.17 MJ/m³K gives 57.34 MWh, so its own figure is met to 0.1 MWh and no closer."""
    assert tank_of(*changes).capacity / 3.6e9 == pytest.approx(published, abs=0.1)
    kpi = result("district-tank", *changes, duration="6 h")["kpi"]
    assert kpi["capacity_mwh"] == pytest.approx(tank_of(*changes).capacity / 3.6e9)


@pytest.mark.parametrize(("share", "watts"), [(100, 4250), (0, 1820), (25, 1820 + 2430 / 4)])
def test_the_loss_is_the_notes(share, watts):
    assert tank_of(f"{TANK}.initial={share} %").loss_power == pytest.approx(watts, abs=5)


def test_standing_it_loses_content_and_keeps_its_top_temperature():
    run = simulation("district-tank", f"{TANK}.initial=100 %", "control.out_of_service.dates=[]", duration="1 d")
    tank = run.emulator.plant.components["tank"]
    run.run()
    assert (tank.capacity - tank.content) / 3.6e6 == pytest.approx(24 * 4.25, rel=0.25)  # the valve takes a minute
    assert tank.loss / 3.6e6 == pytest.approx(24 * 4.25, rel=0.005)
    assert tank.top_temp == pytest.approx(90)


def test_own_formulas_replace_the_losses_and_are_checked():
    assert tank_of("own-losses").loss_power == pytest.approx(1.2 * tank_of().loss_power + 1500)
    with pytest.raises(SiteError, match=r"(?s)loss_full.*did you mean 'ambient'"):
        tank_of(f"{TANK}.loss_full=60 W/K * (top - ambiant)")
    with pytest.raises(SiteError, match="a power is needed"):
        tank_of(f"{TANK}.loss_empty=top - ambient")


def test_the_capacity_follows_a_column_of_a_file(tmp_path):
    (tmp_path / "return.csv").write_text("Time;Return [°F]\n2027-01-11 00:00;122,0\n2027-01-11 12:00;95,0\n")
    found = result("district-tank", f"{TANK}.bottom={{file: '{tmp_path / 'return.csv'}'}}", duration="1 d")
    assert found["kpi"]["capacity_mwh"] == pytest.approx((41.7 + 57.34) / 2, abs=0.2)
    assert found["balance_error"] < 1e-9


@pytest.mark.parametrize("start", ["2027-02-08", "2027-07-03"])
@pytest.mark.parametrize(("electric", "gas"), [(0, 0), (100, 100)])
def test_the_supply_holds_whatever_is_wanted_of_the_sources(start, electric, gas):
    wanted = f"control.electric_wanted.value={electric} %", f"control.gas_wanted.value={gas} %"
    run, supplies = simulation("district-tank", *wanted, start=start, duration="3 d"), []
    network = run.emulator.plant.components["network"]
    run.run(lambda: supplies.append(network.inlet_temp))
    assert 85 < min(supplies) <= max(supplies) < 90.01
    assert network.delivered == pytest.approx(network.wanted, rel=1e-3)


def test_a_network_with_no_source_empties_the_store_and_goes_short():
    trips = [f"faults.{name}={{on: {name}_boiler, kind: stuck, size: 0 %}}" for name in ("electric", "gas")]
    found = result("district-tank", *trips, duration="1 d")
    assert found["kpi"]["heat_mwh"] == pytest.approx(41.7 / 2, rel=0.01)
    assert found["kpi"]["unmet_mwh"] > 50
    assert "supply_cool" in str(found["alarms"])


def test_the_prices_belong_to_the_example():
    assert [path.name for path in example_files("district-tank")] == ["district-tank.yaml", "made-up-prices.csv"]


@pytest.mark.parametrize("days", ["spring-clocks", "autumn-clocks"])
def test_prices_run_through_a_clock_change_and_are_worth_following(days):
    by_clock, by_price = (result("district-tank", days, *rule)["kpi"] for rule in ((), ("by-price",)))
    assert by_price["cost"] < by_clock["cost"]
    assert by_price["unmet_mwh"] < 1e-3

import pytest
import stoker as api

HEALTHY = {
    "outdoor_temp": 0,
    "collector_temp": 10,
    "tank_temp": "40 degC",
    "room_temp": 20,
    "supply_temp": 45,
    "heating_flow": True,
}


@pytest.fixture
def house(stoker_rig):
    return stoker_rig("boiler-house").set(**HEALTHY).advance("1 min")


def test_readings_that_are_set_drive_the_real_control(house):
    assert (house["supply_target"], house["tank_temp"], house["heating_pump"]) == (55, 104, True)
    assert house["burner"] == house["burner.command"] > 50
    assert (house.source("burner"), house.alarms) == ("control", {})
    assert house.reason("burner").startswith("boiler control: ")
    assert "outdoor temperature" in house.reason("heating_season")
    assert house.time.isoformat() == "2027-01-11T00:01:00+01:00"

    house.set(supply_temp=96).advance()
    assert (house["burner"], house.source("burner")) == (0, "interlock")
    assert "overheat protection" in house.reason("burner")
    assert list(house.alarms) == ["interlock.boiler_overheat"]


def test_a_reading_is_bad_until_it_is_set_and_after_none(stoker_rig):
    rig = stoker_rig("boiler-house").advance("10 s")
    assert (rig["supply_temp"], rig["burner"]) == (None, 0)
    assert rig.set(**HEALTHY).advance("5 s")["burner"] > 0
    assert rig.set(supply_temp=None).advance()["burner"] == 0


def test_timers_run_on_the_virtual_clock_from_the_scan_that_sees_a_change(house):
    house.set(room_temp=15).advance("1 h")
    assert "house_cold" not in house.alarms
    assert house.advance().alarms["house_cold"] == "The house is getting cold."
    assert house.advance("0.25 s").time.microsecond == 250_000


def test_a_silent_device_keeps_its_outputs_until_the_fault_is_cleared(house):
    house.fault("boiler:silent").advance("1 min")
    assert (house["burner.command"], house["supply_temp"]) == (0, None)
    assert house["burner"] > 0
    assert "device_lost.boiler" in house.alarms
    assert house.clear_fault("boiler:silent").advance("5 s").alarms == {}


def test_a_fault_counts_from_now(house):
    house.fault("room_temp:stuck=3@10s+5s")
    assert [house.advance(span)["room_temp"] for span in ("9 s", "1 s", "5 s")] == [20, 3, 20]


def test_an_output_that_is_changed_at_the_device_is_put_back(house):
    assert house.set(solar_pump=True)["solar_pump"] is True
    assert house.advance("3 min")["solar_pump"] is False


def test_an_operator_overrides_adjusts_and_acknowledges(stoker_rig):
    rig = stoker_rig("boiler-house", set={"interlocks.boiler_overheat.latch": True}).set(**HEALTHY).advance("5 s")
    assert rig.override("burner", 30, "1 min").advance("59 s")["burner"] == 30
    assert rig.advance().source("burner") == "control"
    assert rig.override("burner", 30).override("burner", None).advance().source("burner") == "control"
    assert rig.set(outdoor_temp=12).adjust("heating_limit", "10 degC").advance()["heating_season"] is False
    assert rig.adjust("heating_limit", None).advance()["heating_season"] is True

    rig.set(supply_temp=99).advance().set(supply_temp=40).advance("1 min")
    assert rig.source("burner") == "interlock"
    assert rig.acknowledge("boiler_overheat").advance().source("burner") == "control"


@pytest.mark.parametrize("name", ["boiler-house", "heat-pump-tank"])
def test_with_its_plant_a_rig_follows_the_simulation(stoker_rig, name):
    site = api.load(name, set={"simulate.settle": "1 h"})
    last = api.simulate(site, "3 h").table.iloc[-1]
    rig = stoker_rig(site, plant=True).advance(f"{3 * 3600 - site.keys.simulate.step} s")
    names = [name for name in last.dropna().index if name not in site.inventory.rules]
    assert {name: rig[name] for name in names} == dict(last[names])
    assert rig.time == last.name


def test_a_reading_of_the_plant_can_be_held_and_let_go(stoker_rig):
    rig = stoker_rig("boiler-house", plant=True).advance("2 h")
    assert rig["room_temp"] == pytest.approx(rig.signal("house.temp"), abs=0.3)
    assert rig.set(room_temp=30).advance()["room_temp"] == 30
    assert rig.unset("room_temp").advance()["room_temp"] == pytest.approx(rig.signal("house.temp"), abs=0.3)
    rig.fault("pump_valve:stuck=0%").advance("5 min")
    assert (rig["burner"], "proof_failed.heating_pump" in rig.alarms) == (0, True)


def test_a_site_with_no_plant_needs_none(stoker_rig, site):
    assert stoker_rig(site).set(supply=45).advance("1 s")["burner"] == 50
    with pytest.raises(api.SiteError, match="has no `plant`"):
        stoker_rig(site, plant=True)


def test_a_schedule_follows_the_start(stoker_rig):
    rig = stoker_rig("boiler-house", start="2027-07-05 11:58", step="1 min").set(**HEALTHY | {"outdoor_temp": 25})
    assert [rig.advance()["heating_pump"] for _ in range(2)] == [False, True]


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda rig: rig["burnr"], "did you mean 'burner'"),
        (lambda rig: rig.set(room_tmp=1), "did you mean 'room_temp'"),
        (lambda rig: rig.set(room_temp="3 kW"), "is a power"),
        (lambda rig: rig.set(room_temp=5000), "can only show"),
        (lambda rig: rig.set(burner=None), "boiler:silent"),
        (lambda rig: rig.advance(60), "needs a unit"),
        (lambda rig: rig.advance("0 s"), "more than zero"),
        (lambda rig: rig.reason("room_temp"), "is no output"),
        (lambda rig: rig.override("burner", 150), "outside the range"),
        (lambda rig: rig.override("burner", 50, "48 h"), "max_override"),
        (lambda rig: rig.set(heating_limit=15), "with `adjust`"),
        (lambda rig: rig.adjust("firing", 1), "no adjustable block"),
        (lambda rig: rig.acknowledge("house_cold"), "no alarm 'house_cold' stands"),
        (lambda rig: rig.clear_fault("boiler:silent"), "no fault"),
        (lambda rig: rig.fault("heating_pump:stuck"), "cannot have the fault"),
    ],
)
def test_a_mistake_in_a_test_is_named(house, act, cause):
    with pytest.raises(ValueError, match=cause):
        act(house)


def test_a_refused_set_changes_nothing(house):
    with pytest.raises(ValueError, match="no point 'roof'"):
        house.set(room_temp=7, roof=1)
    assert house.advance()["room_temp"] == 20


def test_a_read_back_can_be_held_and_the_writes_are_listed(stoker_rig, site):
    points = "devices.panel.points"
    changes = {f"{points}.firing_is": {"table": "input", "address": 1, "unit": "%"}}
    rig = stoker_rig(site, (), changes | {f"{points}.burner.output.read_back": "firing_is"}).set(supply=45)
    assert (rig.advance("5 s")["firing_is"], rig.writes("burner")) == (50, [50])
    assert "write_failed.burner" in rig.set(firing_is=10).advance("2 min").alarms
    assert (rig["firing_is"], len(rig.writes("burner")) > 1) == (10, True)
    assert rig.unset("firing_is").advance()["firing_is"] == 50


def test_a_loaded_site_takes_no_more_changes(stoker_rig):
    with pytest.raises(ValueError, match="cannot be changed"):
        stoker_rig(api.load("boiler-house"), set={"scan": "2 s"})


def test_nothing_is_reported_before_the_first_scan(stoker_rig):
    with pytest.raises(ValueError, match=r"call advance\(\) first"):
        stoker_rig("boiler-house").reason("burner")

"""The sequences follow a plan, and keep their own safety under one that is wrong or missing."""

import pytest

from controller.blocks.predictive_heating import PredictiveHeating
from controller.site.errors import SiteError
from tests.support.rig import SWITCH, TEMP

HOUR, DAY = 3600, 86400
SWITCHED = {"table": "coil", "output": {}}
TEMPS = {"outdoor_temp": 0, "hall_room_temp": 20, "hall_supply_temp": 35, "buffer_top_temp": 50}
TEMPS |= {"water_top_temp": 54, "water_bottom_temp": 30}
POINTS = dict.fromkeys(TEMPS, TEMP) | dict.fromkeys(("hall_pump", "water_pump", "water_rod", "hp_enable"), SWITCHED)
POINTS |= {name: {"unit": "%", "output": {}} for name in ("hall_valve", "boiler")}
POINTS |= {
    "hp_setpoint": TEMP | {"output": {}},
    "hp_fault": SWITCH,
    "grid_power": {"unit": "kW"},
    "grid_contact": SWITCH,
}
USE = {
    "hall": {"sequence": "heating_circuit", "hours": {"daily": "00:00-24:00"}, "design_supply": "50 degC"},
    "buffer": {"sequence": "buffer"},
    "water": {"sequence": "hot_water"},
    "hp": {"sequence": "heat_pump", "highest": "65 degC"},
    "boilers": {"sequence": "cascade", "units": ["boiler"]},
    "pv": {"sequence": "pv_surplus", "loads": {"hp": {"power": "3 kW"}}},
    "grid": {"sequence": "power_limit", "loads": {"water": {"power": "6 kW"}}},
}
PLAN = {
    "sequence": "plan",
    "circuits": {"hall": {"output": "20 kW"}},
    "stores": {"buffer": {"volume": "500 l"}, "water": {"volume": "300 l", "rod": "6 kW"}},
    "heat_pumps": {"hp": {"output": "12 kW"}},
    "cascades": {"boilers": {"output": "30 kW"}},
}
BUFFER = {"buffer": {"volume": "500 l"}}
TARIFFS = {"electricity": {"price": "0.3 per kWh"}, "gas": {"price": "0.1 per kWh"}}
NOTHING = {"hall": 20.0, "hp": 0.0, "boilers": 0.0, "water": 0.0, "water_rod": 0.0, "water_disinfect": False}


@pytest.fixture
def says(monkeypatch):
    """The plan's parts, which the test makes up."""
    parts = {}
    monkeypatch.setattr(PredictiveHeating, "part", lambda self, name, tick: parts.get(name))
    return parts


@pytest.fixture
def room(rig, says):
    def build(plan=PLAN, points=POINTS, **changes):
        use = {name: given | changes.get(name, {}) for name, given in USE.items() if changes.get(name, {}) is not None}
        plant = rig(points, use=use | ({"plan": plan} if plan else {}), tariffs=TARIFFS)
        return plant.set(**TEMPS).at("2027-01-11 12:00").run(600, 60)

    return build


def test_with_no_value_from_the_plan_every_output_is_as_without_one(room):
    def writes(plant):
        for hour in range(16):
            temps = {"buffer_top_temp": 60 - 7 * (hour % 5), "water_top_temp": 57 - 3 * (hour % 4)}
            plant.run(HOUR, 120, **temps, hall_room_temp=18 + hour % 3, grid_power=4 - hour, outdoor_temp=4 - hour)
        return plant.writes

    hp = {"bivalence": "-3 degC", "cheap_below": 0.35, "backup_fuel": "gas"}
    alone = writes(room(None, hp=hp))
    assert {"hp_enable", "boiler", "water_pump", "hall_valve"} <= {name for _, name, _ in alone}
    assert writes(room(hp=hp)) == alone


class TestCircuit:
    def test_it_follows_the_plan_within_its_limits_and_goes_back_to_its_curve(self, room, says):
        plant = room()
        curve = plant["hall_supply_target"]
        for planned, wanted in ((30.0, 30), (95.0, 54), (-5.0, 20), (None, curve)):
            says["hall"] = planned
            assert plant.step()["hall_supply_target"] == pytest.approx(wanted)

    def test_a_cold_room_gets_the_curve_until_it_is_warm(self, room, says):
        plant, says["hall"] = room(), 20.0
        assert plant.step(hall_room_temp=19.2)["hall_supply_target"] == 20
        assert plant.step(hall_room_temp=18.9).step(hall_room_temp=19.8)["hall_supply_target"] > 40
        assert plant.step(hall_room_temp=20.1)["hall_supply_target"] == 20

    def test_a_hot_room_gets_no_more_than_the_curve(self, room, says):
        plant, says["hall"] = room(), 54.0
        assert plant.step(hall_room_temp=24.5)["hall_supply_target"] < 30

    def test_frost_protection_outranks_the_plan(self, room, says):
        says |= NOTHING
        plant = room().run(60, 10, hall_supply_temp=4)
        assert (plant["hall_pump"], plant["hall_valve"]) == (True, 100)


class TestSources:
    def test_the_heat_pump_stores_heat_up_to_its_highest(self, room, says):
        says |= {"hp": 0.5, "buffer": 58.0}
        plant = room().run(900, 60)
        assert (plant["hp_enable"], plant["hp_setpoint"], plant["boiler"]) == (True, 59, 0)
        says["buffer"] = 200.0
        assert plant.run(900, 60)["hp_setpoint"] == 65

    def test_a_rest_waits_for_the_shortest_run(self, room, says):
        plant = room().run(1800, 60)
        says |= {"hp": 0.5, "buffer": 58.0}
        assert plant.run(180, 60)["hp_enable"]
        says["hp"] = 0.0
        assert plant.run(600, 60)["hp_enable"]
        assert not plant.run(300, 60)["hp_enable"]

    def test_a_plan_that_rests_every_source_cannot_leave_the_buffer_cold(self, room, says):
        says |= NOTHING | {"hall": 45.0}
        plant = room().run(2 * HOUR, 60, buffer_top_temp=43)
        assert (plant["hp_enable"], plant["boiler"]) == (False, 0)
        assert plant.run(300, 60, buffer_top_temp=41)["hp_enable"]
        assert plant.run(2400, 60)["boiler"] > 0

    @pytest.mark.parametrize("hot_water", [True, False])
    def test_a_rest_waits_for_the_end_of_a_hot_water_charge(self, room, says, hot_water):
        says |= NOTHING | {"hall": 54.0}
        plant = room(hp={"hot_water": hot_water, "highest": "56 degC"}).run(HOUR, 60, buffer_top_temp=52)
        assert not plant["hp_enable"]
        assert plant.run(HOUR, 60, water_top_temp=45)["hp_enable"] is hot_water

    def test_the_boiler_runs_when_it_is_planned_and_when_the_heat_pump_fails(self, room, says):
        says |= NOTHING | {"hall": 45.0, "boilers": 0.4}
        assert room().run(600, 60, buffer_top_temp=43)["boiler"] > 0
        says |= {"hp": 1.0, "boilers": 0.0}
        plant = room().run(600, 60, buffer_top_temp=43)
        assert plant["boiler"] == 0
        assert plant.run(300, 60, hp_fault=True)["boiler"] > 0

    def test_boilers_by_themselves_rest_until_the_water_is_short(self, room, says):
        says |= NOTHING | {"hall": 45.0}
        points = {name: keys for name, keys in POINTS.items() if not name.startswith("hp_")}
        plant = room(PLAN | {"heat_pumps": None}, points, hp=None, pv=None)
        assert plant.run(HOUR, 60, buffer_top_temp=43)["boiler"] == 0
        assert plant.run(300, 60, buffer_top_temp=41)["boiler"] > 0
        assert plant.run(HOUR, 60, buffer_top_temp=62)["boiler"] == 0
        assert plant.run(300, 60, water_top_temp=45)["boilers_released"]

    def test_sg_ready_blocks_for_two_hours_at_most(self, room, says):
        says |= NOTHING
        points = {name: keys for name, keys in POINTS.items() if name not in ("hp_enable", "hp_setpoint")}
        plant = room(points=points | {"hp_sg_1": SWITCHED, "hp_sg_2": SWITCHED})
        assert plant.run(HOUR, 60)["hp_sg_1"]
        assert not plant.run(HOUR, 60)["hp_sg_1"]
        says |= {"hp": 1.0, "buffer": 55.0}
        assert plant.run(900, 60)["hp_sg_2"]

    def test_pv_boosts_only_while_there_is_no_plan(self, room, says):
        plant = room().run(600, 60, grid_power=-9)
        assert plant["hp_boost"]
        says["hp"] = 0.0
        assert not plant.step()["hp_boost"]
        assert "the plan decides when hp stores heat" in plant.reason("hp_boost")

    def test_pv_still_boosts_a_load_that_is_outside_the_plan(self, room, says):
        says |= NOTHING | {"grid": 0.0}
        plan, pv = PLAN | {"stores": BUFFER}, {"loads": {"water": {"power": "6 kW"}}}
        assert room(plan, water={"plan": "none"}, pv=pv).run(600, 60, grid_power=-9)["water_boost"]


class TestHotWater:
    def test_a_plan_cannot_hold_a_charge_back(self, room, says):
        says |= NOTHING
        assert room().run(300, 60, water_top_temp=49, buffer_top_temp=65)["water_pump"]

    def test_the_zero_that_means_no_charge_is_no_set_point(self, room, says):
        says |= NOTHING
        assert "7 °C" not in room().reason("water_below_plan")

    def test_a_planned_charge_stops_at_the_boost_temperature(self, room, says):
        says |= NOTHING | {"water": 99.0}
        plant = room().run(300, 60, buffer_top_temp=75)
        assert (plant["water_pump"], plant["water_rod"], plant["water_demand"]) == (True, False, 73)
        assert not plant.run(300, 60, water_top_temp=66, water_bottom_temp=64)["water_pump"]

    def test_a_charge_that_the_plan_drops_is_finished_within_an_hour(self, room, says):
        says |= NOTHING | {"water": 55.0}
        plant = room().run(300, 60, buffer_top_temp=75)
        says.clear()
        assert plant.run(3000, 60)["water_pump"]
        assert not plant.run(900, 60)["water_pump"]

    def test_a_planned_rod_obeys_the_grid_operator_and_needs_its_sensors(self, room, says):
        says |= NOTHING | {"water": 60.0, "water_rod": 1.0}
        plant = room()
        assert (plant["water_rod"], plant["water_pump"]) == (True, False)
        assert not plant.run(120, 60, grid_contact=True)["water_rod"]
        assert plant.run(600, 60, grid_contact=False)["water_rod"]
        assert not plant.run(120, 60, water_top_temp=None)["water_rod"]


class TestDisinfection:
    def runs(self, plant, days, plan=lambda day: None):
        """Heat the tank whenever it asks. Return the days from now on which it did."""
        start, ran = plant.now, []
        for _ in range(days * 24):
            plan((plant.now - start) / DAY)
            temp = 63 if plant["water_disinfecting"] else 54
            if plant.step(HOUR, water_top_temp=temp, water_bottom_temp=temp)["water_disinfecting"] and temp < 60:
                ran.append((plant.now - start) / DAY)
            assert "water_overdue" not in plant.alarms
        return pytest.approx(ran, abs=0.15)

    def test_the_plan_chooses_the_time_after_a_first_pass_in_the_window(self, room, says):
        assert self.runs(room(), 9, lambda day: says.update(water_disinfect=6.8 < day < 6.9)) == [0.55, 6.85]

    def test_it_runs_in_time_if_the_plan_never_asks(self, room, says):
        says |= NOTHING
        assert self.runs(room(), 9) == [0.55, 7.55]

    def test_it_runs_in_time_if_the_plan_is_lost_after_the_window(self, room, says):
        ran = self.runs(room(), 14, lambda day: says.update(water_disinfect=5 < day < 5.1 if day < 9 else None))
        assert ran == [0.55, 5.05, 12.05]

    def test_a_plan_that_always_asks_gets_two_runs_a_week(self, room, says):
        says["water_disinfect"] = True
        assert self.runs(room(), 7) == [0.55, 4.15]


@pytest.mark.parametrize(
    ("plan", "changes", "message"),
    [
        ({"circuits": []}, {}, "add `hall: {output: ...}` under `circuits`"),
        ({"cascades": None, "heat_pumps": None}, {}, "list its heat sources"),
        ({"stores": BUFFER}, {}, "add `water: {volume: ...}` under `stores`, or give water `plan: none`"),
        ({"stores": BUFFER | {"water": {"volume": "300 l"}}}, {}, "water has a rod; under `stores`, give its power"),
        ({"stores": PLAN["stores"] | {"buffer": {"volume": "1 m³", "rod": "3 kW"}}}, {}, "drives a rod in buffer"),
        ({"heat_pumps": {"hpp": {"output": "9 kW"}}}, {}, "no `heat_pump` called 'hpp'; did you mean 'hp'"),
        ({"circuits": {"hal": {"output": "9 kW"}}}, {}, "no `heating_circuit` called 'hal'; did you mean 'hall'"),
        ({}, {"water": {"plan": "none"}}, "water is not under this plan; take it out of `stores`"),
        ({}, {"hp": {"plan": "none"}, "boilers": {"backs_up": "none"}}, "take it out of `heat_pumps`"),
        ({"heat_pumps": None}, {"hp": {"plan": "none"}}, "would run it ahead of hp"),
        ({"cascades": None}, {}, "add `boilers: {output: ...}` under `cascades`"),
        ({}, {"hall": {"predictive": True}}, "say `plan: none`"),
        ({}, {"hall": {"plan": "none"}}, "take it out of `circuits`"),
    ],
)
def test_a_plan_that_does_not_match_the_site_is_refused(room, plan, changes, message):
    with pytest.raises(SiteError, match=message):
        room(PLAN | plan, **changes)


def test_an_unmixed_floor_cannot_share_a_planned_buffer_with_hot_water(room):
    def points(*without):
        return {name: keys for name, keys in POINTS.items() if name not in without}

    floor = {"emitter": "floor"}
    with pytest.raises(SiteError, match="no mixing valve, it gets no heat while buffer is hot for water"):
        room(points=points("hall_valve"), hall=floor)
    assert room(None, points("hall_valve"), hall=floor)["hall_heating"]
    assert room(points=points("hall_valve", "water_pump"), hall=floor)["hall_heating"]

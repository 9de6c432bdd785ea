"""`predictive_heating` with the water that its zones share."""

import numpy as np
import pytest

from controller.site.errors import SiteError
from tests.support.cottage import FLAT, WEEK, WithMixer
from tests.support.flats import Flats, Rooms
from tests.support.rig import TEMP


def flats(folder, **keys):
    return Flats(folder, Rooms(2, seed=6), **{"horizon": "24 h"} | keys)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    return flats(tmp_path_factory.mktemp("learnt"), price=FLAT).live(WEEK)


def openings(plant, hours):
    return np.stack(plant.last(hours, "opening")).T


class TestCurve:
    def test_while_it_learns_the_water_is_warmer_in_colder_weather(self, tmp_path):
        plant, waters = flats(tmp_path), []
        for outdoor in (10, 0, -10, -40):
            waters.append(plant.run(7200, 600, outdoor=outdoor, room_0=20.1, room_1=20.1)["supply"])
        assert 25 < waters[0] < waters[1] < waters[2] < waters[3] <= 45
        assert plant["heating"] == "learning"
        assert "it follows the reset curve" in plant.reason("supply")

    def test_a_stated_curve_is_kept(self, tmp_path):
        plant = flats(tmp_path, supply={"drives": "supply", "feed_forward": "31 degC"}).live(24, planning=False)
        assert plant["supply"] == 31

    def test_its_own_flattens_while_the_valves_throttle_and_survives_a_restart(self, tmp_path):
        plant = flats(tmp_path).live(72, planning=False)
        assert plant.last(24, "water").mean() < plant.last(72, "water")[:144].mean() - 2
        assert plant.temps(48).min() >= 19.8
        before = plant["supply"]
        assert plant.restart().live(2, planning=False)["supply"] == pytest.approx(before, abs=1)

    def test_its_own_steepens_while_a_zone_is_cold_with_its_valve_open(self, tmp_path):
        plant = flats(tmp_path).run(7200, 600, outdoor=5, room_0=19.0, room_1=20.1)
        before = plant["supply"]
        assert plant.run(6 * 3600, 600)["supply"] > before + 3

    def test_with_no_zone_in_sight_the_set_point_is_safe(self, tmp_path):
        plant = flats(tmp_path).live(1)
        plant.lost = {"room_0"}
        assert (plant.live(1).source("supply"), plant.source("room_0_valve")) == ("control", "safe")
        plant.lost = {"room_0", "room_1"}
        assert (plant.live(1).source("supply"), plant["supply"]) == ("safe", 35)


def limited(folder, ends=(20, 45), own=(), **keys):
    """Both rooms are cold, and the first has these `own` keys."""
    points = {"supply": TEMP | {"output": {"safe": ends[0], "range": ends}}, "limit": TEMP, "damp": {"unit": "%"}}
    zones = {name: {"measured": name, "drives": f"{name}_valve"} for name in ("room_0", "room_1")}
    zones["room_0"] |= dict(own)
    return flats(folder, points=points, zones=zones, **keys).set(outdoor=-10, room_0=19, room_1=19)


class TestLimits:
    def test_the_last_highest_holds_while_it_is_lost(self, tmp_path):
        plant = limited(tmp_path, own={"highest": "limit"})
        assert plant.run(7200, 600, limit=None)["supply"] == 20
        assert plant.run(7200, 600, limit=35)["supply"] == 35
        assert "held back by its `highest` in room_0" in plant.reason("supply")
        assert plant.run(7200, 600, limit=None)["supply"] == 35

    def test_a_valve_shuts_on_water_that_cannot_be_cool_enough_for_its_floor(self, tmp_path):
        plant = limited(tmp_path, (45, 70), {"surface_limit": "29 degC"}).run(7200, 600)
        assert plant.opening() == pytest.approx([0, 1], abs=0.01)
        assert "the floor's limit holds it back" in plant.reason("room_0_valve")

    def test_a_floor_with_no_valve_holds_the_water_back(self, tmp_path):
        plant = limited(tmp_path, own={"surface_limit": "29 degC", "surface": "limit", "drives": []})
        assert plant.run(7200, 600, limit=25)["supply"] > 35
        assert plant.run(600, 600, limit=29)["supply"] == 20

    def test_a_valve_shuts_on_water_below_the_dew_point(self, tmp_path):
        plant = limited(tmp_path, (7, 45), {"humidity": "damp"}, cooling=True)
        plant.run(7200, 600, outdoor=30, room_0=26, room_1=26, damp=70)
        assert (plant["supply"], *plant.opening()) == pytest.approx((22.1, 1, 1), abs=0.1)
        assert plant.override("supply", 15).run(1200, 600).opening() == pytest.approx([0, 1], abs=0.01)

    def test_a_lost_humidity_stops_only_its_own_zone(self, tmp_path):
        plant = limited(tmp_path, (7, 45), {"humidity": "damp"}, cooling=True)
        plant.run(7200, 600, outdoor=30, room_0=26, room_1=26, damp=None)
        assert plant.opening() == pytest.approx([0, 1], abs=0.01)
        assert plant["supply"] < 15

    def test_pulses_stay_below_the_highest(self, tmp_path):
        plant = WithMixer(tmp_path, least="50 %", highest="35 degC").set(outdoor=-10, room=19)
        assert max(plant.step(300)["supply"] for _ in range(24)) == 35


class WithWarmSource(Flats):
    def __getitem__(self, name):
        return max(super().__getitem__(name), 33) if name == "supply" else super().__getitem__(name)


class WithOneValve(Flats):
    def opening(self):
        return np.array([1.0, self["room_1_valve"] / 100])


def test_the_curve_of_one_zone_does_not_overheat_another_that_has_no_valve(tmp_path):
    zones = {"room_0": {"measured": "room_0"}, "room_1": {"measured": "room_1", "drives": "room_1_valve"}}
    temps = WithOneValve(tmp_path, Rooms(2, seed=6), zones=zones).live(72, planning=False).temps(72)
    assert 19.7 < temps.min() < temps.max() < 23


@pytest.mark.slow
class TestPlan:
    @pytest.mark.parametrize("measured", [None, "water"])
    def test_a_source_that_stays_above_its_set_point_overheats_no_room(self, tmp_path, learnt, measured):
        plant = WithWarmSource(tmp_path, Rooms(2, seed=6), supply={"drives": "supply", "measured": measured})
        temps = plant.go_on_from(learnt).live(60).temps(60)
        assert 19.8 < temps.min() < temps.max() < 23

    def test_valves_shut_in_the_peak_unless_a_sensor_shows_cool_water(self, tmp_path, learnt):
        blind, seeing = (
            flats(tmp_path, supply={"drives": "supply", "measured": each}).go_on_from(learnt).live(19)
            for each in (None, "water")
        )
        assert (blind["supply"], blind.opening().max()) == (20, 0)
        assert (seeing["supply"], seeing.opening().max() > 0.5) == (20, True)

    def test_it_learns_that_the_source_is_too_small_to_reach_its_set_point(self, tmp_path):
        rooms, supply = Rooms(1, seed=6, source=25.0), {"drives": "supply", "measured": "water"}
        zones = {"room_0": {"measured": "room_0", "drives": "room_0_valve", "heat": "heat"}}
        plant = Flats(tmp_path, rooms, supply=supply, zones=zones).live(WEEK)
        plant.weather = lambda: (-8.0, 0.0)
        course = plant.live(4).block.plan["zones"]["room_0"]
        later = np.multiply(course["shares"], course["most"])[4:]
        assert later.max() == pytest.approx(25 * rooms.area.sum(), rel=0.03)

    def test_a_valve_that_is_held_shut_asks_for_no_water(self, tmp_path, learnt):
        plant = flats(tmp_path, price=FLAT).go_on_from(learnt).override("room_0_valve", 0, 86400).live(23)
        assert plant.last(23, "water").max() < 32
        assert plant.last(23, "room_1").min() > 19.8

    def test_a_lost_supply_sensor_raises_the_alarm(self, tmp_path, learnt):
        plant = flats(tmp_path, supply={"drives": "supply", "measured": "water"}).go_on_from(learnt).live(1)
        plant.lost = {"water"}
        assert plant.live(8)["heating"] == "fallback"
        assert "without a good reading of water" in plant.trouble
        assert plant.temps(8).min() > 19.8

    def test_a_metered_zone_learns_again_once_it_is_given_the_supply(self, tmp_path):
        def one_room(**keys):
            zones = {"room_0": {"measured": "room_0", "drives": "room_0_valve", "heat": "heat"}}
            return Flats(tmp_path, Rooms(1, seed=6, floors=False), zones=zones, horizon="24 h", **keys)

        plant = one_room().go_on_from(one_room(supply=None).set(supply=55).live(WEEK + 17)).live(48)
        assert plant["heating"] == "learning"
        assert plant.temps(48).min() > 19.7

    def test_the_water_is_just_warm_enough_for_the_fullest_valve(self, tmp_path, learnt):
        plant = flats(tmp_path, price=FLAT).go_on_from(learnt).live(24)
        assert (plant["heating"], plant.alarms) == ("predictive", {})
        assert np.median(openings(plant, 24).max(axis=0)) > 0.95
        assert plant.temps(24).min() >= 19.9
        assert "needs this water" in plant.reason("supply")
        assert list(plant.block.chart()[-1]["series"]) == ["supply"]

    def test_that_saves_at_a_flat_price(self, tmp_path, learnt):
        curve = {"drives": "supply", "feed_forward": "32 degC"}
        planned = flats(tmp_path, price=FLAT).go_on_from(learnt).live(96)
        plain = flats(tmp_path, price=FLAT, shadow=True, supply=curve).go_on_from(learnt).live(96)
        assert planned.last(96, "cost").sum() < 0.95 * plain.last(96, "cost").sum()

    def test_a_zone_that_falls_back_gets_the_curve(self, tmp_path, learnt):
        plant = flats(tmp_path, points={"room_1": TEMP | {"fallback": "20 degC"}}).go_on_from(learnt).live(1)
        plant.lost = {"room_1"}
        assert plant.live(20)["heating"] == "mixed"
        assert plant.last(19, "water").min() > 23  # also through the peak, in which the plan would stop the heating
        assert plant.temps(20).min() > 19.5

    def test_the_meters_give_the_heat_pumps_own_cop(self, tmp_path):
        plant = flats(tmp_path, heat="heat", power="power", price=FLAT).live(WEEK)
        plan = plant.block.plan
        watts = sum(
            np.multiply(course["shares"], course["most"]) * plant.block.zones[name].watts
            for name, course in plan["zones"].items()
        )
        lift = np.subtract(plan["supply"], plan["outdoor"])[:6]
        assert watts[:6] / plan["electricity"][:6] == pytest.approx(8.77 - 0.15 * lift + 0.000734 * lift**2, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"supply": {}}, "give `drives`, the set-point of the source's water"),
        ({"supply": {"drives": "room_0_valve"}}, "must be a temperature set-point"),
        ({"cooling": True, "supply": {"range": ["35 degC", "55 degC"]}}, "must reach below 26 °C"),
        ({"supply": None, "humidity": "50 %"}, "give `supply`"),
        ({"surface": "water"}, "move this under `zones`"),
        ({"zones": {"a": {"measured": "room_0", "neighbours": "b"}}}, "there is no other zone 'b'"),
        ({"zones": {"supply": {"measured": "room_0"}}}, "other than"),
    ],
)
def test_keys_that_make_no_sense_are_refused(tmp_path, keys, mend):
    with pytest.raises(SiteError, match=mend):
        flats(tmp_path, **keys)

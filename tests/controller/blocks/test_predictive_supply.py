"""`predictive_heating` with the water that its zones share."""

import numpy as np
import pytest

from controller.site.errors import SiteError
from tests.support.cottage import FLAT, WEEK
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


@pytest.mark.slow
class TestPlan:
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
        ({"supply": None, "humidity": "50 %"}, "give `supply`"),
        ({"surface": "water"}, "move this under `zones`"),
        ({"zones": {"a": {"measured": "room_0", "neighbours": "b"}}}, "there is no other zone 'b'"),
        ({"zones": {"supply": {"measured": "room_0"}}}, "other than"),
    ],
)
def test_keys_that_make_no_sense_are_refused(tmp_path, keys, mend):
    with pytest.raises(SiteError, match=mend):
        flats(tmp_path, **keys)

"""On a store that is none of the examples: an on/off electric heater, a lossless tank and a steady load."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from controller.planning import dispatch
from controller.scan.planner import InlineJobs
from controller.site.errors import SiteError
from tests.support.rig import TEMP, Rig, coil

POINTS = {"outdoor": TEMP, "content": {"unit": "kWh"}, "load": {"unit": "kW"}, "heater": coil()}
HEATER = {"output": "4 kW", "uses": {"electricity": "4 kW"}, "serves": "store", "available": "not locked_out"}
PLAN = {
    "type": "storage_dispatch",
    "outdoor": "outdoor",
    "load": "load",
    "expected_load": "1 kW",
    "margin": 0,
    "horizon": "24 h",
    "store": {"content": "content", "capacity": "12 kWh", "reserve": "1 kWh"},
    "sources": {"heater": HEATER},
}
STEP = 300


class House(Rig):
    def __init__(self, folder, start="2027-01-11", **keys):
        control = {
            "peak": {"type": "schedule", "week": {"daily": "12:00-20:00"}},
            "locked_out": {"type": "value", "value": "peak and outdoor > -20 degC"},
            "plan": {name: value for name, value in (PLAN | keys).items() if value is not None},
            "heat": {"type": "value", "value": "if(plan, plan.charge, content < 2 kWh)", "drives": "heater"},
        }
        tariffs = {"electricity": {"price": "0.3 per kWh"}}
        super().__init__(folder, POINTS, control=control, tariffs=tariffs, timezone="Europe/Berlin")
        self.utc = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
        self.set(outdoor=5, content=2, load=1)
        self.content, self.lowest, self.on_hours = 2.0, 2.0, set()

    def live(self, hours, planning=True, blind=False):
        for _ in range(round(hours * 3600 / STEP)):
            self.content += (4 * self["heater"] - self["load"]) * STEP / 3600
            self.lowest = min(self.lowest, self.content)
            self.step(STEP, content=None if blind else self.content)
            if self["heater"]:
                self.on_hours.add(datetime.fromtimestamp(self.utc, ZoneInfo("Europe/Berlin")).hour)
            if planning:
                InlineJobs(self.scan.program).after_scan(self.now)
        return self


@pytest.mark.parametrize("start", ["2027-01-11", "2027-03-27", "2027-10-30"], ids=["plain", "23 hours", "25 hours"])
def test_it_charges_just_in_time_for_a_lock_out_that_it_foresees(tmp_path, start):
    house = House(tmp_path, start, every="3 h").live(48)
    assert house.on_hours.isdisjoint(range(12, 20))
    assert {10, 11} <= house.on_hours
    assert house.lowest > 0.4
    assert house.alarms == {}


def test_with_no_guess_the_rules_run_while_it_learns_the_load(tmp_path):
    house = House(tmp_path, expected_load=None).set(load=1.25).live(20)
    assert "learning the load" in house.scan.program.runners[2].reason(house.scan.tick)
    assert (house["plan"], house.alarms) == (False, {})
    house.restart().live(8)
    assert house.scan.program.runners[2].block.part("expected_load", None) == pytest.approx(1250)


def test_a_late_plan_hands_over_to_the_rules_with_an_alarm(tmp_path):
    house = House(tmp_path).live(1).live(1.5, planning=False)
    assert (house["plan"], house.alarms) == (True, {})
    assert not house.live(1.5, planning=False)["plan"]
    assert "the solver is late" in house.alarms["block_trouble.plan"].message
    assert (house.live(0.25)["plan"], house.alarms) == (True, {})


def test_a_solver_that_fails_and_a_lost_sensor_do_the_same(tmp_path, monkeypatch):
    house = House(tmp_path).live(1)
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "dispatch", lambda *_: 1 / 0)
        assert not house.live(1.25)["plan"]
    assert "could not plan: division by zero" in house.alarms["block_trouble.plan"].message
    assert house.live(0.5)["plan"]
    assert not house.live(0.25, blind=True)["plan"]
    assert "no good reading of content" in house.alarms["block_trouble.plan"].message
    assert house.live(0.25)["plan"]


def test_the_plan_survives_a_restart_but_not_a_jump_of_the_clock(tmp_path):
    house = House(tmp_path).live(11)
    assert house["heater"]
    assert house.restart().step()["plan"]
    assert house["heater"]
    house.utc -= 86400
    assert not house.step()["plan"]
    assert house.live(0.25)["plan"]


def test_it_plans_again_when_the_store_is_off_its_course(tmp_path):
    house = House(tmp_path, every="6 h").live(1)
    house.content = 8.0
    assert house.live(0.25).scan.program.runners[2].block.plan["content"][0] > 7 * 3.6e6


def test_a_source_that_is_locked_out_unforeseen_stops_at_once_and_a_shortfall_alarms(tmp_path):
    heater = HEATER | {"available": "not locked_out and outdoor < 30 degC"}
    house = House(tmp_path, sources={"heater": heater}, every="6 h").live(11)
    assert house["heater"]
    assert not house.step(outdoor=40)["heater"]
    house.content = 1.0
    assert "cannot be served" in house.live(0.25).alarms["block_trouble.plan"].message


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"sources": {"heater": HEATER | {"uses": {"oil": "4 kW"}}}}, "no price for oil"),
        ({"sources": {"charge": HEATER}}, "other than charge"),
        ({"outdoor": "outdoor + 1 K"}, "one point or block"),
        ({"slot": "1 min"}, "times `slot`"),
    ],
)
def test_keys_that_make_no_sense_are_refused(tmp_path, keys, mend):
    with pytest.raises(SiteError, match=mend):
        House(tmp_path, **keys)

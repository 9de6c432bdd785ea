import math
import random

import pytest

from controller.site.errors import SiteError
from tests.support.rig import TEMP

HOUR, DAY = 3600, 86400
POINTS = {"outdoor_temp": TEMP, "room": TEMP, "gas": {"unit": "kW"}, "count": {"unit": "kWh"}, "go": {"table": "coil"}}


@pytest.fixture
def house(rig):
    def build(meter=None, shadow=False, **keys):
        trial = {"type": "trial", "start": "2027-03-01", "period": "2 d", "duration": "40 d", "looks": 2, **keys}
        plant = rig(
            POINTS,
            shadow=shadow,
            control={"trial": trial, "counts": {"type": "value", "value": "trial.counts"}},
            meters={"gas": {"carrier": "gas", **(meter or {"power": "gas"})}},
            tariffs={"gas": {"price": "0.1 per kWh"}},
            figures={"comfort": {"room": {"measured": "room", "low": "20 degC"}}},
            timezone="Europe/Berlin",
        )
        plant.scan.events = []
        return plant.set(go=True, room=20).at("2027-02-27 00:00")

    return build


def live(plant, days, **fixed):
    """The new control uses a fifth less and is 0.1 K too cold. On the day after a change, the use is nonsense."""
    for _ in range(round(days * 24)):
        day = (plant.utc + HOUR) // DAY
        outdoor = 5 + 6 * math.sin(day / 2)
        power = (20 - outdoor) * random.Random(day).uniform(0.97, 1.03) * (0.8 if plant["trial"] else 1)
        power *= 1 if plant["counts"] or not 6 < plant.utc % DAY / HOUR < 18 else 3 if plant["trial"] else 0.1
        plant.used = getattr(plant, "used", 1000) + power
        readings = {
            "outdoor_temp": outdoor,
            "gas": power,
            "count": round(plant.used),
            "room": 20 - 0.1 * bool(plant["trial"]),
        }
        plant.step(HOUR, **readings | fixed)
    return plant


def verdict(plant):
    return plant.scan.program.runners[0].block.verdict


def records(plant):
    return [event.text for event in plant.scan.events if event.kind == "record"]


@pytest.mark.parametrize("meter", [{"power": "gas"}, {"counter": "count"}])
def test_it_finds_the_saving_and_its_price_in_comfort_through_a_clock_change(house, meter):
    plant = live(house(meter), 43)
    found = verdict(plant)
    assert found["state"] == "over" and not plant["trial"]
    assert list(found["measures"]) == ["energy", "cost", "discomfort"]
    for name in ("energy", "cost"):
        assert 0.17 < found["measures"][name]["low"] < found["measures"][name]["high"] < 0.23
    assert found["measures"]["discomfort"]["saving"] == pytest.approx(-2.4, abs=0.15)
    setup, first, last = records(plant)
    assert "with verdicts on 21 Mar 2027 and 10 Apr 2027" in setup and "look 1 of 2" in first
    assert "final look" in last and "% less energy" in last and "K·h a day more discomfort" in last


def test_nothing_is_told_before_a_look_and_nothing_changes_between_looks(house):
    plant = house()
    assert "until the trial begins on 1 Mar 2027" in plant.reason("trial")
    assert verdict(live(plant, 21))["measures"] == {} and "too early until 21 Mar 2027" in plant.reason("trial")
    first = verdict(live(plant, 2))["measures"]
    assert first["energy"]["saving"] and verdict(live(plant.restart(), 15))["measures"] == first


def test_the_draw_and_the_accounts_survive_restarts(house):
    steady, restarted = live(house(), 0.5), live(house(), 0.5)
    for _ in range(43):
        assert live(steady, 1)["trial"] == live(restarted.restart(0).step(0), 1)["trial"]
    assert verdict(restarted)["days"] == verdict(steady)["days"]


@pytest.mark.parametrize("lost", [{"gas": None}, {"outdoor_temp": None}, {"go": False}])
def test_days_with_a_lost_reading_or_the_trial_off_are_left_out(house, lost):
    whole, plant = verdict(live(house(enable="go"), 43)), live(house(enable="go"), 10)
    found = verdict(live(live(plant, 6, **lost).set(go=True), 27))
    assert 3 <= sum(whole["days"].values()) - sum(found["days"].values()) <= 7
    assert found["measures"]["energy"]["saving"] == pytest.approx(0.2, abs=0.02)


def test_disabled_it_gives_the_old_control_and_then_washes_out_again(house):
    plant = live(house(enable="go", period="8 d", duration="80 d"), 4.5)
    plant = plant if plant["trial"] else live(plant, 8)
    assert plant["trial"] and plant["counts"]
    assert not live(plant, 0.25, go=False)["trial"]
    assert live(plant, 1, go=True)["trial"] and not plant["counts"] and "wash-out" in plant.reason("trial")
    assert live(plant, 0.5)["counts"]


def test_a_shadow_run_counts_nothing(house):
    assert verdict(live(house(shadow=True), 23))["days"] == {"old": 0, "new": 0}


def test_a_new_design_keeps_the_days_and_says_so_but_a_new_start_does_not(house):
    state = live(house(), 23).scan.snapshot()
    for keys, words in ({"duration": "44 d"}, "was changed on 22 Mar 2027"), ({"start": "2027-03-02"}, "from 0 days"):
        plant = house(**keys).restart()
        plant.scan.restore(state)
        assert words in verdict(plant.at("2027-03-22 00:00").at("2027-03-26 00:00"))["text"]


def test_afterwards_the_chosen_control_runs(house):
    assert house(afterwards="new").at("2027-04-10 00:00")["trial"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"period": "36 h"}, "whole days"),
        ({"wash_out": "2 d"}, "no day of a period"),
        ({"duration": "16 d"}, "give 20 d"),
        ({"duration": None, "saving": "1 %"}, "the limit is 730"),
        ({"meters": ["gass"]}, "did you mean 'gas'"),
        ({"start": "1 March"}, "year-month-day"),
    ],
)
def test_a_design_that_cannot_work_is_refused(house, keys, words):
    with pytest.raises(SiteError, match=words):
        house(**keys)


def test_it_needs_a_meter_and_the_outdoor_temperature(rig):
    control = {"trial": {"type": "trial", "start": "2027-03-01"}}
    with pytest.raises(SiteError, match="needs a meter"):
        rig(POINTS, control=control)
    with pytest.raises(SiteError, match="needs the outdoor temperature"):
        rig({"gas": {"unit": "kW"}}, control=control, meters={"gas": {"power": "gas"}})


def test_a_select_hands_over_with_no_jump_also_across_a_restart_and_a_change_of_mind(rig):
    choice = {"type": "select", "of": [{"value": "room", "when": "go"}, "outdoor_temp"], "fade": "100 s"}
    plant = rig(POINTS, control={"target": choice}).run(5, room=50, outdoor_temp=30)
    assert plant.step(go=True)["target"] == 30
    assert plant.run(25).restart().step().run(25)["target"] == pytest.approx(40)
    assert "fading over to" in plant.reason("target")
    assert plant.step(go=False).run(50)["target"] == pytest.approx(35)
    assert plant.run(50)["target"] == 30 and plant.step(outdoor_temp=31)["target"] == 31

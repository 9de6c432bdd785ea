"""What takes `predictive_heating` weeks to show, on a cottage whose physics is not the emulator's."""

import numpy as np

from controller.planning.building.thermal import learning
from tests.support.cottage import FLAT, WEEK, Cottage, Room, WithMixer
from tests.support.rig import TEMP, coil, percent


def test_it_eases_off_before_the_sun(tmp_path):
    planned, fallback = Cottage(tmp_path, price=FLAT), Cottage(tmp_path, price=FLAT, shadow=True, probe="0 K")
    for cottage in (planned, fallback):
        cottage.room = Room(window=12.0, radiator_mass=4e6)
        cottage.live(WEEK + 24)
    morning = (planned.last(24, "hour") >= 9) & (planned.last(24, "hour") < 11)
    assert planned.last(24, "heat")[morning].mean() < 0.8 * fallback.last(24, "heat")[morning].mean()
    assert planned.last(24, "room").max() < fallback.last(24, "room").max()


def test_it_refits_when_the_building_changes(resume, monkeypatch):
    def error():
        cottage = resume()
        cottage.room.output *= 1.6
        assert cottage.live(5 * 24).last(5 * 24, "room").min() > 19.7
        return np.mean(cottage.block.zones["output"].known.errors[-48:])

    refitted = error()
    monkeypatch.setattr(learning, "fit_model", lambda past, before: before)
    assert refitted < 0.9 * error()


class TestShadow:
    def test_its_estimate_covers_the_saving_that_the_plans_really_make(self, resume):
        shadow, planned = (resume(shadow=shadow).live(8 * 24) for shadow in (True, False))
        saving = 1 - planned.last(8 * 24, "cost").sum() / shadow.last(8 * 24, "cost").sum()
        estimate, doubt = (shadow.block.part(name, None) for name in ("saving", "saving_doubt"))
        assert abs(estimate - saving) < doubt < saving / 2
        assert shadow["heating"] == "fallback"
        assert "the plan, which is only on trial," in shadow.why
        assert f"would have saved {estimate:.0%} ± {doubt:.0%}" in shadow.why

    def test_in_a_shadow_run_it_learns_from_another_controller(self, tmp_path):
        class WithThermostat(Cottage):
            def advance(self, outdoor, sun):
                if abs(self.room.air - 20.6) > 0.5:
                    self.set(valve=80 * (self.room.air < 20.6))
                return super().advance(outdoor, sun)

        cottage = WithThermostat(tmp_path, in_shadow=True).live(WEEK + 3 * 24)
        assert cottage.writes == []
        assert 0.1 < cottage.block.part("saving", None) < 0.4


class TestOutputs:
    def saves(self, make):
        """The share of the cost on two days after a week, against the fallback loop."""
        planned, fallback = make().live(WEEK + 48), make(shadow=True, probe="0 K").live(WEEK + 48)
        assert (planned["heating"], planned.alarms) == ("predictive", {})
        assert np.maximum(20 - planned.last(48, "room"), 0).mean() < 0.03
        return 1 - planned.last(48, "cost").sum() / fallback.last(48, "cost").sum()

    def test_a_switch(self, tmp_path):
        class Switched(Cottage):
            def opening(self):
                return float(self["valve"])

        assert self.saves(lambda **keys: Switched(tmp_path, {"valve": coil()}, margin="0.3 K", **keys)) > 0.1

    def test_a_room_thermostat_with_a_power_meter(self, tmp_path):
        class WithThermostat(Cottage):
            def opening(self):
                return min(max(0.4 + (self["target"] - self.room.air) / 1.0, 0.0), 1.0)

        target = {"target": TEMP | {"output": {"safe": 18, "range": [15, 25]}}}
        own = {"drives": "target", "setpoint_of": "room", "power": "heat"}
        assert self.saves(lambda **keys: WithThermostat(tmp_path, target, **own, **keys)) > 0.1

    def test_a_supply_temperature(self, tmp_path):
        assert self.saves(lambda **keys: WithMixer(tmp_path, **keys)) > 0.1


class Pair(Cottage):
    """Two rooms on one source."""

    def __init__(self, folder, **keys):
        zones = {
            "front": {"measured": "room", "drives": "valve", "heat": "front_heat"},
            "back": {"measured": "back_room", "drives": "back_valve", "heat": "back_heat"},
        }
        points = {"back_room": TEMP, "back_valve": percent(), "front_heat": {"unit": "kW"}, "back_heat": {"unit": "kW"}}
        super().__init__(folder, points, measured=None, drives=None, zones=zones, **keys)
        self.back = Room(output=14_000.0, window=0.0)

    def advance(self, outdoor, sun):
        front, back = super().advance(outdoor, sun), self.back.advance(self["back_valve"] / 100, outdoor, sun) / 1000
        heats = {"heat": front["heat"] + back, "front_heat": front["heat"], "back_heat": back}
        return front | heats | {"back_room": round(self.back.air, 2)}

    def go_on_from(self, other):
        vars(self.back).update(vars(other.back))
        return super().go_on_from(other)


def test_zones_share_a_source_and_fall_back_alone(tmp_path):
    learnt = Pair(tmp_path).live(WEEK)
    free, limited = (Pair(tmp_path, capacity=most).go_on_from(learnt).live(30) for most in (None, "11 kW"))
    assert limited.last(24, "heat").max() < 11.3 < free.last(24, "heat").max() - 0.5
    assert min(limited.last(24, name).min() for name in ("room", "back_room")) > 19.8
    assert [set(panel["series"]) for panel in limited.block.chart()][1] == {"low", "high", "front", "back"}
    limited.lost = {"back_heat"}
    assert limited.live(1)["heating"] == "mixed"
    assert "without a good reading of back_heat" in limited.trouble
    assert "1 of 2 zones have a plan" in limited.why

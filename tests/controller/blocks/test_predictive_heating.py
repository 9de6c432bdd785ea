import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from controller.planning.building import planning
from controller.planning.linear_program import NoPlan
from controller.site.errors import SiteError
from tests.support.cottage import FLAT, STEP, WEEK, Cottage, Room
from tests.support.rig import TEMP

SET_BACK = {"bottom": {"type": "schedule", "week": {"daily": "07:00-21:00"}, "then": "20 degC", "otherwise": "17 degC"}}


def largest_move(cottage, seconds=120):
    """Of the valve between two scans a second apart, as a share of its range."""
    openings = [cottage.opening()]
    for _ in range(seconds):
        cottage.step(**dict.fromkeys(cottage.lost))
        openings.append(cottage.opening())
    return np.abs(np.diff(openings)).max()


def test_it_learns_within_the_band_and_then_takes_over(tmp_path, learnt):
    young = Cottage(tmp_path).live(24)
    assert (young["heating"], young.alarms) == ("learning", {})
    assert "of the three days' record that a first model needs" in young.reason("valve")
    assert (learnt["heating"], learnt.alarms) == ("predictive", {})
    assert "its predictions 4 h ahead have been off by 0.0" in learnt.reason("valve")
    temps = learnt.last(WEEK, "room")
    assert 19.8 < temps.min() < temps.max() < 23


def test_it_buys_its_heat_before_the_peak_for_less_than_its_fallback(resume):
    planned, fallback = resume().live(72), resume(shadow=True).live(72)  # on day one, both spend the plan's store
    hours = planned.last(48, "hour")
    assert planned.last(48, "heat")[(hours >= 16) & (hours < 21)].mean() < 0.25 * planned.last(48, "heat").mean()
    assert planned.last(48, "cost").sum() < 0.9 * fallback.last(48, "cost").sum()
    assert planned.last(48, "room").min() > 19.9


def test_its_reason_holds_while_a_new_plan_arrives(resume):
    cottage = resume()
    assert all(cottage.live(STEP / 3600).why.startswith(("heats ", "needs no heat")) for _ in range(12))


def test_an_unmeasured_gain_leaves_no_offset(resume):
    cottage = resume(price=FLAT)
    cottage.room.leak += 20
    assert cottage.live(48)["heating"] == "predictive"
    assert cottage.last(24, "room").mean() == pytest.approx(20.1, abs=0.08)


def test_it_starts_just_in_time_after_a_set_back(resume):
    cottage = resume(price=FLAT, control=SET_BACK, low="bottom").live(44)
    temps = dict(zip(cottage.last(12, "utc") % 86400 / 3600, cottage.last(12, "room"), strict=True))
    assert temps[1] < 19
    assert temps[7] == pytest.approx(20.1, abs=0.2)


def test_a_cost_on_travel_calms_the_valve(resume):
    free, dear = (resume(travel_cost=cost).live(24).last(24, "opening") for cost in ("0 s", "3 h"))
    assert np.abs(np.diff(dear)).sum() < 0.7 * np.abs(np.diff(free)).sum()


def test_negative_prices_fill_the_band_and_no_more(resume):
    temps = resume(price="-0.05 per kWh").live(24).last(12, "room")
    assert 22.3 < temps.min() < temps.max() < 23.1


def test_a_cold_house_still_gets_a_plan(resume):
    cottage = resume()
    cottage.room.air = cottage.room.inner = 14.0
    assert cottage.live(2)["heating"] == "predictive"
    assert cottage.opening() == pytest.approx(1, abs=0.01)


def test_it_hands_back_while_a_stove_upsets_its_predictions(resume):
    cottage = resume(max_error="0.3 K")
    for burns in np.random.default_rng(1).random(16) < 0.5:
        cottage.room.gains = 300.0 + 5000 * burns
        cottage.live(3)
    assert cottage["heating"] == "fallback"
    assert "it has handed back to the fallback loop" in cottage.trouble
    assert "predictions 4 h ahead" in cottage.trouble
    cottage.room.gains = 300.0
    assert any(cottage.live(24)["heating"] == "predictive" for _ in range(6))
    assert cottage.alarms == {}


@pytest.mark.parametrize(("window", "probes"), [(3.0, True), (90.0, False)], ids=["shaded", "sunny"])
def test_it_probes_unless_the_sun_takes_the_zone_to_the_top_of_its_band(tmp_path, window, probes):
    cottage = Cottage(tmp_path)
    cottage.room = Room(window=window)
    assert any("and probes" in cottage.live(1).why for _ in range(72)) == probes


def test_a_set_back_takes_the_place_of_probing(tmp_path):
    cottage = Cottage(tmp_path, control=SET_BACK, low="bottom")
    assert not any("and probes" in cottage.live(1).why for _ in range(72))


class TestFailures:
    def test_a_restart_keeps_the_model_and_the_plan(self, resume, learnt):
        cottage = resume()
        assert largest_move(cottage) < 0.01
        assert cottage["heating"] == "predictive"
        assert cottage.block.zones["output"].known == learnt.block.zones["output"].known

    def test_after_a_long_stop_it_falls_back_until_it_has_fresh_readings(self, resume):
        cottage = resume().restart(downtime=86400)
        assert largest_move(cottage) < 0.01
        assert cottage.live(1)["heating"] == "fallback"
        assert (cottage.live(3)["heating"], cottage.alarms) == ("predictive", {})

    @pytest.mark.parametrize("jump", [-86400 * 365 * 57, 86400 * 3])
    def test_a_jump_of_the_clock_does_the_same(self, resume, jump):
        cottage = resume().live(1)
        cottage.utc += jump
        assert largest_move(cottage) < 0.01
        assert cottage["heating"] == "fallback"
        assert (cottage.live(4)["heating"], cottage.alarms) == ("predictive", {})

    @pytest.mark.parametrize("error", [NoPlan("it ran out of time"), ZeroDivisionError("division by zero")])
    def test_a_solver_that_fails(self, resume, monkeypatch, error):
        def fail(*_):
            raise error

        cottage = resume().live(1)
        with monkeypatch.context() as patch:
            patch.setattr(planning, "plan_plant", fail)
            cottage.block.plan_again(cottage.now, 0)
            assert largest_move(cottage.live(STEP / 3600)) < 0.01
            assert cottage.live(6)["heating"] == "fallback"
        assert f"it could not plan: {error}" in cottage.trouble
        assert cottage.last(6, "room").min() > 19.9
        assert (cottage.live(1.5)["heating"], cottage.alarms) == ("predictive", {})

    def test_a_solver_that_hangs(self, resume):
        cottage = resume().live(1).live(3, planning=False)
        assert cottage["heating"] == "fallback"
        assert "the solver is late" in cottage.trouble

    @pytest.mark.parametrize("point", ["outdoor", "room"])
    def test_a_lost_sensor(self, resume, point):
        cottage = resume(points={"room": TEMP | {"fallback": "20 degC"}}).live(1)
        cottage.lost = {point}
        assert largest_move(cottage) < 0.01
        assert cottage.live(8)["heating"] == "fallback"
        assert f"good reading of {point}" in cottage.trouble
        assert 19.5 < cottage.room.air < 23
        cottage.lost = set()
        assert (cottage.live(4)["heating"], cottage.alarms) == ("predictive", {})

    def test_a_lost_room_sensor_with_no_fallback_leaves_the_valve_safe(self, resume):
        cottage = resume().live(1)
        cottage.lost = {"room"}
        assert (cottage.live(1)["heating"], cottage.source("valve")) == (None, "safe")

    def test_without_its_sun_sensor_it_goes_by_the_forecast(self, resume):
        cottage = resume()
        cottage.lost = {"sun"}
        assert cottage.live(24)["heating"] == "predictive"
        assert cottage.last(24, "room").min() > 19.9

    def test_a_lost_forecast(self, resume):
        cottage = resume(sections={"forecasts": {"weather": {"url": "http://127.0.0.1:9/never-asked"}}})
        cottage.block.plan_again(cottage.now, 0)
        assert cottage.live(24)["heating"] == "predictive"
        assert "it plans without its forecast" in cottage.trouble
        assert cottage.last(24, "room").min() > 19.9

    def test_an_override_ends_without_a_bump(self, resume):
        cottage = resume().override("valve", 30, seconds=3 * 3600 + 60).live(3)
        assert cottage["valve"] == 30
        assert largest_move(cottage) < 0.01
        assert cottage.source("valve") == "control"

    def test_another_sensor_starts_it_afresh(self, resume):
        cottage = resume(measured="room + 0.5 K").live(1)
        assert (cottage["heating"], cottage.alarms) == ("learning", {})


class TestLog:
    def write(self, path, cottage, names=("outdoor", "sun", "room", "valve")):
        units = {"outdoor": "°C", "sun": "W/m²", "room": "°C", "valve": "%"}
        with path.open("w", newline="", encoding="utf-8") as file:
            rows = csv.writer(file)
            rows.writerow(["time", *(f"{name} [{units[name]}]" for name in names)])
            for row in cottage.trace:
                values = row | {"valve": 100 * row["opening"]}
                stamp = datetime.fromtimestamp(row["utc"], UTC).isoformat()
                rows.writerow([stamp, *(round(values[name], 2) for name in names)])

    def test_it_takes_over_at_once(self, tmp_path, learnt):
        self.write(tmp_path / "trend.csv", learnt)
        cottage = Cottage(tmp_path, log="trend.csv")
        cottage.utc = learnt.utc + 30 * 86400
        assert (cottage.live(3.5)["heating"], cottage.alarms) == ("predictive", {})
        rows = len(cottage.block.memory["columns"]["end"])
        assert len(cottage.restart().live(2).block.memory["columns"]["end"]) == rows + 4  # it is read only once

    def test_one_that_cannot_serve_raises_an_alarm(self, tmp_path, learnt):
        self.write(tmp_path / "trend.csv", learnt, ("outdoor", "valve"))
        cottage = Cottage(tmp_path, log="trend.csv").live(1)
        assert cottage["heating"] == "learning"
        assert "it cannot learn from trend.csv: it has no column for room" in cottage.trouble
        assert "missing.csv" in Cottage(tmp_path, log="missing.csv").live(1).trouble


def test_a_demand_charge_flattens_the_heat(resume):
    tariff = {"electricity": {"price": FLAT, "demand": {"price": "15 per kW"}}}
    keys = {"control": SET_BACK, "low": "bottom", "output": "11 kW"}
    free, charged = resume(price=FLAT, **keys).live(30), resume(sections={"tariffs": tariff}, **keys).live(30)
    assert charged.last(24, "heat").max() < 0.7 * free.last(24, "heat").max()


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"low": None}, "`low`, the bottom of its comfort band"),
        ({"high": "19 degC"}, "swap them"),
        ({"capacity": "5 kW"}, "the capacity counts in watts"),
        ({"setpoint_of": "room"}, "not a temperature"),
        ({"carrier": "oil"}, "no price for oil"),
        ({"zones": {"east": {"measured": "room"}}}, "move this under `zones`"),
        ({"measured": None, "drives": None, "zones": {"error": {"measured": "room"}}}, "other than error"),
    ],
)
def test_keys_that_make_no_sense_are_refused(tmp_path, keys, mend):
    with pytest.raises(SiteError, match=mend):
        Cottage(tmp_path, **keys)

"""What `predictive_heating` learns about stores and the grid, and the parts that it gives for them."""

from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from controller.planning.building import planning
from controller.planning.plant.problem import SUPPLY
from controller.scan.planner import InlineJobs, planners
from controller.site.errors import SiteError
from controller.web.console.feed import Plans
from tests.support.rig import SWITCH, TEMP

HOUR = 3600
POINTS = dict.fromkeys(("outdoor", "room", "top", "bottom"), TEMP) | {"pump": SWITCH, "broken": SWITCH}
POINTS |= {"meter": {"unit": "kW"}, "draw": {"unit": "kW"}, "valve": {"unit": "%"}}
POINTS |= {"relay": {"table": "coil", "output": {"safe": False}}}
TANK = {
    "sensors": ["top", "bottom"],
    "volume": "867.5 l",
    "loss": "0 W/K",
    "low": "45 degC",
    "charging": "pump",
}  # 1 kWh/K
SOURCES = {
    "hp": {"capacity": "9 kW", "efficiency": 3, "power": "draw", "available": "not broken"},
    "boiler": {"capacity": "20 kW", "carrier": "gas"},
}
BLOCK = {"type": "predictive_heating", "measured": "room", "outdoor": "outdoor", "low": "20 degC", "position": "valve"}
BLOCK |= {"output": "10 kW", "sources": SOURCES, "stores": {"tank": TANK}, "grid": {"power": "meter"}}
TARIFFS = {
    "electricity": {
        "price": {"periods": [{"hours": "12:00-14:00", "value": "0.1 per kWh"}], "otherwise": "0.3 per kWh"}
    },
    "gas": {"price": "0.2 per kWh"},
    "export": {"price": "0.07 per kWh"},
}


class Plant:
    """A room that takes 4 kW, and a tank that is charged at 03:00. On working days, 6 kWh are drawn from 07:00."""

    def __init__(self, rig, monkeypatch, **keys):
        self.rig = rig(POINTS, control={"it": BLOCK | keys}, tariffs=TARIFFS).set(room=20, valve=40, draw=2)
        self.rig.set(top=55, bottom=55, meter=2).at("2027-01-04 00:00")
        self.problems, self._mean, solve = [], 55.0, planning.plan_plant
        monkeypatch.setattr(planning, "plan_plant", lambda p, before: self.problems.append(p) or solve(p, before))

    @property
    def block(self):
        return next(planners(self.rig.scan.program))

    def live(self, hours, plans=False):
        for step in range(2 * hours):
            now = datetime.fromtimestamp(self.rig.utc, UTC)
            self._mean = 55.0 if now.hour == 3 else self._mean - 3 * (now.hour == 7 and now.weekday() < 5)
            temps = {"top": 55, "bottom": 2 * self._mean - 55}
            self.rig.step(1800, **temps, pump=now.hour == 3, meter=2 + (5 if now.hour == 18 else 1))
            if plans and step % 4 == 0:
                self.plan()
        return self

    def plan(self, **values):
        self.rig.step(1e-3, **values)
        self.block.asked_at = -np.inf
        InlineJobs(self.rig.scan.program).after_scan(self.rig.now)
        self.rig.step(1e-3)
        return self

    def __getitem__(self, part):
        return self.block.part(part, self.rig.scan.tick)

    def by_hour(self, series):
        return np.reshape(series[:48], (24, 2)).mean(axis=1)


@pytest.fixture
def plant(rig, monkeypatch):
    return lambda **keys: Plant(rig, monkeypatch, **keys)


def test_the_equipment_has_no_plan_until_the_loads_are_known(plant):
    site = plant().live(12).plan()
    assert (site["hp"], site["tank"], site["grid"], site.rig["it"]) == (None, None, None, "learning")
    assert site.live(12).plan()["hp"] == pytest.approx(4 / 9, abs=0.01)
    assert site.problems[-1].waters[SUPPLY].drawn == pytest.approx(4000)


@pytest.mark.parametrize(("days", "holidays", "kwh"), [(15, [], 6), (19, [], 0), (15, ["01-19"], 0)])
def test_draws_are_learnt_by_the_hour_and_the_kind_of_day(plant, days, holidays, kwh):
    site = plant(holidays=holidays).live(24 * days).plan()
    tank = site.problems[-1].waters["tank"]
    drawn = site.by_hour(tank.drawn) / 1000
    assert abs(drawn[7] - kwh) < 1.2 and np.delete(drawn, 7).max() < 0.3
    assert tank.lowest == pytest.approx(45 - 6)  # the mean has been 6 K below the top


def test_the_tank_is_charged_in_the_cheap_hours(plant):
    site = plant().live(24 * 3 + 10).plan()
    assert site["tank"] == 0
    assert site.live(3).plan(bottom=33)["tank"] == pytest.approx(39 + 6, abs=1.5)  # enough for the morning's draw


@pytest.mark.parametrize(("volume", "charges"), [("100 l", True), ("3000 l", False)])
def test_a_small_charge_is_not_worth_warming_a_large_buffer(plant, volume, charges):
    stores = {"tank": TANK, "buffer": {"kind": "buffer", "sensors": "room", "volume": volume, "high": "25 degC"}}
    site = plant(stores=stores, supply={"range": ["20 degC", "25 degC"]}).live(24 * 3 + 13).plan(bottom=27)
    assert (max(site.block.plan["parts"]["tank"][:2]) > 0) == charges


def test_the_other_load_is_the_meter_less_the_sources(plant):
    grid = plant().live(72, plans=True).plan().problems[-1].grid
    assert grid.other[[10, 36]] / 1000 == pytest.approx([1, 5], abs=1.2)  # three days show most of a peak
    assert grid.export * 3.6e6 == pytest.approx(0.07)


@pytest.mark.parametrize(("key", "most"), [("limit", 500), ("allowance", 1500)])
def test_a_limit_counts_the_other_load_and_an_allowance_does_not(plant, key, most):
    site = plant(grid={"other_load": "1 kW", key: "1.5 kW"}).live(24).plan()
    assert site.problems[-1].grid.most == pytest.approx(most)
    assert site["grid"] <= 1000 + most + 1


def test_a_source_that_fails_is_planned_without_within_minutes(plant):
    site = plant().live(24).plan()
    assert not site.block.is_due(site.rig.step(400).now)
    assert site.block.is_due(site.rig.step(broken=True).now)
    assert (site.plan()["hp"], site["boiler"]) == (0, pytest.approx(0.2, abs=0.01))


def test_the_equipment_is_charted_and_told_of_before_a_zone_has_a_plan(plant):
    site = plant().live(12).plan()
    assert not site.block.chart() and "follows a plan" not in site.rig.reason("it")
    charts = Plans(SimpleNamespace(scrub=str), site.live(12).plan().rig.scan.program).charts()
    _, stores, shares, grid = (panel["series"] for panel in charts["it"]["panels"])
    assert (list(stores), stores["tank"][0]) == (["tank"], None)
    assert (shares["hp"][0], grid["grid"][0]) == pytest.approx((100 * site["hp"], site["grid"] / 1000), rel=1e-3)
    assert "the equipment follows a plan (hp, boiler" in site.rig.reason("it")


def test_a_tank_with_a_lost_sensor_is_left_out(plant):
    site = plant().live(24).plan(bottom=None)
    assert site["tank"] is None and site["hp"] > 0


def test_the_parts_survive_a_restart_and_end_with_the_plan(plant):
    site = plant().live(24).plan()
    site.rig.restart().step()
    assert site["hp"] > 0
    site.rig.run(3 * HOUR, 600)
    assert (site["hp"], site["tank"], site["grid"]) == (None, None, None)


def test_in_shadow_mode_nothing_has_a_value_to_follow(plant):
    site = plant(shadow=True, fall_back=False).live(24).plan()
    assert site.problems and (site["hp"], site["output"]) == (None, None)


def test_a_disinfection_falls_in_the_cheap_hours_before_it_is_due(plant):
    site = plant(stores={"tank": TANK | {"disinfection": {"measured": "bottom", "every": "3 d"}}}).live(22)
    assert site.plan()["tank_disinfect"] is None  # no pass is known
    site.rig.run(HOUR, 600, top=62, bottom=62)
    assert not any(site.live(20).plan().block.plan["parts"]["tank_disinfect"])
    assert site.live(41).plan()["tank_disinfect"] is False
    assert (
        f"{datetime.fromtimestamp(site.rig.step(1800).utc, UTC):%d %H:%M}" == "07 12:30"
    )  # the last start that is cheap
    assert site["tank_disinfect"] is True
    assert site.problems[-1].waters["tank"].lowest.max() == 63


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"carrier": "gas"}, "each source has its own"),
        ({"sources": {"hp": {}}}, "give its `capacity`"),
        ({"sources": {"hp": {"capacity": "9 kW", "heats": "tnak"}}}, "there is no store 'tnak'; did you mean 'tank'"),
        ({"sources": {"hp": {"capacity": "9 kW", "heats": "tank"}}}, "none of these heats the zones"),
        ({"sources": {"tank": {"capacity": "9 kW"}}}, "that no other part of the block has"),
        ({"stores": {"tank": TANK | {"apart": True}}}, "none of these heats tank"),
        ({"stores": {"tank": TANK | {"low": None}}}, "give `low`"),
        ({"stores": {"tank": TANK | {"low": "65 degC"}}}, "above `high`, which is 60 degC"),
        ({"stores": {"tank": TANK | {"kind": "buffer"}}}, "this is for hot water"),
        ({"stores": {n: {"kind": "buffer", "sensors": "top", "volume": "1 m³"} for n in "ab"}}, "one buffer"),
        ({"stores": {"a": {"kind": "buffer", "sensors": "top", "volume": "1 m³"}}}, "give `supply`"),
        ({"supply": {"drives": "relay"}}, "must be a temperature set-point"),
        ({"output": None}, "the plan counts in watts"),
        ({"highest": "40 degC"}, "the block must set the water's temperature"),
    ],
)
def test_keys_that_make_no_plant_are_refused(plant, keys, message):
    with pytest.raises(SiteError, match=message):
        plant(**keys)

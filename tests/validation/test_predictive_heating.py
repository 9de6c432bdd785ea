"""The season in docs/validation/predictive-heating.md. `pytest -s` prints its rows."""

import json

import numpy as np

from tests.support.buildings import outcome
from tests.support.sites import shared
from tests.support.studies import simulation

LEARNING = 14  # days, which are not counted


def season(*changes, weather="montreal.epw"):
    source = json.dumps({"type": "file", "path": str(shared(f"weather/{weather}"))})
    found = outcome(simulation("heat-pump-floor", "season", *changes, f"plant.weather={source}"))
    cost, discomfort = found.cost[LEARNING:].sum(), found.discomfort[LEARNING:].sum()
    print(f"\n{changes}: cost {cost:.1f}, {discomfort:.0f} K h, {found.took_over=}, {found.planned_share=:.2f}")
    return cost, discomfort, found


def test_over_a_real_winter_it_beats_the_reset_curve_and_the_clock():
    (reset, reset_discomfort, _), (clock, clock_discomfort, _) = season("reset"), season("clock")
    cost, discomfort, planned = season("predictive")
    assert planned.took_over <= LEARNING
    assert cost <= 0.85 * reset
    assert cost < clock
    assert discomfort <= min(reset_discomfort, clock_discomfort)


def test_the_tank_is_disinfected_each_sunday_whatever_the_plan():
    run, hot_days = simulation("heat-pump-floor", "predictive", duration="15 d"), set()
    tank = run.bench.wired.plant.components["tank"]
    run.run(lambda: tank.bottom_temp > 60 and hot_days.add(run.steps * run.step_length // 86400))
    assert hot_days == {6, 13}
    assert run.result()["alarms"] == {}


def test_it_takes_over_twenty_zones_at_once():
    found = outcome(simulation("hybrid-hydronic", "three-weeks", "predictive", duration="7 d"))
    assert found.took_over < 6
    assert np.all(found.discomfort[-1] / 20 / 24 < 0.02)  # K, of the mean zone

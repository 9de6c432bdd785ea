"""Rooms of one heat capacity, whose best plans can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from controller.planning.plant.efficiency import heat_pump
from controller.planning.plant.problem import SUPPLY, Emitting, HeatSource, Problem, Room, Water
from controller.planning.plant.program import plan_plant

SLOTS, SECONDS = 24, 3600.0
ONES, HOURS = np.ones(SLOTS), np.arange(SLOTS)
PEAK = np.where((HOURS >= 6) & (HOURS < 9), 3.0, 1.0)


def room(hours=40.0, to_room=None, **changes):
    """It is at 20 °C and it is 0 °C outdoors, so it takes 20 K of heat. Its water is then `25 * to_room` K warmer."""
    emitting = to_room and Emitting(to_room, to_room / 4, 600.0, 0.0, 20 + 20 * to_room, 90 * ONES)
    cooling = 20 * np.exp(-(HOURS + 1) / hours)
    rates = np.array([1 / (hours * 3600)])
    usual = Room(rates, np.ones(1), cooling, 20 * ONES, 23 * ONES, 0.0, 0 * ONES, 200 * ONES, 20.0, 100.0, emitting)
    return replace(usual, **changes)


def plan(rooms, prices=ONES, efficiency=np.ones_like, highest=90.0):
    sources, waters = {"unit": HeatSource(prices, efficiency, True)}, {SUPPLY: Water(20 * ONES, highest * ONES)}
    problem, found = Problem(SECONDS * ONES, rooms, waters, sources), None
    for _ in range(6):  # as a slot has had many plans by the time that it comes
        found = plan_plant(problem, found)
    return found


def at_freezing(water):
    return heat_pump(water, 0.0)


def test_at_a_flat_price_it_holds_the_bottom_of_the_band():
    assert plan({"a": room()}).heats["a"] == pytest.approx(20, abs=0.01)


def test_it_keeps_its_margin():
    assert plan({"a": room(margin=0.3)}).heats["a"][1:] == pytest.approx(20.3, abs=0.01)


def test_it_stores_just_the_heat_that_lasts_through_a_peak():
    heat = plan({"a": room()}, PEAK).heats["a"]
    assert heat[6:9] == pytest.approx(0, abs=0.01)
    assert heat[9:] == pytest.approx(20, abs=0.01)


def test_the_water_is_what_the_neediest_room_takes():
    found = plan({"floor": room(to_room=0.3), "radiator": room(to_room=1.0)}, efficiency=at_freezing)
    assert found.temps[SUPPLY][:12] == pytest.approx(45, abs=0.5)
    assert found.electricity[:12] == pytest.approx(4000 / at_freezing(45), rel=0.03)


def test_a_heat_pump_stores_its_heat_more_gently_than_a_rod():
    rod, pump = (plan({"a": room(to_room=0.5)}, PEAK, each) for each in (np.ones_like, at_freezing))
    assert pump.temps[SUPPLY].max() < rod.temps[SUPPLY].max() - 5
    assert pump.heats["a"][6:9].mean() < 2


def test_the_water_stays_within_its_range():
    found = plan({"a": room(to_room=0.5)}, PEAK, highest=36.0)
    assert found.temps[SUPPLY].max() == pytest.approx(36)
    assert found.heats["a"].max() < 16 / 0.625 + 3


def test_a_surface_limit_outranks_comfort():
    floor = room(to_room=0.5, low=23 * ONES)
    floor = replace(floor, emitting=replace(floor.emitting, surface_share=0.8, surface_limit=29.0))
    assert plan({"a": floor}).heats["a"].max() == pytest.approx(9 / 0.8 / 0.5, rel=0.03)


def test_cheap_heat_at_the_end_is_stored_for_the_time_beyond_the_plan():
    prices = np.where(HOURS >= 21, 0.3, 1.0)
    assert plan({"a": room()}, prices).heats["a"][21:].mean() > 40


def test_a_warmer_neighbour_takes_the_place_of_heat():
    beside = room(neighbours={"b": 24.0}, by_neighbours=np.array([0.5]))
    assert plan({"a": beside}).heats["a"] == pytest.approx(18, abs=0.01)

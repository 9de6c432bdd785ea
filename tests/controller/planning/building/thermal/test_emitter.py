import numpy as np
import pytest

from controller.planning.building.thermal.emitter import Emitter, fit_emitter

FLOOR = Emitter(conductance=800.0, lag=5 * 3600.0, intake=3.0, bend=-0.7, offset=0.5)


def steady(value, rows=96):
    return np.full(rows, float(value))


def test_in_the_steady_state_its_two_conductances_are_in_series():
    heat = FLOOR.heat(steady(1), steady(30.5), steady(20))
    assert heat == pytest.approx(10 / (1 / 800 + 1 / 2400))
    assert FLOOR.per_kelvin == pytest.approx(600)


def test_a_cold_slab_takes_more_heat_at_first():
    heat = FLOOR.heat(steady(1), steady(30.5), steady(20), start=20.0)
    assert 3 * 6000 < heat[0] < 4 * 6000
    assert heat[-1] == pytest.approx(6000)


def test_water_that_is_cooler_than_the_slab_gives_nothing():
    assert not FLOOR.heat(steady(1, 2), steady(24, 2), steady(20, 2), start=28.0).any()


def test_the_water_and_the_opening_for_a_heat_give_that_heat():
    heat, room = steady(4000), steady(20)
    inside, _ = FLOOR.temps(heat, room, 1800.0)
    assert FLOOR.heat(steady(1), FLOOR.water(heat, inside), room) == pytest.approx(heat)
    assert FLOOR.heat(FLOOR.opening(heat, inside, steady(35)), steady(35), room) == pytest.approx(heat)


def test_a_meter_with_noise_and_gaps_gives_its_values():
    random = np.random.default_rng(3)
    opening, water = np.repeat(random.random(80), 6), np.repeat(random.uniform(26, 38, 40), 12)
    heat = FLOOR.heat(opening, water, steady(20, 480)) * random.normal(1, 0.05, 480)
    heat[100:130] = np.nan
    found = fit_emitter(opening, water, steady(20, 480), heat, None)
    assert (found.per_kelvin, found.lag) == pytest.approx((FLOOR.per_kelvin, FLOOR.lag), rel=0.1)
    assert found.bend == pytest.approx(FLOOR.bend, abs=0.15)

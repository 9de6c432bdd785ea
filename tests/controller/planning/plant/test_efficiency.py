import numpy as np
import pytest

from controller.planning.plant.efficiency import boiler, chiller, fit_efficiency, heat_pump


def test_the_usual_curves_fall_as_the_lift_grows():
    assert heat_pump(35, 7) == pytest.approx(0.5 * 308.15 / 36, rel=0.03)
    assert heat_pump(55, 7) < 0.75 * heat_pump(35, 7)
    assert heat_pump(35, -7) < 0.8 * heat_pump(35, 7)
    assert chiller(7, 35) < chiller(18, 35)
    assert boiler(75, 0) < 0.88 < 0.95 < boiler(35, 0)


def test_it_stays_finite_with_no_lift():
    assert heat_pump([20, 20], [28, 45]) == pytest.approx(0.5 * 293.15 / 20)


def real(water, outdoor):
    return 3.0 * np.exp(-0.03 * (water - 35) + 0.015 * outdoor)


def metered(rows):
    random = np.random.default_rng(5)
    water, outdoor, heat = random.uniform(26, 42, rows), random.uniform(-10, 8, rows), random.uniform(2e3, 8e3, rows)
    power = heat / real(water, outdoor) * random.normal(1, 0.05, rows)
    power[::12] *= 2.5  # defrosts
    return water, outdoor, heat, power


def test_meters_give_the_real_curve_in_spite_of_defrosts():
    found, water, outdoor = fit_efficiency(heat_pump, *metered(700)), np.array([28, 35, 41]), np.array([5, 0, -8])
    assert found.at(water, outdoor) == pytest.approx(real(water, outdoor), rel=0.05)
    assert found.doubt < 0.25 * fit_efficiency(heat_pump, *metered(4)).doubt


@pytest.mark.parametrize("reading", [0.0, np.nan, -50.0])
def test_a_dead_meter_leaves_the_usual_curve(reading):
    water, outdoor, heat, power = metered(50)
    assert fit_efficiency(heat_pump, water, outdoor, heat, 0 * power + reading).at(35, 0) == heat_pump(35, 0)
    assert fit_efficiency(heat_pump, water, outdoor, 0 * heat + reading, power).at(35, 0) == heat_pump(35, 0)

import numpy as np
import pytest

from plant_models.physics.degree_days import degree_days, fit_degree_days

TEMPS = np.linspace(-8, 28, 73)


@pytest.mark.parametrize("cooling", [False, True])
def test_a_known_building_is_found_through_noise(cooling):
    use = 20 + 4 * degree_days(TEMPS, 16, cooling) + np.random.default_rng(1).normal(0, 1, len(TEMPS))
    fit = fit_degree_days(TEMPS, use, cooling=cooling)
    assert (fit.base_load, fit.slope, fit.balance) == pytest.approx((20, 4, 16), rel=0.04)
    assert fit.r_squared == pytest.approx(np.corrcoef(use, fit.use(TEMPS))[0, 1] ** 2)


def test_a_bill_has_the_degree_days_of_its_days_and_not_of_its_mean():
    temps = np.array([[0, 4, np.nan], [10, 20, 15], [22, 24, np.nan], [5, 25, 6]])
    fit = fit_degree_days(temps, 7 + 2 * np.array([13, 5 / 3, 0, 19 / 3]))
    assert (fit.base_load, fit.slope, fit.balance) == pytest.approx((7, 2, 15))


def test_a_day_with_no_weight_has_no_effect():
    use, weights = 20 + 4 * degree_days(TEMPS, 16), np.ones(len(TEMPS))
    use[5], weights[5] = 9000, 0
    assert fit_degree_days(TEMPS, use, weights).slope == pytest.approx(4)


@pytest.mark.parametrize("use", [np.full(len(TEMPS), 5.1), 50 + TEMPS])
def test_use_that_does_not_rise_in_the_cold_has_no_slope(use):
    fit = fit_degree_days(TEMPS, use)
    assert (fit.base_load, fit.slope, fit.balance) == (pytest.approx(use.mean()), 0, None)

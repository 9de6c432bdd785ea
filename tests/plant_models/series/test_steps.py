import numpy as np

from plant_models.series.steps import Steps


def test_rows_that_do_not_meet_leave_gaps():
    steps = Steps.from_rows(np.array([0.0, 10, 25, 60]), np.array([10.0, 20, 30, 70]), np.array([1.0, 2, 3, 4]))
    np.testing.assert_equal(steps.at(np.array([-1, 0, 10, 20, 25, 69, 70])), [np.nan, 1, 2, np.nan, 3, 4, np.nan])
    assert steps.gaps() == [(20, 25), (30, 60)]
    assert steps.gaps(longer_than=5) == [(30, 60)]


def test_no_rows_are_one_gap():
    assert Steps.from_rows(*np.empty((3, 0))).between(0, 5).gaps() == [(0, 5)]

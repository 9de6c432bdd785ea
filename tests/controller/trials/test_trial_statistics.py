from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from controller.trials.design import Design
from controller.trials.estimate import Periods, compare_arms
from controller.trials.placebo import drawn, scatter_of


def winter(days, seed=0, noise=0.1):
    rng = np.random.default_rng(seed)
    outdoor = 4 + np.convolve(rng.normal(size=days + 4), np.ones(5), "valid") * 2
    use = (300 - 10 * outdoor) * rng.lognormal(0, noise, days)
    return Periods(20_000.0 + np.arange(days), np.ones(days), outdoor, drawn(Design(2, 0, seed=seed), days)[0]), use


@pytest.mark.parametrize("saving", [-0.3, 0, 0.12, 1])
def test_the_saving_is_a_share_of_what_the_old_control_would_have_used(saving):
    periods, use = winter(100, noise=0.001)
    found = compare_arms(periods, use * (1 - saving * periods.new))
    assert (found.low, found.saving, found.high) == pytest.approx([saving] * 3, abs=0.003)
    assert saving == 1 or np.allclose(found.expected, use, 0.05)


def test_an_amount_per_day_needs_no_use_under_the_old_control():
    periods, _ = winter(60)
    assert compare_arms(periods, 0.5 * periods.new, as_share=False).saving == pytest.approx(-0.5)
    assert "nothing was used" in compare_arms(periods, 0.5 * periods.new).reason


def test_a_building_that_drifts_and_rests_at_weekends_does_not_widen_the_interval():
    periods, use = winter(200, noise=0.03)
    habits = np.linspace(1, 1.6, 200) * np.where((periods.start + 3) % 7 >= 5, 0.8, 1)
    plain, found = compare_arms(periods, use), compare_arms(periods, use * habits)
    assert found.high - found.low < 1.5 * (plain.high - plain.low)


@pytest.mark.parametrize("new", [[], [True] * 40, [False] * 20 + [True] * 20, [False, True] * 3])
def test_too_few_spells_or_rows_give_a_reason_and_no_figure(new):
    periods, use = winter(40)
    rows = len(new)
    found = compare_arms(
        Periods(*(a[:rows] for a in (periods.start, periods.length, periods.outdoor)), np.array(new, bool)), use[:rows]
    )
    assert (found.saving, found.low, found.high) == (None,) * 3 and found.reason


def test_an_arm_that_follows_the_weather_is_refused():
    periods, use = winter(100)
    new = periods.outdoor > 4
    assert "cannot be told apart" in compare_arms(replace(periods, outdoor=10.0 * new, new=new), use).reason


def test_each_pair_has_both_controls_and_the_draw_never_changes():
    design = Design(3, 1, pairs=8, seed=7)
    new, counts = drawn(design, design.days)
    assert (new.reshape(8, 6).sum(axis=1) == 3).all()
    assert "".join("ON"[each] for each in new[::3].tolist()) == "NOONNOONONNONOON"  # running trials rest on this
    assert (~counts == np.diff(new, prepend=False)).all()


@pytest.mark.parametrize("looks", [1, 2, 4, 10])
def test_all_looks_together_give_a_false_finding_in_one_trial_of_ten(looks):
    design = Design(5, 1, pairs=23, looks=looks)
    days, steps = np.array(design.look_days()), np.random.default_rng(0).normal(size=(200_000, len(design.look_days())))
    errors = np.cumsum(steps * np.sqrt(np.diff(days, prepend=0)), axis=1) / np.sqrt(days)
    bounds = [NormalDist().inv_cdf(0.5 + level / 2) for level in design.confidences()]
    assert (np.abs(errors) > bounds).any(axis=1).mean() == pytest.approx(0.1, abs=0.002)


def test_a_log_gives_back_its_scatter():
    assert 0.2 < scatter_of(*winter(120, noise=0.2), Design(2, 1)) < 0.27  # fitting the weather costs some days
    with pytest.raises(ValueError, match="needs 50 whole days"):
        scatter_of(*winter(49), Design(5, 1))

"""The figures in docs/validation/adaptive-pi.md."""

from statistics import median

import pytest

from tests.support.loops import awkward_loop, plain_loop, trial


@pytest.mark.parametrize(("family", "count"), [(plain_loop, 100), (awkward_loop, 40)])
def test_it_is_stable_on_every_loop_and_as_good_as_a_tuned_pi(tmp_path, family, count):
    errors, travels = [], []
    for seed in range(count):
        loop = family(seed)
        _, after, calm = trial(tmp_path, loop)
        _, tuned, _ = trial(tmp_path, loop, **loop.tuned())
        assert calm.worst < 0.3, f"loop {seed} does not come to rest"
        errors.append(after.error / tuned.error)
        travels.append(after.travel / tuned.travel)
    print(f"error: median {median(errors):.2f}, worst {max(errors):.2f}; travel: median {median(travels):.2f}")
    assert median(errors) <= 1.2

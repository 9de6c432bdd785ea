"""The checks against the baseline, on seeded weeks. BASELINE_ROUNDS=8 with `-s` prints the table in the docs."""

import os

from tests.support.baseline_cases import Score, cases

FIRST_SEED = 100  # the thresholds were chosen on the seeds 0 to 2


def test_faults_are_named_and_healthy_plants_left_alone():
    score = Score()
    for seed in range(FIRST_SEED, FIRST_SEED + int(os.environ.get("BASELINE_ROUNDS", "1"))):
        for case in cases(seed):
            score.add(case, case.log())
    print(score)
    assert score.named.total() >= 0.9 * score.tried.total(), str(score)
    assert score.false_per_month <= 0.3, str(score)
    assert len(score.extra) <= 0.1 * score.tried.total(), str(score)

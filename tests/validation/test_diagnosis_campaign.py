"""One seed of the campaign in docs/validation/diagnosis.md. `STOKER_DIAGNOSIS_SEEDS=3` runs all of it."""

import os

from tests.support.diagnosis_campaign import FIRST_SEED, campaign


def test_faults_are_named_and_healthy_plants_are_left_alone():
    score = campaign(range(FIRST_SEED, FIRST_SEED + int(os.environ.get("STOKER_DIAGNOSIS_SEEDS", "1"))))
    print(score.table())
    assert not score.failed
    assert len(score.made) == 11
    assert score.named.total() >= 0.9 * score.made.total(), score.missed
    assert len(score.false) <= score.healthy_months, score.false

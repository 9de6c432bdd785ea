"""A few houses of the family in docs/validation/predictive-heating.md. `python -m tests.support.family` runs all."""

from dataclasses import replace

import numpy as np
import pytest

from plant_models.foundation.quantities import DAY, HOUR
from tests.support import oracle, rivals
from tests.support.buildings import outcome
from tests.support.family import Member
from tests.support.rivals import Settings

# What `--rivals` chooses on the grids, which take too long to run here: the PI, and the clock rule's changes to it.
CHOSEN = {
    (3, "direct"): (Settings(2, 8, 0.4, early_start=2), {"rise": 1, "rise_hours": 3}),
    (6, "direct"): (Settings(2, 8, 0.3, early_start=24), {"margin": 0.1, "rise": 2, "rise_hours": 3, "drop": 1}),
    (14, "supply"): (Settings(1, 3, 0.5), {"margin": 0.4, "drop": 1}),
}


@pytest.mark.parametrize(("number", "wiring"), CHOSEN)
def test_it_is_never_much_worse_than_a_tuned_pi_and_beats_the_clock_in_a_heavy_house(number, wiring):
    member, (settings, shift) = Member(number, wiring == "direct"), CHOSEN[number, wiring]
    pi, clock = (member.rival(rivals.control(member.building, s)) for s in (settings, replace(settings, **shift)))
    own = member.planned()[0]
    print(f"\n{own}\n{pi}\n{clock}")
    assert clock.cost < pi.cost
    assert rivals.misses(own, pi, clock) == []
    assert not member.is_heavy or own.cost < clock.cost  # house 14 misses the target of 8 %


def test_the_rival_is_the_cheapest_within_five_kelvin_hours_of_the_most_comfortable():
    scores = (120, 2.0), (110, 7.0), (115, 3.0), (90, 7.1)
    assert rivals.choose([rivals.Tried(None, rivals.Score(*each, 0)) for each in scores]).score.cost == 110


@pytest.mark.parametrize("number", [2, 7])
def test_the_oracle_has_the_true_model_but_only_the_published_prices(number):
    run = oracle.oracle_run(Member(number, settings={"simulate.duration": "2 d"}))
    outcome(run)
    assert np.median(np.abs(run.jobs.errors)) < 0.05
    known = run.jobs.rate.known(run.site.start, run.site.start + 5 * DAY)
    assert known.gaps()[0][0] - run.site.start == 72 * HOUR

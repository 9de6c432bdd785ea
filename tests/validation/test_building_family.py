"""The family in docs/validation/predictive-heating.md. `STOKER_WHOLE_FAMILY=1 pytest -s` prints its whole table."""

import os

import pytest

from controller.simulation.simulate import Simulation
from tests.support.buildings import house, member, outcome

DAYS = 28
NOTICEABLE = 0.25 * DAYS  # K h, which is 0.01 K all day long
MEMBERS = range(20) if os.environ.get("STOKER_WHOLE_FAMILY") else (1, 6, 9, 16)


@pytest.mark.parametrize("number", MEMBERS)
def test_it_is_never_much_dearer_or_less_comfortable_than_its_fallback(tmp_path, number):
    traits, changes = member(number, DAYS)
    fallback = outcome(Simulation(house(tmp_path, changes | {"control.heating.probe": "0 K"})), plans=False)
    planned = outcome(Simulation(house(tmp_path, changes)))
    dearer, before, after = planned.cost.sum() / fallback.cost.sum() - 1, fallback.discomfort, planned.discomfort
    day = "never" if planned.took_over is None else f"{planned.took_over:.1f}"
    cells = [
        *traits,
        day,
        f"{planned.planned_share:.0%}",
        f"{dearer:+.1%}",
        f"{before.sum():.0f}",
        f"{after.sum():.0f}",
    ]
    print("\n| " + " | ".join(cells).replace("%", " %") + " |")
    assert dearer <= 0.02
    assert after.sum() <= before.sum() + NOTICEABLE

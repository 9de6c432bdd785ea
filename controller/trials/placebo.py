"""Trials in which nothing changes, on a building's own log. They show how small a saving a real trial can find."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from controller.trials.design import LEAST_PAIRS, Design
from controller.trials.estimate import Periods, compare_arms
from plant_models.foundation.arrays import Array, Mask

_DRAWS = 200


def drawn(design: Design, days: int) -> tuple[Mask, Mask]:
    """For each of so many days, whether the new control runs, and whether the day counts."""
    return np.array([design.is_new(day) for day in range(days)]), np.array([design.counts(day) for day in range(days)])


def scatter_of(days: Periods, amounts: Array, design: Design) -> float:
    """The `scatter` at which `Design.days_to_show` holds for these days of heating. Raises `ValueError`."""
    if len(amounts) < (least := 2 * LEAST_PAIRS * design.period):
        raise ValueError(f"this needs {least} whole days of heating, and there are {len(amounts)}")
    errors = []
    for seed in range(_DRAWS):
        new, counts = drawn(replace(design, seed=seed), len(amounts))
        periods = Periods(days.start[counts], days.length[counts], days.outdoor[counts], new[counts])
        found = compare_arms(periods, amounts[counts])
        if found.saving is not None and found.saving < 1:
            errors.append(math.log1p(-found.saving) * math.sqrt(counts.sum()) / 2)
    if len(errors) < _DRAWS / 2:
        raise ValueError(found.reason or "the use scatters too much")
    return math.sqrt(np.mean(np.square(errors)))

"""Trials in which nothing changes, on a building's own log. They show how small a saving a real trial can find."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from controller.trials.design import LEAST_PAIRS, Design
from controller.trials.estimate import CONFIDENCE, Periods, compare_arms
from plant_models.foundation.arrays import Array, Mask

_DRAWS, _USUAL_DAYS = 200, 120


def drawn(design: Design, days: int) -> tuple[Mask, Mask]:
    """For each of so many days, whether the new control runs, and whether the day counts."""
    return np.array([design.is_new(day) for day in range(days)]), np.array([design.counts(day) for day in range(days)])


def scatter_of(days: Periods, amounts: Array, design: Design) -> float:
    """The `scatter` for `Design.days_to_show`, from the intervals of trials on these days. Raises `ValueError`."""
    if len(amounts) < (least := 2 * LEAST_PAIRS * design.period):
        raise ValueError(f"this needs {least} whole days of heating, and there are {len(amounts)}")
    length, scatters = min(len(amounts), max(_USUAL_DAYS, 2 * least)), []
    for seed, first in enumerate(np.linspace(0, len(amounts) - length, _DRAWS).astype(int)):
        new, counts = drawn(replace(design, seed=seed), length)
        rows = first + np.flatnonzero(counts)
        found = compare_arms(
            Periods(days.start[rows], days.length[rows], days.outdoor[rows], new[counts]), amounts[rows]
        )
        if found.low is not None and found.high is not None and found.high < 1:
            error = math.log((1 - found.low) / (1 - found.high)) / (2 * NormalDist().inv_cdf(0.5 + CONFIDENCE / 2))
            scatters.append(error * math.sqrt(len(rows)) / 2)
    if len(scatters) < _DRAWS / 2:
        raise ValueError(found.reason or "the use scatters too much")
    return math.sqrt(np.mean(np.square(scatters)))

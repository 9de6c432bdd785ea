"""The time ahead, as every predictive block sees it: slots in UTC, and a demand charge over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.linear_program import LinearProgram, Term
from plant_models.foundation.arrays import Array

MOST_SLOTS = 1000


def slot_edges(utc: float, horizon: float, slot: float) -> Array:
    """From now, on a grid in UTC, so that a day of 23 or 25 hours is nothing special. No slot is a sliver."""
    first = math.floor(utc / slot + 1.1)
    return np.append(utc, (first + np.arange(round(horizon / slot))) * slot)


@dataclass(frozen=True)
class DemandCharge:
    """A `price` for each watt of the highest power in a billing period, of which `so_far` is spent already.

    `periods` numbers each slot's period from 0, with -1 for a slot that does not count.
    """

    price: float
    so_far: float
    periods: Sequence[int]

    def add_to(self, program: LinearProgram, power: Sequence[Term], watts: float, money: float) -> None:
        """`power` is the electricity in each slot in units of `watts`, and the program's costs are in `money`."""
        periods = np.array(self.periods)
        count = periods.max() + 1
        low = [*([self.so_far / watts] + [0.0] * count)[:count], 0.0]
        peaks = program.variables(count + 1, low, cost=[self.price * watts / money] * count + [0.0])
        program.require([*power, (-1, peaks[periods])], high=0.0)

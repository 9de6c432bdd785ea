"""The planning horizon: its slots in UTC, and a demand charge over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.linear_program import LinearProgram, Term
from plant_models.foundation.arrays import Array

MOST_SLOTS = 1000


def slot_edges(utc: float, horizon: float, slot: float) -> Array:
    """The slots' edges from now on. They lie on a grid in UTC, so clock changes do not affect them.

    The first slot lasts from 0.1 to 1.1 times `slot`, so it is never very short.
    """
    first = math.floor(utc / slot + 1.1)
    return np.append(utc, (first + np.arange(round(horizon / slot))) * slot)


@dataclass(frozen=True)
class DemandCharge:
    """A demand charge: `price` per watt of the peak power in a billing period. `so_far` is this period's peak.

    `periods` numbers each slot's billing period from 0, with -1 for a slot that does not count.
    """

    price: float
    so_far: float
    periods: Sequence[int]

    def add_to(self, program: LinearProgram, power: Sequence[Term], watts: float, money: float) -> None:
        """Add the charge to a program that counts `power` in units of `watts`, and costs in units of `money`."""
        periods = np.array(self.periods)
        count = periods.max() + 1
        low = [*([self.so_far / watts] + [0.0] * count)[:count], 0.0]
        peaks = program.variables(count + 1, low, cost=[self.price * watts / money] * count + [0.0])
        program.require([*power, (-1, peaks[periods])], high=0.0)

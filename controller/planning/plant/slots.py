"""Merges a plan's later slots into longer steps, which makes its linear program several times smaller."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plant_models.foundation.arrays import Array, Mask, Rows
from plant_models.foundation.quantities import HOUR

# From each lead time on, a step may be this long. Before the first, each slot is a step of its own.
_LONGEST_STEP = ((3 * HOUR, HOUR), (12 * HOUR, 2 * HOUR), (24 * HOUR, 3 * HOUR))


def changes(values: Array, notable: float) -> Mask:
    """Mark the slots whose value differs notably from that of the slot before."""
    return np.asarray(np.abs(np.diff(values, prepend=values[0])) > notable)


@dataclass(frozen=True)
class Steps:
    """The program's time steps. `firsts` has the first slot of each, and `slots` has the seconds of every slot."""

    slots: Array
    firsts: Rows

    @classmethod
    def merging(cls, slots: Array, breaks: Mask) -> Steps:
        """The longest steps allowed, such that each slot in `breaks` begins one."""
        firsts, lead, length = [], 0.0, np.inf
        for slot, seconds in enumerate(slots.tolist()):
            longest = max((step for start, step in _LONGEST_STEP if lead - length >= start), default=0.0)
            if breaks[slot] or length + seconds > longest:
                firsts.append(slot)
                length = 0.0
            lead, length = lead + seconds, length + seconds
        return cls(slots, np.array(firsts))

    def __len__(self) -> int:
        return len(self.firsts)

    @cached_property
    def seconds(self) -> Array:
        return np.add.reduceat(self.slots, self.firsts)

    @property
    def hours(self) -> Array:
        return self.seconds / HOUR

    @cached_property
    def _lasts(self) -> Rows:
        return np.append(self.firsts[1:] - 1, len(self.slots) - 1)

    @cached_property
    def since(self) -> Array:
        """The seconds from each edge (a column) to the end of each step (a row), or zero if the edge is later."""
        ends = np.cumsum(self.seconds)
        return np.asarray(ends[:, None] - np.append(0.0, ends)).clip(0)

    def mean(self, by_slot: Array | float) -> Array:
        return np.add.reduceat(by_slot * self.slots, self.firsts) / self.seconds

    def last(self, by_slot: Array) -> Array:
        return by_slot[self._lasts]

    def spread(self, by_step: Array) -> Array:
        """Give each slot the value of its step."""
        return np.repeat(by_step, self._lasts - self.firsts + 1)

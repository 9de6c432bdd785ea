"""A trial's design: which control runs on which day, when it is judged, and how long a saving takes to show."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from controller.trials.estimate import CONFIDENCE, LEAST_SPELLS
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import DAY

PERIOD, WASH_OUT, LOOKS = "5 d", "1 d", 4  # the defaults
LONGEST = 730  # days
POWER = 0.8  # the chance that a saving of the expected size shows
LEAST_PAIRS = 2 * LEAST_SPELLS - 1  # so many give each arm enough spells, however they are drawn
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Design:
    """Pairs of periods, each with one under the old control and one under the new. Times are whole days."""

    period: int
    wash_out: int
    pairs: int = 0
    looks: int = 1
    seed: int = 1

    @classmethod
    def of(cls, period: float, wash_out: float, looks: int = LOOKS, seed: int = 1) -> Design:
        """A design of no length yet, from times in seconds. Raises `Mistake`."""
        for key, seconds in (("period", period), ("wash_out", wash_out)):
            if seconds % DAY:
                raise Mistake("give whole days, such as `2 d`", key)
        if wash_out >= period:
            raise Mistake("this leaves no day of a period to count; shorten it, or lengthen the period", "wash_out")
        return cls(round(period / DAY), round(wash_out / DAY), 0, looks, seed)

    @property
    def days(self) -> int:
        return 2 * self.period * self.pairs

    @property
    def counted_share(self) -> float:
        """The share of the days that count. The control changes within each pair, and between half of the pairs."""
        return 1 - 0.75 * self.wash_out / self.period

    def is_new(self, day: int) -> bool:
        """Whether the new control runs on this day, where the first is day 0."""
        pair, second = divmod(day // self.period, 2)
        return (random.Random(f"{self.seed}/{pair}").random() < 0.5) == bool(second)

    def counts(self, day: int) -> bool:
        """False in the wash-out after a change of control. Before the trial, the old control runs."""
        return self.is_new(day) == (day >= self.wash_out and self.is_new(day - self.wash_out))

    def look_days(self) -> list[int]:
        """How many days have gone by at each look. Looks fall between pairs, and none comes too early to tell."""
        pairs = {round(self.pairs * look / self.looks) for look in range(1, self.looks + 1)}
        return [2 * self.period * each for each in sorted(pairs) if each >= min(LEAST_PAIRS, self.pairs)]

    def days_to_show(self, saving: float, scatter: float) -> int:
        """The length of a trial in which `saving` shows, if one day's use scatters by the share `scatter`.

        The error of a saving from n counted days is 2 × scatter / √n.
        """
        bound = _bounds(tuple((look + 1) / self.looks for look in range(self.looks)))[-1]
        counted = (2 * scatter * (bound + _NORMAL.inv_cdf(POWER)) / -math.log1p(-saving)) ** 2
        return 2 * self.period * max(math.ceil(counted / self.counted_share / (2 * self.period)), LEAST_PAIRS)

    def confidences(self) -> list[float]:
        """The level of each look's interval, such that all of them together hold the truth in 90 % of trials."""
        return [2 * _NORMAL.cdf(bound) - 1 for bound in _bounds(tuple(day / self.days for day in self.look_days()))]


@cache
def _bounds(shares: tuple[float, ...]) -> list[float]:
    """O'Brien and Fleming's bounds in standard errors, for looks at these shares of the trial: limit / √share."""
    low, high = 1.0, 3.0
    for _ in range(16):
        limit = (low + high) / 2
        low, high = (limit, high) if _chance_within(limit, shares) < CONFIDENCE else (low, limit)
    return [limit / math.sqrt(share) for share in shares]


def _chance_within(limit: float, shares: tuple[float, ...]) -> float:
    """The chance that a standard Brownian motion is within ±`limit` at each of these times."""
    grid, step = np.linspace(-limit, limit, 100, endpoint=False, retstep=True)
    grid += step / 2
    chances, places = np.ones(1), np.zeros(1)
    for gap in np.diff(shares, prepend=0.0):
        moves = np.exp(-((grid[:, None] - places) ** 2) / (2 * gap)) * step / math.sqrt(2 * math.pi * gap)
        chances, places = moves @ chances, grid
    return float(chances.sum())

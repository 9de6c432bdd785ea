"""A zone's valve on shared water, while the zone follows a plan. Temperatures have the zone's sign.

With water that is barely warmer than the floor, a little heat is worth the valve's whole travel. So the valve stays
where it is for as long as its heat is within the course's `slack` of the plan's.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from controller.planning.building.thermal.emitter import Emitter

_SHUT = 0.01


class ValvePlan(NamedTuple):
    """One slot of a course. `planned` is its opening at its `water`. `effort` adds the loop's correction."""

    emitter: Emitter
    inside: float  # the emitter's temperature
    heat: float
    slack: float
    water: float
    planned: float
    effort: float

    @classmethod
    def of(cls, emitter: Emitter, course: Mapping[str, Any], slot: int, sign: int, effort: float) -> ValvePlan:
        keys = "emitter", "shares", "most", "slack", "water", "efforts"
        inside, share, most, slack, water, planned = (course[key][slot] for key in keys)
        return cls(emitter, sign * inside, share * most * (planned > 0), slack * most, sign * water, planned, effort)

    def asks_for(self, room: float, curve: float) -> float | None:
        """The water that the zone needs. An effort above 1 warms it."""
        if self.effort < _SHUT:
            return None
        if self.planned > 0:
            return room + max(self.effort, 1.0) * (self.water - room)
        return room + self.effort * (curve - room)

    def held(self, opening: float, water: float, may_idle: bool) -> float:
        """The opening nearest to this one that gives about the planned heat from this water.

        With no heat planned it shuts, unless it `may_idle` and the water is too cool to give any.
        """
        less = 0.0 if self.planned == 1 else self.slack  # the zone that sets the water's temperature takes all it can
        heats = np.array([max(self.heat - less, 0.0), self.heat + self.slack])
        least, most = self.emitter.opening(heats, np.array(self.inside), np.array(water)).tolist()
        return min(max(opening, least), most if self.heat > 0 or (may_idle and most == 1) else 0.0)

    def corrected(self, held: float) -> float:
        more = self.effort - self.planned
        return max(held, self.effort) if more > 0 else held + more

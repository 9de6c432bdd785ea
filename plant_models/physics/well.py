"""The heat around one well in a confined aquifer, in rings of equal volume that move with it.

Pumping only fills or empties the innermost ring, and shifts the others when it is full or empty,
so the rings do not smear the heat as fixed cells would. Temperatures are rises over the undisturbed ground.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from plant_models.physics.lags import Walls, half_space

RINGS_IN_SEASON = 50
_RINGS = 4 * RINGS_IN_SEASON


@dataclass(frozen=True)
class Stratum:
    """The aquifer, and the rock above and below it."""

    thickness: float
    conductivity: float
    heat_capacity: float
    dispersivity: float
    rock_conductivity: float
    rock_heat_capacity: float


class Well:
    """A well and its rings. Amounts of water are heat capacities, in J/K. `season` is the amount pumped each season."""

    def __init__(self, stratum: Stratum, season: float) -> None:
        self._ring = season / RINGS_IN_SEASON
        area = self._ring / (stratum.heat_capacity * stratum.thickness)
        self._faces = 2 * area
        self._rock = Walls(_RINGS, *half_space(stratum.rock_conductivity, stratum.rock_heat_capacity))
        # Between ring and ring: conduction, and dispersion for each W/K of flow. Both are per J/K of a ring.
        within = np.arange(1, _RINGS)
        self._conduction = 4 * math.pi * stratum.conductivity * stratum.thickness * within / self._ring
        self._dispersion = 2 * stratum.dispersivity * np.sqrt(math.pi * within / area) / self._ring
        self.rises = np.zeros(_RINGS)
        self._filled = 1.0  # of the innermost ring

    @property
    def heat(self) -> float:
        return self._ring * (float(self.rises[1:].sum()) + self._filled * self.rises.item(0))

    def next_out(self, amount: float) -> float:
        """The mean rise of this much water, if it were drawn now."""
        rings, innermost = amount / self._ring, self.rises.item(0)
        if rings <= self._filled:
            return innermost
        shares = np.clip(rings - self._filled - np.arange(_RINGS - 1), 0, 1)
        return (self._filled * innermost + float(shares.dot(self.rises[1:]))) / rings

    def draw(self, amount: float) -> None:
        self._filled -= amount / self._ring
        if self._filled < 0:
            emptied = math.ceil(-self._filled)
            self._filled += emptied
            self.rises = np.append(self.rises[emptied:], np.zeros(min(emptied, _RINGS)))

    def inject(self, amount: float, rise: float) -> float:
        """Inject water at this rise. Return the heat that it pushes beyond the outermost ring."""
        rings, room = amount / self._ring, 1 - self._filled
        if taken := min(rings, room):
            self._filled += taken
            self.rises[0] += (rise - self.rises[0]) * taken / self._filled
        if rings <= room:
            return 0.0
        added = math.ceil(rings - room)
        self._filled = rings - room - (added - 1)
        kept = min(added, _RINGS)
        beyond = float(self.rises[_RINGS - kept :].sum()) + (added - kept) * rise
        self.rises = np.append(np.full(kept, rise), self.rises[: _RINGS - kept])
        return beyond * self._ring

    def conduct(self, rate: float, dt: float) -> float:
        """Let heat spread along the aquifer, with `rate` W/K passing the well. Return what it loses to the rock."""
        rises, filled = self.rises, self._filled
        shares = np.minimum((self._conduction + self._dispersion * rate) * dt, 0.5)  # more would overshoot
        passed = shares * (rises[:-1] - rises[1:])
        rises[:-1] -= passed
        passed[0] *= filled
        rises[1:] += passed

        warming = self._faces * dt / self._ring
        fluxes = rises - self._rock.free_rises(dt)
        fluxes /= self._rock.resistance + warming
        rises -= warming * fluxes
        lost = float(fluxes.sum()) - (1 - filled) * fluxes.item(0)
        self._rock.advance(fluxes)
        return lost * self._faces * dt

"""A valve, compressor or switch whose water temperature is not known, and its fit to measured heat."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from plant_models.foundation.arrays import Array

BEND_SPREAD, SLOPE_SPREAD = 0.6, 0.02
_LEAST_EFFORT = 0.02
_MILDEST, _COLDEST = 18.0, -30.0
N = TypeVar("N", float, Array)


class Actuator(NamedTuple):
    """The heat output of a valve, compressor or set-point, for an actuator position (`effort`) from 0 to 1.

        heat = top * exp(slope * outdoor) * effort / (effort + (1 - effort) * exp(bend))

    `top` is the full output at 0 °C outdoors. `bend` is 0 for a straight line, and negative for quick opening.
    """

    top: float = 1.0
    bend: float = 0.0
    slope: float = 0.0

    def most(self, outdoor: Array) -> Array:
        return np.asarray(self.top * np.exp(self.slope * outdoor.clip(_COLDEST, _MILDEST)))

    def share(self, effort: N) -> N:
        """The share of the full output that this position gives."""
        return effort / (effort + (1 - effort) * math.exp(self.bend))

    def effort(self, share: N) -> N:
        return Actuator(bend=-self.bend).share(share)

    def heat(self, effort: Array, outdoor: Array) -> Array:
        return self.most(outdoor) * self.share(effort)


def fit_actuator(effort: Array, outdoor: Array, heat: Array) -> Actuator:
    """Fit the characteristic to measured heat. With no known positions, the full output is the highest heat seen."""
    from scipy.optimize import least_squares

    rows = (effort > _LEAST_EFFORT) & (heat > 0) & np.isfinite(outdoor)
    if not rows.any():
        return Actuator(float(np.nanmax(heat)))
    effort, outdoor, heat = effort[rows], outdoor[rows], heat[rows]
    guess = float(heat.sum() / effort.sum())

    def actuator(values: Sequence[float]) -> Actuator:
        return Actuator(guess * math.exp(values[0]), values[1] * BEND_SPREAD, values[2] * SLOPE_SPREAD)

    def gaps(values: Array) -> Array:
        return np.append((actuator(values.tolist()).heat(effort, outdoor) - heat) / (0.1 * guess), values[1:])

    return actuator(least_squares(gaps, np.zeros(3), loss="soft_l1", bounds=(-4, 4), ftol=1e-4).x.tolist())

"""The load-ratio law of Ma 2013, equations 4.2 and 4.3."""

from __future__ import annotations

import math

_WATER = 4186.0  # J/(kg·K)
_LOWEST, _HIGHEST = 0.5, 3.0
_RATIO_LAG = 600.0
_OUTDOOR_LAG = 86400.0


class LoadRatio:
    """Tracks ratio = the zone's heat loss / (specific heat * flow * (supply - return)).

    The published ratio is unbounded at zero flow, and feeds back through the valve that it moves. This one is therefore
    limited and smoothed.
    """

    def __init__(self) -> None:
        self.ratio = 1.0
        self.mean_outdoor: float | None = None

    def advance(self, dt: float, loss: float, flow: float, drop: float, outdoor: float) -> float:
        """Update the ratio. Return how far the outdoor temperature is below its running mean over a day."""
        delivered = _WATER * flow * drop
        ratio = min(max(loss / delivered, _LOWEST), _HIGHEST) if delivered > 0 else _HIGHEST if loss > 0 else _LOWEST
        self.ratio -= (ratio - self.ratio) * math.expm1(-dt / _RATIO_LAG)
        mean = outdoor if self.mean_outdoor is None else self.mean_outdoor
        self.mean_outdoor = mean - (outdoor - mean) * math.expm1(-dt / _OUTDOOR_LAG)
        return self.mean_outdoor - outdoor

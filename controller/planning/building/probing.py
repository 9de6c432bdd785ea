"""Probing: when the fallback loop may raise its set-point, so that the model can learn the heating's effect."""

from __future__ import annotations

from functools import lru_cache
from random import Random

import numpy as np

from controller.planning.building.history import ROWS_A_DAY
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_LASTS, _SHARE = 3 * HOUR, 0.4
_LINGERS = 12 * HOUR
_WEAK_SUN, _STRONGER = 150.0, 1.25  # W/m², and a multiple of the strongest sun so far
_LATELY = 3 * ROWS_A_DAY


def good_times(starts: Array, prices: Array, sun: Array, recorded_sun: Array) -> list[bool]:
    """Mark the slots that are cheap, and not followed by stronger sun than any in the history, which could overheat."""
    if len(recorded_sun) < ROWS_A_DAY:
        return [False] * len(starts)
    is_new = sun > max(_STRONGER * np.nanmax(recorded_sun, initial=0.0), _WEAK_SUN)
    waits = starts[is_new] - starts[:, None]
    is_cheap = prices <= prices.mean() + 1e-3 * abs(prices.mean())
    return list(map(bool, is_cheap & ~((waits >= 0) & (waits < _LINGERS)).any(axis=1)))


def warmest(temps: Array) -> float:
    """The zone's highest temperature lately. A probe must fit in the band above it, since the sun may come again."""
    return float(np.nanmax(temps[-_LATELY:], initial=0.0))


def is_probing(name: str, utc: float) -> bool:
    """Whether a probe is on, in a pseudo-random pattern that matches neither the time of day nor other zones."""
    return _draw(name, utc // _LASTS) < _SHARE


@lru_cache(maxsize=1024)
def _draw(name: str, spell: float) -> float:
    return Random(f"{name} {spell}").random()

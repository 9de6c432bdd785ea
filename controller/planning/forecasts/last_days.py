"""Records the last three days' weather, and averages it into a typical day to use where there is no forecast."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

TEMP, IRRADIANCE = 1, 2
_HOURS_KEPT = 72
_OLDEST_HOURS = 14 * 24
_VERSION = 1
_SAMPLE = 300.0
_MOST_SAMPLES = 288


def slot_means(function: Callable[[Array], Array], edges: Array) -> Array:
    """Each slot's mean of a function of time, sampled about every five minutes. The function may give several rows."""
    lengths = np.diff(edges)
    count = min(math.ceil(lengths.max() / _SAMPLE), _MOST_SAMPLES)
    values = function((edges[:-1, None] + lengths[:, None] * (np.arange(count) + 0.5) / count).ravel())
    means: Array = values.reshape(*values.shape[:-1], len(lengths), count).mean(axis=-1)
    return means


class LastDays:
    """Hourly weather. Each row is [hour number, mean temperature, mean irradiance]. `rows` is replaced, not changed."""

    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self._hour = math.nan
        self._temps = self._suns = 0.0
        self._temp_count = self._sun_count = 0

    def add(self, utc: float, temp: float, irradiance: float | None) -> None:
        if utc // HOUR != self._hour:
            self._close_hour()
            self._hour = utc // HOUR
        self._temps += temp
        self._temp_count += 1
        if irradiance is not None:
            self._suns += irradiance
            self._sun_count += 1

    def _close_hour(self) -> None:
        if self._temp_count:
            sun = round(max(self._suns / self._sun_count, 0.0)) if self._sun_count else None
            others = [row for row in self.rows if row[0] != self._hour]
            self.rows = [*others, [int(self._hour), round(self._temps / self._temp_count, 2), sun]][-_HOURS_KEPT:]
        self._temps, self._suns, self._temp_count, self._sun_count = 0.0, 0.0, 0, 0

    @property
    def state(self) -> dict[str, Any]:
        return {"version": _VERSION, "hours": self.rows}

    @state.setter
    def state(self, state: Any) -> None:
        if isinstance(state, dict) and state.get("version") == _VERSION:
            self.rows = list(state["hours"])


def usual_day(rows: Sequence[Sequence[Any]], column: int, now: float) -> Callable[[Array], Array] | None:
    """The mean day as a function of time, with each day weighted twice the one before. None if there are no data."""
    seen = [(row[0], row[column]) for row in rows if row[column] is not None]
    if not (seen := [pair for pair in seen if 0 <= now / HOUR - pair[0] <= _OLDEST_HOURS]):
        return None
    hours, values = np.array(seen, dtype=float).T
    of_day, index = np.unique(hours % 24, return_inverse=True)
    weights = 0.5 ** ((now / HOUR - hours) / 24)
    means = np.bincount(index, weights * values) / np.bincount(index, weights)
    if column == IRRADIANCE:  # no sun is expected at an hour at which none was seen
        of_day, means = np.arange(24.0), np.bincount(of_day.astype(int), means, 24).astype(float)
    return lambda times: np.interp(times / HOUR, of_day + 0.5, means, period=24)

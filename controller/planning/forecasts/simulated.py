"""A forecast of an emulated plant's weather, with an error that grows with the lead time."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, field

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY
from plant_models.weather.sky import Sky

_ISSUED_EVERY = 6 * 3600.0
_ERROR_LASTS = 12 * 3600.0
_MOST_GROWTH = 2.0


@dataclass(frozen=True)
class SimulatedForecast:
    """The weather of its own `sky`, plus noise. The errors are standard deviations a day ahead, in K and as a share."""

    sky: Sky
    temp_error: float
    sun_error: float
    seed: int
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_perfect(self) -> bool:
        return not (self.temp_error or self.sun_error)

    @property
    def name(self) -> str:
        if self.is_perfect:
            return "a perfect forecast"
        return f"a simulated forecast, off by {self.temp_error:g} K and {self.sun_error:.0%} of the sun a day ahead"

    def at(self, now: float, times: Array) -> Array:
        """A row of temperatures and a row of irradiances, as forecast at `now`."""
        with self._lock:
            truth = self.sky.outlook(times)
        growth = np.minimum(np.sqrt(np.maximum(times - now, 0.0) / DAY), _MOST_GROWTH)
        temp_noise, sun_noise = growth * self._noise(int(now // _ISSUED_EVERY), times)
        sun = truth.irradiance[0] * np.clip(1 + self.sun_error * sun_noise, 0.0, 2.0)
        return np.array([truth.temp + self.temp_error * temp_noise, sun])

    def _noise(self, issue: int, times: Array) -> Array:
        """Two rows of smooth noise with variance 1. The same `issue` of the forecast always has the same noise."""
        position = np.maximum(times - issue * _ISSUED_EVERY, 0.0) / _ERROR_LASTS
        knot, angle = position.astype(int), position % 1 * math.pi / 2
        draws = np.random.default_rng([self.seed, abs(issue)]).standard_normal((knot.max() + 2, 2)).T
        noise: Array = draws[:, knot] * np.cos(angle) + draws[:, knot + 1] * np.sin(angle)
        return noise

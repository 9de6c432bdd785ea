"""The content of a weather file, in the same form for every format."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.weather.sun import Place

# Every format's missing-value codes lie outside these.
_PLAUSIBLE = {
    "temp": (-90.0, 70.0),
    "humidity": (0.001, 1.1),
    "level": (-50.0, 1800.0),
    "direct": (-50.0, 1500.0),
    "diffuse": (-50.0, 1200.0),
    "albedo": (0.01, 1.0),
    "snow": (0.0, 998.0),
}


@dataclass(frozen=True)
class WeatherRows:
    """Rows of weather, each for an interval of `step` seconds around one of `middles`, in the place's standard time.

    Irradiance is the interval's mean. Temperature and humidity were measured `air_lag` seconds after its middle.
    """

    place: Place
    middles: Array
    step: float
    air_lag: float
    values: dict[str, Array]
    notes: list[str] = field(default_factory=list)

    def plausible(self, name: str) -> Array:
        """One quantity, in SI, with NaN wherever the file has no believable value."""
        low, high = _PLAUSIBLE[name]
        values = self.values.get(name, np.full(len(self.middles), np.nan))
        values = np.where((values >= low) & (values <= high), values, np.nan)
        return values if name == "temp" else np.clip(values, 0.0, 1.0 if name == "humidity" else None)

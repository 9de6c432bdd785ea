"""The `forecasts` section."""

from __future__ import annotations

from datetime import tzinfo
from functools import partial
from pathlib import Path

from controller.feeds.keys import WeatherForecastKeys
from controller.feeds.source import Source
from controller.feeds.weather import read_forecast
from plant_models.foundation.declarations import Declared, written


class ForecastKeys(Declared):
    weather: WeatherForecastKeys = written({})
    """The weather forecast: a table, or Open-Meteo's JSON. Without `file` or `url`, the last days' weather is used."""


def weather_source(keys: WeatherForecastKeys, zone: tzinfo, folder: Path) -> Source | None:
    if not (keys.file or keys.url):
        return None
    read = partial(read_forecast, keys=keys, zone=zone)
    return Source(("forecasts", "weather"), "the weather forecast", keys, folder, read)

"""The types of `plant.weather`."""

from __future__ import annotations

from plant_models.weather.file import WeatherFile
from plant_models.weather.source import WeatherKeys
from plant_models.weather.synthetic import Normals, SineDay

SOURCES: dict[str, type[WeatherKeys]] = {"file": WeatherFile, "sine_day": SineDay, "normals": Normals}

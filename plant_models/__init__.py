"""The physics: units, weather, components, and their assembly into a plant."""

from plant_models.foundation import moves  # noqa: F401

"""Points and their readings, and the drivers that carry them to and from devices."""

from plant_models.foundation import moves  # noqa: F401

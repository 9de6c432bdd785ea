"""Points and their readings, the links to devices, and one folder for each protocol."""

from plant_models.foundation import moves  # noqa: F401

"""The supervisory controller: site files, the scan, the runtime, studies, the API and the commands."""

from plant_models.foundation import moves  # noqa: F401

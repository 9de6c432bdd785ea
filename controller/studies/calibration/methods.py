"""The methods that each type of component can be calibrated by."""

from __future__ import annotations

from collections.abc import Callable

from controller.site.site import Site
from controller.studies.calibration.results import Calibration
from plant_models.series.log import Log

# It takes a site, a log and a component's name, and raises `Unsuitable` if the log cannot serve.
Method = Callable[[Site, Log, str], Calibration]

# By type, and by the name that `--method` takes. Without that flag, the first that the log can serve is used.
METHODS: dict[str, dict[str, Method]] = {}

"""The methods that each type of component can be calibrated by."""

from __future__ import annotations

from collections.abc import Callable

from controller.site.site import Site
from controller.studies.calibration import borehole, tank, zone
from controller.studies.calibration.collector import by_night_and_noon, by_regression
from controller.studies.calibration.pebble_bed import by_thermal_wave
from controller.studies.calibration.results import Calibration
from plant_models.series.log import Log

# It takes a site, a log and a component's name, and raises `Unsuitable` if the log cannot serve.
Method = Callable[[Site, Log, str], Calibration]

# By type, and by the name that `--method` takes. Without that flag, the first that the log can serve is used.
METHODS: dict[str, dict[str, Method]] = {
    "tank": {"cooling": tank.by_cooling},
    "divider_tank": {"cooling": tank.by_cooling},
    "district_tank": {"cooling": tank.by_sinking_level},
    "zone": {"heat-balance": zone.by_heat_balance},
    "borehole": {"line-source": borehole.by_line_source, "model": borehole.by_model},
    "collector": {"regression": by_regression, "night-noon": by_night_and_noon},
    "pebble_bed": {"wave": by_thermal_wave},
}

"""The released calls of calibration and diagnosis that now pass through an adapter."""

import pkgutil

from controller.studies.equipment.registry import methods_by_type
from controller.studies.equipment.tank import by_cooling


def test_the_table_of_methods_is_the_one_in_use():
    methods = pkgutil.resolve_name("controller.studies.calibration.methods:METHODS")
    assert methods is methods_by_type()
    assert methods["tank"] == methods["divider_tank"] == {"cooling": by_cooling}
    assert {kind: list(own) for kind, own in methods.items() if "tank" not in kind} == {
        "borehole": ["line-source", "model"],
        "collector": ["regression", "night-noon"],
        "pebble_bed": ["wave"],
        "zone": ["heat-balance"],
    }


def test_a_week_takes_its_fitted_beds():
    beds = {"bed": object()}
    week = pkgutil.resolve_name("controller.studies.diagnosis.baseline.week:Week")(None, {}, (), beds=beds)
    assert week.beds is beds

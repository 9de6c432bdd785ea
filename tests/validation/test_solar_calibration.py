"""solar-air from its own noisy logs: its values come back, and so do the faults that it was found with."""

import json

import pytest

from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.studies.diagnosis.diagnose import against_baseline
from controller.studies.diagnosis.finding import Finding
from controller.studies.equipment.collector import by_night_and_noon
from tests.support.baseline_cases import baseline
from tests.support.logs import emulated_log, write_log

TRUE = {"basement": (0.479, 4.01, 1260, 3.0), "office": (0.485, 3.91, 2077, 7.5)}
WRONG = [
    "repeat.solar_systems.plant.components.<name>_bed.charging_shares=[1]",
    *(
        f"repeat.solar_systems.each.{name}.{setting}"
        for name, settings in {
            "basement": ("optical=0.68", "slope=2.4 W/m²K", "fan_flow=1800 cfm", "wall_loss=1.5 W/m²K"),
            "office": ("optical=0.3", "slope=5.6 W/m²K", "fan_flow=1250 cfm", "wall_loss=11 W/m²K"),
        }.items()
        for setting in settings
    ),
]


def test_nine_noisy_days_give_the_values_back(stoker, tmp_path):
    write_log(emulated_log("solar-air", noise=0.3, duration="9 d", step="5 min"), tmp_path / "log.csv")
    parts = [word for name in TRUE for part in ("collector", "bed") for word in ("--component", f"{name}_{part}")]
    found = stoker.json("calibrate", "solar-air", "log.csv", *parts, *(w for each in WRONG for w in ("--set", each)))
    values = {name: each["value"] for one in found["calibrations"] for name, each in one["parameters"].items()}
    for name, (*figures, wall_loss) in TRUE.items():
        keys = ("collector.optical_efficiency", "collector.loss_coefficient", "solar_fan.flow")
        assert [values[f"{name}_{key}"] for key in keys] == pytest.approx(figures, rel=0.05)
        assert values[f"{name}_bed.wall_loss"] == pytest.approx(wall_loss, rel=0.15)
    line = next(line for line in found["scenario"].splitlines() if "basement_bed.charging_shares" in line)
    assert json.loads(line.split()[1]) == pytest.approx([0.193, 0.316, 0.491], abs=0.03)


def test_night_and_noon_after_a_solar_test():
    log = emulated_log("solar-air", "solar-test", noise=0.3, duration="4 d", step="5 min")
    found = by_night_and_noon(load_site("solar-air", [*map(Setting, WRONG)]), log, "office_collector")
    assert [each.value for each in found.estimates[:2]] == pytest.approx(TRUE["office"][:2], rel=0.05)


def test_the_plant_as_found_shows_its_faults_to_one_who_believes_it_sound():
    log = emulated_log("solar-air", "md1-open", noise=0.15, step="5 min")
    results = against_baseline(baseline("solar-air", "believed-sound"), log)
    found = {(each.kind, each.subject): each for each in results if isinstance(each, Finding)}
    assert found.keys() == {
        ("backflow", "basement_bed"),
        ("backflow", "office_bed"),
        ("duct_leak", "basement_fan_leak"),
        ("misplaced_sensor", "basement_bed_temp"),
        ("misplaced_sensor", "office_bed_temp"),
    }
    assert "in the wall of basement_bed" in found["misplaced_sensor", "office_bed_temp"].evidence
    for changes in (changes for each in found.values() for changes in (each.as_faulty, each.as_mended) if changes):
        baseline("solar-air", "believed-sound", *(f"{path}={json.dumps(value)}" for path, value in changes.items()))

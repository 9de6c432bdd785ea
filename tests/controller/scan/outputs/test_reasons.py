from tests.support.rig import TEMP, Rig, coil


def test_a_fallback_is_not_passed_off_as_a_reading(tmp_path):
    points = {"outdoor": TEMP | {"fallback": "-5 degC"}, "pump": coil()}
    rig = Rig(tmp_path, points, control={"frost": {"type": "value", "value": "outdoor < 3 degC", "drives": "pump"}})
    assert rig.step(outdoor=-5).reason("pump").endswith("outdoor is -5 °C, below 3 °C")
    assert rig.step(outdoor=None).reason("pump").endswith("has no good reading, and is taken as -5 °C, below 3 °C")


def test_the_retries_of_a_write_that_is_not_taken_are_not_logged_as_switches(tmp_path):
    rig = Rig(tmp_path, {"pump": coil()}, control={"always": {"type": "value", "value": True, "drives": "pump"}})
    rig.scan.events, rig.on_write = [], lambda name, value: False
    assert len(rig.run(60).written("pump")) > 3
    assert [event.kind for event in rig.scan.events].count("output") == 1

import pytest

from tests.support.rig import SWITCH, coil, percent, site_of

POINTS = {"call": SWITCH, "sun": SWITCH, "fan": coil(), "damper": coil(), "burner": percent()}


def table(idle=None, **keys):
    modes = {
        "solar": {"when": "call and sun", "set": {"fan": "on", "damper": "open", "burner": 0}},
        "fire": {"when": "call", "set": {"fan": "on", "damper": "shut", "burner": 60}},
        "idle": idle or {"set": {"fan": "off", "damper": "shut", "burner": 0}},
    }
    return {"mode": {"type": "mode_table", "modes": modes, **keys}}


def test_the_first_mode_that_holds_sets_every_output(rig):
    plant = rig(POINTS, control=table())
    seen = [
        (plant.step(call=call, sun=sun)["mode"], plant["fan"], plant["damper"], plant["burner"])
        for call, sun in [(True, True), (True, False), (False, True)]
    ]
    assert seen == [("solar", True, True, 0), ("fire", True, False, 60), ("idle", False, False, 0)]


def test_a_mode_lasts_for_its_dwell_through_a_restart(rig):
    plant = rig(POINTS, control=table(min_dwell="60 s")).step(call=True).run(30, call=False)
    assert "another 30 s, to complete its minimum time, and then idle" in plant.reason("burner")
    assert plant.restart(downtime=9).run(20)["mode"] == "fire"
    assert plant.step()["mode"] == "idle"


def test_the_fan_waits_for_its_dampers(rig):
    plant = rig(POINTS, control=table(wait={"fan": {"for": "damper", "travel_time": "30 s"}}))
    assert plant.step(call=True)["fan"] is True
    assert plant.run(30, sun=True)["fan"] is False
    assert plant.reason("fan") == "mode: solar, but it waits for damper to move"
    assert plant.step()["fan"] is True
    assert plant.written("fan")[-1][0] - plant.written("damper")[-1][0] == 30


def test_the_fan_never_starts_against_a_damper_that_refuses(rig):
    plant = rig(POINTS, control=table(wait={"fan": {"for": "damper"}}))
    plant.on_write = lambda name, value: False if name == "damper" else value
    assert plant.run(600, call=True, sun=True).written("fan") == []


def test_it_lets_go_when_a_condition_that_it_needs_is_not_good(rig):
    plant = rig(POINTS, control=table()).step(call=True).step(sun=None)
    assert (plant["mode"], plant["burner"], plant.source("burner")) == (None, 0, "safe")
    assert "sun" in plant.reason("burner")
    assert plant.step(call=False)["mode"] == "idle"


@pytest.mark.parametrize(
    ("control", "mend"),
    [
        (table({"set": {"fan": "off", "burner": 0}}), "control.mode.modes.idle.set: mode 'idle' leaves damper unset"),
        (table({"when": "not call", "set": {"fan": "off", "damper": "shut", "burner": 0}}), "no `when`"),
        (table({"set": {"fan": "off", "damper": "shut", "burner": 120}}), "outside the range"),
        (table(wait={"fan": {"for": "dampr"}}), "did you mean 'damper'"),
    ],
)
def test_errors(errors_of, control, mend):
    assert mend in errors_of(site_of(POINTS, control=control))

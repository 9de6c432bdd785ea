import pytest

from tests.support.rig import SWITCH, coil, percent, site_of


@pytest.fixture
def boiler(rig):
    def build(burner=None, force=None, immediate=False, **pump):
        inputs = dict.fromkeys(("fire", "circulate", "flow", "trip"), SWITCH)
        return rig(
            inputs | {"pump": coil(**pump), "burner": percent(requires="pump", **(burner or {}))},
            control={
                "firing": {"type": "value", "value": "fire", "drives": "burner"},
                "pumping": {"type": "value", "value": "circulate", "drives": "pump"},
            },
            interlocks={"lock": {"when": "trip", "force": force or {"pump": False}, "immediate": immediate}},
        ).set(fire=True, circulate=True)

    return build


def test_a_start_waits_until_what_it_requires_is_seen_to_run(boiler):
    plant = boiler(min_off="10 s").run(5)
    assert plant.reason("burner").startswith("may not run until pump runs")
    assert plant.run(10).writes == [(11, "pump", True), (12, "burner", 100)]


def test_the_pump_runs_on_after_the_burner(boiler):
    plant = boiler(run_on="60 s").run(10).run(20, fire=False, circulate=False)
    assert plant.reason("pump").startswith("runs on for another 41 s after burner stopped")
    assert plant.restart().run(60).writes[2:] == [(11, "burner", 0), (71, "pump", False)]


def test_a_pump_that_served_nothing_does_not_run_on(boiler):
    assert boiler(run_on="60 s").run(5, fire=False).step(circulate=False)["pump"] is False


def test_a_pump_that_is_told_to_stop_waits_for_the_burners_min_on(boiler):
    plant = boiler({"min_on": "30 s"}, run_on="10 s").run(5).override("pump", False).run(5)
    assert plant.reason("pump").startswith("kept on until burner stops")
    assert plant.run(60).writes[2:] == [(32, "burner", 0), (42, "pump", False)]


def test_run_on_holds_at_a_stop(boiler):
    plant = boiler({"min_on": "600 s"}, run_on="60 s").run(10)
    plant.scan.begin_stop()
    assert not plant.run(30).scan.outputs["pump"].settled
    assert plant.run(40).writes[2:] == [(11, "burner", 0), (71, "pump", False)]


def test_an_interlock_on_the_pump_stops_both_at_once_and_the_burner_first(boiler):
    plant = boiler({"min_on": "600 s", "ramp": "10 %/s"}, run_on="60 s").run(20).step(trip=True)
    assert plant.writes[-2:] == [(21, "burner", 0), (21, "pump", False)]


@pytest.mark.parametrize(("immediate", "expected"), [(False, 0), (True, 50)])
def test_a_forced_start_obeys_requires_unless_it_is_immediate(boiler, immediate, expected):
    assert boiler(force={"burner": 50}, immediate=immediate).run(5, circulate=False, trip=True)["burner"] == expected


def test_a_pump_that_does_not_prove_alarms_and_the_burner_never_fires(boiler):
    plant = boiler(proof={"when": "flow", "within": "20 s"})
    assert not plant.run(20).alarms
    assert "pump was told to run" in plant.run(3).alarms["proof_failed.pump"].message
    assert plant.written("burner") == []
    assert (plant.step(flow=True)["burner"], plant.alarms) == (100, {})
    assert plant.step(flow=False)["burner"] == 0


def test_a_burner_stops_when_its_pump_can_no_longer_be_seen(boiler):
    assert boiler({"min_on": "600 s"}).run(5).step(pump=None)["burner"] == 0


def test_either_of_two_pumps_will_do(rig):
    plant = rig(
        {"lead": SWITCH, "one": coil(), "two": coil(), "burner": coil(requires="one or two")},
        control={
            "first": {"type": "value", "value": "lead", "drives": "one"},
            "second": {"type": "value", "value": True, "drives": ["two", "burner"]},
        },
    )
    plant.run(5, lead=True).run(5, lead=False)
    assert (plant["one"], plant.written("burner")) == (False, [(2, True)])


def test_outputs_that_require_each_other_are_refused(errors_of):
    assert "require each other" in errors_of(site_of({"a": coil(requires="b"), "b": coil(requires="a")}))


def test_a_chain_stops_from_its_far_end_with_the_run_on_in_between(rig):
    points = {
        "valve": coil(),
        "pump": coil(run_on="60 s", requires="valve"),
        "burner": coil(requires="pump", min_on="1 h"),
    }
    plant = rig(points, control={"all": {"type": "value", "value": True, "drives": list(points)}}).run(10)
    plant.scan.begin_stop()
    assert plant.run(90).writes[3:] == [(11, "burner", False), (71, "pump", False), (71, "valve", False)]


def test_the_pump_stays_on_for_a_burner_that_will_not_stop(boiler):
    plant = boiler().run(5)
    plant.on_write = lambda name, value: 1.0 if name == "burner" else value
    assert plant.run(60, fire=False, circulate=False).written("pump") == [(1, True)]

import pytest

from tests.support.rig import SWITCH, coil, percent, site_of

UNITS = ["one", "two", "three"]


@pytest.fixture
def bank(rig):
    def build(unit=None, **keys):
        points = {"demand": {"unit": "%"}, "fault": SWITCH, "trip": SWITCH, **dict.fromkeys(UNITS, unit or percent())}
        control = {"it": {"type": "staging", "demand": "demand", "drives": UNITS, **keys}}
        return rig(points, control=control, interlocks={"lock": {"when": "trip", "force": {"one": 0}}})

    return build


def levels(plant):
    return [plant[name] for name in UNITS]


def test_units_join_after_the_delay_share_the_load_and_leave_with_hysteresis(bank):
    plant = bank().step(demand=20)
    assert levels(plant) == pytest.approx([60, 0, 0])
    assert levels(plant.run(300, 10, demand=50)) == [100, 0, 0]
    assert levels(plant.step(10)) == [75, 75, 0]
    assert plant.run(3600, 60, demand=28)["it"] == 2
    assert levels(plant.run(600, 60, demand=20)) == pytest.approx([0, 60, 0])  # the one with more hours has left
    assert plant.run(900, 60, demand=100)["it"] == 3
    assert levels(plant.step(demand=0)) == [0, 0, 0]


def test_each_start_goes_to_the_unit_with_the_fewest_hours_across_restarts(bank):
    plant, leads = bank(coil()), []
    for _ in range(6):
        leads.append(levels(plant.run(3600, 600, demand=10)).index(True))
        plant.run(120, 60, demand=0).restart()
    assert leads == [0, 1, 2, 0, 1, 2]


def test_a_unit_that_never_stops_hands_over_without_a_gap(bank):
    plant = bank(coil(min_off="100 s"), standby=2, rotate_after="1 h").run(110, 10, demand=100)
    counts = [sum(levels(plant.step(10))) for _ in range(6 * 360)]
    assert (min(counts), max(counts)) == (1, 2)
    hours = plant.scan.program.runners[0].block.run_time.values()
    assert max(hours) - min(hours) <= 3700
    assert all(plant.written(name) for name in UNITS)


@pytest.mark.parametrize("loss", [{"fault": True}, {"fault": None}, {"trip": True}])
def test_a_unit_that_is_out_is_replaced_at_once(bank, loss):
    plant = bank(available={"one": "not fault"}).run(5, demand=20).run(2, **loss)
    assert levels(plant) == pytest.approx([0, 60, 0])


def test_it_lets_go_without_a_demand(bank):
    assert bank(percent(safe=30)).run(2, demand=20).step(demand=None).source("two") == "safe"


def test_errors(errors_of):
    keys = {"type": "staging", "demand": "50 %", "drives": ["a", "b"], "stage_down": 0.95, "available": {"c": True}}
    errors = errors_of(site_of({"a": coil(), "b": coil()}, control={"it": keys}))
    assert "less than `stage_up`" in errors
    assert "does not drive 'c'" in errors


def test_the_standby_takes_over_from_a_lead_that_fails_its_proof(rig):
    points = {"flows": SWITCH, "lead": coil(proof={"when": "flows", "within": "30 s"}), "lag": coil()}
    control = {"it": {"type": "staging", "demand": "100 %", "standby": 1, "drives": ["lead", "lag"]}}
    plant = rig(points, control=control).run(20)
    assert (plant["lead"], plant["lag"]) == (True, False)
    plant.run(20).restart().run(3600, 60)
    assert (plant["lead"], plant["lag"]) == (False, True)
    assert "lead did not run" in plant.alarms["block_trouble.it"].message

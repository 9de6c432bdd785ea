import pytest

PARTS = {
    "pump": {"type": "pump", "flow": "10 l/s"},
    **{name: {"type": "valve", "travel_time": "0 s"} for name in ("a", "b")},
    **{
        name: {"type": "tank", "volume": "1e6 m³", "initial": temp}
        for name, temp in (("hot", "80 degC"), ("cold", "20 degC"))
    },
}


def loop(*branches):
    return {"loop": {"fluid": "water", "path": ["pump", {"split": list(branches)}]}}


@pytest.mark.parametrize(
    ("a", "b", "flows", "mixed"),
    [(1, 0, (10, 0), 80), (1, 1, (5, 5), 50), (0.25, 0.75, (2.5, 7.5), 35), (0.2, 0.2, (2, 2), 50), (0, 0, (0, 0), 20)],
)
def test_flow_splits_by_the_openings_and_mixes_again(assemble, a, b, flows, mixed):
    plant = assemble(PARTS, loop(["a", "hot.up"], ["b", "cold.up"]))
    parts = plant.components
    parts["a"].command, parts["b"].command = a, b
    plant.step(1)
    assert (parts["a"].flow * 1000, parts["b"].flow * 1000) == pytest.approx(flows)
    assert (parts["pump"].temp, parts["pump"].running) == (pytest.approx(mixed, abs=1e-3), bool(a + b))


def test_a_valve_that_is_all_but_shut_passes_nothing(assemble):
    plant = assemble(PARTS, loop(["a", "hot.up"], ["b", "cold.up"]))
    plant.components["a"].command, plant.components["b"].command = 5e-324, 1.0
    plant.step(1)
    assert plant.components["a"].flow == 0


def test_a_sized_branch_takes_its_flow_and_a_bypass_the_rest(assemble):
    plant = assemble(PARTS, loop([], {"flow": "1 l/s", "path": ["a", "hot.up"]}))
    parts = plant.components
    plant.step(1)
    assert (parts["pump"].flow, parts["a"].flow) == (0.01, 0)
    parts["a"].command, parts["pump"].command = 1.0, 0.5
    plant.step(1)
    assert (parts["pump"].flow, parts["a"].flow) == pytest.approx((0.005, 0.0005))


def test_two_circuits_through_one_store_balance_at_a_long_step(assemble):
    parts = {
        "store": {"type": "tank", "volume": "50 l"},
        "boiler": {"type": "boiler", "output": "5 kW"},
        "radiator": {"type": "radiator", "room": "20 degC", "output": "8 kW"},
        **{name: {"type": "pump", "flow": "1 l/s", "power": "50 W"} for name in ("primary", "secondary")},
    }
    paths = {"in": ["primary", "boiler", "store.down"], "out": ["secondary", "store.up", "radiator"]}
    plant = assemble(parts, {name: {"fluid": "water", "path": path} for name, path in paths.items()})
    plant.components["boiler"].command = 1.0
    for _ in range(24):
        plant.step(3600)
    assert plant.balance_error() < 1e-10
    assert 4600 < plant.components["radiator"].power < 5000


def test_the_balance_shows_energy_that_comes_from_nowhere(assemble):
    plant = assemble({"tank": {"type": "tank", "volume": "100 l", "initial": "60 degC"}})
    plant.step(3600)
    plant.components["tank"].temps[0] += 0.1
    assert plant.balance_error() > 0.01


@pytest.mark.parametrize(
    ("extra", "path", "mend"),
    [
        ({}, ["a", "hot.up"], "exactly one fan or pump"),
        ({}, ["pump", "hot"], "hot.down or hot.up"),
        ({}, ["pump", "hto.up"], "did you mean 'hot'"),
        ({"s": {"type": "sensor", "at": "hot.top_tmp"}}, ["pump"], "did you mean 'top_temp'"),
        ({"s": {"type": "sensor", "at": "s"}}, ["pump"], "loop"),
        ({"r": {"type": "radiator", "output": "1 kW", "room": "pump"}}, ["pump"], "not a zone"),
    ],
)
def test_errors(assemble, extra, path, mend):
    assert mend in assemble(PARTS | extra, {"loop": {"fluid": "water", "path": path}}, faulty=True)

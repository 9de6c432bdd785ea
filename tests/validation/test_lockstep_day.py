import pytest

from tests.support.lockstep import over_the_wire

CUT_WIRE = "--set=faults.cut={on: office_temp, kind: open, at: 1 h, duration: 20 min}"


@pytest.mark.parametrize("changes", [(), ("--scenario=demo", CUT_WIRE)], ids=["plain", "sunny, with a fault"])
def test_a_day_of_solar_air_over_the_wire_gives_the_in_process_result(stoker, changes):
    wire, in_process = over_the_wire(stoker, "solar-air", *changes, duration="1d")
    assert wire["steps"] == in_process["steps"] == 1440
    assert wire["energy_kwh"] == pytest.approx(in_process["energy_kwh"], rel=1e-9)
    assert not changes or wire["energy_kwh"]["office_collector.heat"] > 1
    assert wire["kpi"] == {name: value and pytest.approx(value, rel=1e-9) for name, value in in_process["kpi"].items()}

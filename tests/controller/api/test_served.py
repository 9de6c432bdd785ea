import socket

import pytest
import stoker as api
from asyncua.sync import Client
from pymodbus.client import ModbusTcpClient

from tests.support.processes import wait_for


def test_outside_clients_read_and_command_the_plant(stoker_plant):
    plant = stoker_plant("boiler-house")
    panel, boiler = (plant.ports[name] for name in ("panel", "boiler"))
    with ModbusTcpClient("127.0.0.1", port=panel) as modbus, Client(f"opc.tcp://127.0.0.1:{boiler}") as opcua:
        index = opcua.get_namespace_index("urn:example:boiler")
        supply = opcua.get_node(f"ns={index};s=Supply")
        assert supply.read_value() == 45
        modbus.write_coil(1, True)
        opcua.get_node(f"ns={index};s=Firing").write_value(100.0)
        assert (plant["heating_pump"], plant["burner"]) == (True, 100)

        plant.advance("10 min")
        assert supply.read_value() == plant["supply_temp"] == pytest.approx(plant.signal("gas_boiler.temp"), abs=1)
        assert supply.read_value() > 55
        assert plant.time.isoformat() == "2027-01-11T00:10:00+01:00"

        plant.set(outdoor_temp=12.5, supply_temp=99).fault("room_temp:open")
        assert modbus.read_input_registers(0, count=5).registers[::4] == [125, 0x8000]
        assert (supply.read_value(), plant["room_temp"]) == (99, None)


def test_a_site_with_no_plant_serves_the_readings_that_are_set(stoker_plant, site):
    plant = stoker_plant(site).set(supply=61.5)
    with ModbusTcpClient("127.0.0.1", port=plant.ports["panel"]) as modbus:
        assert modbus.read_input_registers(0).registers == [615]


def test_a_plant_runs_by_itself_and_frees_its_ports():
    with api.ServedSite(api.load("boiler-house"), speed=1000) as plant:
        start = plant.time
        wait_for(lambda: (plant.time - start).total_seconds() > 100)
        with pytest.raises(ValueError, match="runs by itself"):
            plant.advance()
    for port in plant.ports.values():
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
    with pytest.raises(ValueError, match="no longer served"):
        plant["burner"]


def test_in_lockstep_it_waits_for_the_controller(stoker_plant):
    plant = stoker_plant("boiler-house", lockstep=True, step="5 min")
    with ModbusTcpClient("127.0.0.1", port=plant.ports["panel"]) as modbus:
        start = plant["sim_time"]
        modbus.write_registers(100, modbus.read_input_registers(100, count=2).registers)
        assert wait_for(lambda: plant["sim_time"] - start) == 300


def test_a_plant_that_is_advanced_by_hand_waits_for_the_controller_at_each_step(stoker_plant):
    plant = stoker_plant("boiler-house")
    with ModbusTcpClient("127.0.0.1", port=plant.ports["panel"]) as modbus:
        modbus.write_registers(100, modbus.read_input_registers(100, count=2).registers)
        plant.wait_for_controller().advance()
        with pytest.raises(TimeoutError, match=r"no controller wrote sim_done within 1 s"):
            plant.wait_for_controller("1 s")


def test_only_a_site_with_a_lockstep_section_can_wait_for_the_controller(stoker_plant, site):
    with pytest.raises(ValueError, match="needs a site with a `lockstep` section"):
        stoker_plant(site).wait_for_controller()


@pytest.mark.parametrize(
    "options", [{"speed": -1}, {"speed": 2, "lockstep": True}, {"lockstep": True, "step": "0.5 s"}]
)
def test_a_pace_that_cannot_be_kept_is_refused(stoker_plant, options):
    with pytest.raises(ValueError, match="speed"):
        stoker_plant("boiler-house", **options)

"""Calls that programs written against version 0.1 may make, when Modbus and OPC UA were built in."""

import pkgutil

from drivers.points import Device, Endpoint, ModbusEndpoint, Node, OpcUaEndpoint, Register
from plant_models.foundation.declarations import Problems

keys = pkgutil.resolve_name("controller.site.device_keys")
build_point = pkgutil.resolve_name("controller.site.points:build_point")
open_driver = pkgutil.resolve_name("drivers.driver:open_driver")


def test_a_modbus_point_is_built_from_its_keys():
    device = keys.PROTOCOLS["modbus-tcp"](host="127.0.0.1", addressing="modicon")
    point = build_point("p", 0, keys.ModbusPointKeys(address=40002, unit="degC"), ("d", device), 1.0, Problems(), ())
    assert (point.register, point.type.name, point.unit.text) == (Register("holding", 1), "uint16", "degC")
    assert point.layout == (
        "Register(table='holding', address=1, swap_words=False, swap_bytes=False, write_multiple=False) uint16 None"
    )
    endpoint = ModbusEndpoint("modbus-tcp", "127.0.0.1", 502)
    assert Device("d", endpoint, (point,), 1.0, 3).place_of(point) == "127.0.0.1:502 unit 3 holding 1"
    assert type(open_driver(endpoint)).__name__ == "ModbusDriver"


def test_an_opcua_point_is_built_from_its_keys():
    device = keys.OpcUaKeys(url="opc.tcp://127.0.0.1:4840", security="none")
    point = build_point("p", 0, keys.OpcUaPointKeys(node="ns=2;s=A"), ("d", device), 1.0, Problems(), ())
    assert (point.node, point.layout) == (Node(2, "s=A"), "ns=2;s=A None None")
    assert isinstance(endpoint := OpcUaEndpoint(device.url), Endpoint)
    assert Device("d", endpoint, (point,)).place_of(point) == "opc.tcp://127.0.0.1:4840 ns=2;s=A"
    assert type(open_driver(endpoint)).__name__ == "OpcUaDriver"

"""The names that `import stoker` gives. They keep working in every later release."""

from controller.api.rig import Rig
from controller.api.runs import Comparison, Run, compare, load, simulate
from controller.api.served import ServedSite
from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop, Drive, Say, Tick, Why, Wire
from controller.scan.planner import Planner
from controller.site.errors import SiteError
from controller.site.site import Site
from controller.studies.equipment.registry import Equipment
from drivers.driver import Batch, DeviceError, Driver, Server
from drivers.emulator.emulator import Emulator
from drivers.points import Address, Device, Endpoint, Point
from drivers.protocol import DeviceKeys, Protocol
from drivers.readings import Readings, Write
from plant_models.engine.component import Command, Component, Meter, Signal, Surroundings
from plant_models.engine.linear import LinearComponent
from plant_models.engine.streams import Port
from plant_models.foundation import quantities, units
from plant_models.foundation.declarations import Declared, Mistake, written

__all__ = [
    "Address",
    "Batch",
    "Block",
    "BlockParams",
    "Command",
    "Comparison",
    "Component",
    "ControlLoop",
    "Declared",
    "Device",
    "DeviceError",
    "DeviceKeys",
    "Drive",
    "Driver",
    "Emulator",
    "Endpoint",
    "Equipment",
    "Formula",
    "LinearComponent",
    "Meter",
    "Mistake",
    "Planner",
    "Point",
    "Port",
    "Protocol",
    "Readings",
    "Rig",
    "Run",
    "Say",
    "ServedSite",
    "Server",
    "Signal",
    "Site",
    "SiteError",
    "Surroundings",
    "Tick",
    "Why",
    "Wire",
    "Write",
    "compare",
    "load",
    "quantities",
    "simulate",
    "units",
    "written",
]

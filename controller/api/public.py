"""The names that `import stoker` gives. They keep working in every later release."""

from controller.api.rig import Rig
from controller.api.runs import Comparison, Run, compare, load, simulate
from controller.api.served import ServedSite
from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop, Drive, Tick, Wire
from controller.scan.planner import Planner
from controller.site.errors import SiteError
from controller.site.site import Site
from plant_models.engine.component import Component
from plant_models.engine.linear import LinearComponent
from plant_models.foundation import quantities, units
from plant_models.foundation.declarations import Declared, Mistake

__all__ = [
    "Block",
    "BlockParams",
    "Comparison",
    "Component",
    "ControlLoop",
    "Declared",
    "Drive",
    "Formula",
    "LinearComponent",
    "Mistake",
    "Planner",
    "Rig",
    "Run",
    "ServedSite",
    "Site",
    "SiteError",
    "Tick",
    "Wire",
    "compare",
    "load",
    "quantities",
    "simulate",
    "units",
]

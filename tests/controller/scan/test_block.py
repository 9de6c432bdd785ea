"""A block from another package says what it is, and is then treated like Stoker's own."""

import pytest

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.site.sections.control import block_types
from controller.studies.diagnosis.case import make_case
from controller.web.console.description import describe
from plant_models.foundation.units import FRACTION
from tests.support.logs import emulated_log


class Proportional(Block):
    """It derives from no shipped block, and its needs are in another order than theirs."""

    type_name = "proportional"
    kind = FRACTION

    class Params(BlockParams):
        target: Formula
        sensor: Formula

    def __init__(self, params, wire):
        super().__init__(params, wire)
        sensor = wire.number(params.sensor, "sensor")
        target = wire.expression(params.target, sensor.kind, "target")
        self.needs = [target, sensor]
        self.control_loop = ControlLoop(sensor, target)

    def step(self, tick, target, sensor):
        return min(max((target - sensor) / 10, 0.0), 1.0)


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setitem(block_types(), "proportional", Proportional)
    firing = "control.firing={type: proportional, sensor: supply_temp, target: 60 degC, drives: burner}"
    return load_site("boiler-house", [Setting(firing)])


def test_the_console_shows_an_outside_loop_as_a_loop(site):
    loop = describe(site, site.program(), None)["blocks"]["firing"]["loop"]
    assert (loop["inputs"], loop["modulates"]) == (["supply_temp"], True)


def test_diagnosis_checks_an_outside_loop_as_a_loop(site):
    loops = make_case(emulated_log("boiler-house", duration="2 h"), site, {}).roles.loops
    loop = next(loop for loop in loops if loop.block == "firing")
    assert (loop.output, loop.measured, loop.sign, loop.modulates) == ("burner", "supply_temp", 1.0, True)
    assert set(loop.setpoint) == {60.0}

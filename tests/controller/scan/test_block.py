"""A block from another package says what it is, and is then treated like Stoker's own."""

import pytest

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop
from controller.scan.planner import Planner
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.site.sections.control import block_types
from controller.studies.diagnosis.case import make_case
from controller.web.console.description import describe
from plant_models.foundation.units import FRACTION
from tests.support.logs import emulated_log
from tests.support.studies import simulation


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


class OwnTask(Planner):
    """It assigns its own `task`, as a planner had to before there was `freeze`."""

    type_name = "own_task"
    Params = BlockParams
    period = 600.0

    def step(self, tick):
        self.task = lambda: tick.now
        return self.plan is not None


def test_a_planner_may_assign_its_own_task(monkeypatch):
    monkeypatch.setitem(block_types(), "own_task", OwnTask)
    run = simulation("boiler-house", "control.own={type: own_task}", duration="1 h")
    run.run()
    block = next(runner.block for runner in run.scan.program.runners if runner.name == "own")
    assert block.plan == block.planned_at > run.scan.tick.now - 600

"""A heated cottage on a `Rig`. Its physics is neither the emulator's nor that which `predictive_heating` fits."""

import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest

from controller.scan.planner import InlineJobs
from tests.support.rig import TEMP, Rig, percent

STEP, DAY = 600, 86400
WEEK = 7 * 24  # hours
START = datetime(2027, 1, 4, tzinfo=UTC).timestamp()
POINTS = {"outdoor": TEMP, "sun": {"unit": "W/m²"}, "room": TEMP, "heat": {"unit": "kW"}, "valve": percent()}
HEATING = {
    "type": "predictive_heating",
    "outdoor": "outdoor",
    "sun": "sun",
    "measured": "room",
    "low": "20 degC",
    "high": "23 degC",
    "drives": "valve",
    "efficiency": 1,
    "horizon": "24 h",
}
FLAT = "0.2 per kWh"
PEAK = {"periods": [{"hours": "16:00-21:00", "value": "0.45 per kWh"}], "otherwise": "0.15 per kWh"}


class Room:
    """Air, two layers of wall, and a radiator whose valve gives most of its heat in the first half of its travel."""

    def __init__(self, output=11_000.0, window=3.0, radiator_mass=0.6e6):
        self.output, self.window, self.radiator_mass, self.leak = output, window, radiator_mass, 60.0
        self.air, self.inner, self.outer, self.radiator, self.gains = 20.1, 19.5, 12.0, 35.0, 300.0

    def advance(self, opening, outdoor, sun):
        """Return the heat, in watts."""
        heat = self.output * opening / (0.7 + 0.3 * opening)
        for _ in range(STEP // 60):
            given, inwards = 280 * (self.radiator - self.air), 2500 * (self.air - self.inner)
            through = 350 * (self.inner - self.outer)
            self.radiator += 60 * (heat - given) / self.radiator_mass
            self.air += 60 * (given + self.gains - inwards - self.leak * (self.air - outdoor)) / 2e6
            self.inner += 60 * (inwards + self.window * sun - through) / 45e6
            self.outer += 60 * (through - 250 * (self.outer - outdoor)) / 15e6
        return heat


class Cottage(Rig):
    """`trace` has a row for each step. The points that are named in `lost` read as not good."""

    def __init__(self, folder, points=(), control=(), price=PEAK, in_shadow=False, sections=(), **keys):
        heating = {name: value for name, value in (HEATING | keys).items() if value is not None}
        sections = {"tariffs": {"electricity": {"price": price}}, **dict(sections)}
        super().__init__(
            folder, POINTS | dict(points), in_shadow, control={**dict(control), "heating": heating}, **sections
        )
        self.utc, self.room, self.lost, self.trace = START, Room(), set(), []

    @property
    def block(self):
        return next(runner.block for runner in self.scan.program.runners if runner.name == "heating")

    @property
    def why(self):
        return self.block.explain(self.scan.tick, None)

    @property
    def trouble(self):
        return alarm.message if (alarm := self.alarms.get("block_trouble.heating")) else None

    def opening(self):
        return self["valve"] / 100

    def weather(self):
        days = (self.utc - START) / DAY
        angle = 2 * math.pi * days
        return 1 - 3 * math.cos(angle - 0.6) + 3 * math.sin(days * 1.1), max(-500 * math.cos(angle) - 200, 0.0)

    def advance(self, outdoor, sun):
        """Return the readings that the step leaves."""
        heat = self.room.advance(self.opening(), outdoor, sun)
        return {"room": round(self.room.air, 2), "heat": heat / 1000}

    def live(self, hours, planning=True):
        for _ in range(round(hours * 3600 / STEP)):
            (outdoor, sun), hour = self.weather(), self.utc % DAY / 3600
            readings = {"outdoor": outdoor, "sun": sun} | self.advance(outdoor, sun)
            self.step(STEP, **{name: None if name in self.lost else value for name, value in readings.items()})
            cost = readings.get("power", readings["heat"]) * STEP / 3600 * (0.45 if 16 <= hour < 21 else 0.15)
            self.trace.append(readings | {"utc": self.utc, "hour": hour, "cost": cost, "opening": self.opening()})
            if planning:
                InlineJobs(self.scan.program).after_scan(self.now)
        return self

    def last(self, hours, name):
        return np.array([row[name] for row in self.trace[-round(hours * 3600 / STEP) :]])

    def go_on_from(self, other):
        """As if it had been `other` so far, and was restarted with its own site file."""
        self.scan.restore(json.loads(json.dumps(other.scan.snapshot())))
        self.now, self.utc, self.trace = other.now, other.utc, list(other.trace)
        self.held |= {name: value for name, value in other.held.items() if name in self.held}
        vars(self.room).update(vars(other.room))
        return self


class WithMixer(Cottage):
    """The block drives the set-point of the radiator's water."""

    def __init__(self, folder, **keys):
        supply = {"supply": TEMP | {"output": {"safe": 45, "range": [20, 70]}}}
        super().__init__(folder, supply, drives="supply", **keys)

    def opening(self):
        return min(max((self["supply"] - self.room.radiator) / 20, 0.0), 1.0)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    """At noon, when it heats ahead of the peak."""
    return Cottage(tmp_path_factory.mktemp("learnt")).live(WEEK + 12)


@pytest.fixture
def resume(learnt, tmp_path):
    return lambda **keys: Cottage(tmp_path, **keys).go_on_from(learnt)

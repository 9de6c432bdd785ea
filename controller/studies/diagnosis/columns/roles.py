"""What each column is, and which columns belong together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from plant_models.foundation.arrays import Array

TEMPERATURES = ("outdoor", "supply", "return", "room", "collector", "store", "temperature")
SENSORS = (*TEMPERATURES, "sun", "flow", "pressure", "power")
MOVERS = ("solar_pump", "pump", "fan")
MACHINES = ("burner", "compressor", *MOVERS)
OUTPUTS = (*MACHINES, "valve", "output")


@dataclass
class Loop:
    """`output` holds `measured` at `setpoint`, which is NaN while the loop rests. `sign` is -1 if it cools."""

    output: str
    measured: str
    setpoint: Array
    sign: float = 1.0
    block: str | None = None
    modulates: bool = True


@dataclass
class Witness:
    """`column` is above zero while `output` runs, and only then if `both_ways`. A `proof` brings its own `values`."""

    output: str
    column: str
    both_ways: bool = True
    within: float = 0.0
    values: Array | None = None


@dataclass
class Collector:
    """`mover` sends fluid from one of the `sinks` through it, while the `valves` are open."""

    sensor: str
    mover: str | None
    sinks: list[str]
    valves: list[str] = field(default_factory=list)
    liquid: bool = True


@dataclass
class Boiler:
    supply: str | None
    back: str | None
    burners: list[str]
    may_condense: bool = True


@dataclass
class Roles:
    """An output goes by its point's name, also where only `POINT.command` is logged."""

    of: dict[str, str] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)
    collectors: list[Collector] = field(default_factory=list)
    boilers: list[Boiler] = field(default_factory=list)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    min_on: dict[str, float] = field(default_factory=dict)
    schedules: dict[str, Callable[[float], object]] = field(default_factory=dict)
    wired: set[str] = field(default_factory=set)  # the plant tells what these are
    longitude: float | None = None

    def named(self, *roles: str) -> list[str]:
        return [name for name, role in self.of.items() if role in roles]

    def loop_of(self, output: str) -> Loop | None:
        return next((loop for loop in self.loops if loop.output == output), None)

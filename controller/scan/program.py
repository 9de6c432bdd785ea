"""A site's control, wired and ready to scan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from controller.expressions.compiler import Expression
from controller.scan.alarms import SiteAlarm
from controller.scan.block import Runner, Tick
from controller.scan.figures import Figures
from controller.scan.interlocks import Interlock
from controller.scan.meters import Meter
from controller.scan.outputs.output import Output
from controller.scan.reasons.labels import Labels
from drivers.points import Point


@dataclass(frozen=True)
class Fallback:
    """Puts a point's reading, or its fallback while the reading is bad, in the slot that blocks read."""

    point: Point
    slot: int
    value: Expression
    watch = seen = None  # it runs in every scan

    def run(self, tick: Tick) -> None:
        reading = tick.values[self.point.slot]
        tick.values[self.slot] = self.value.evaluate(tick.values) if reading is None else reading


@dataclass(frozen=True)
class Wanted:
    """Puts what an output's owner asks for in the slot of `POINT.wanted`."""

    output: Output
    slot: int
    watch = seen = None  # it runs in every scan

    def run(self, tick: Tick) -> None:
        self.output.choose(tick.now)
        tick.values[self.slot] = self.output.wanted


@dataclass(frozen=True)
class Readout:
    """Puts one of a meter's values in the slot of `meters.NAME.PART`."""

    figures: Figures
    meter: str
    read: Callable[[Meter, Tick], float | None]
    slot: int

    def run(self, tick: Tick) -> None:
        tick.values[self.slot] = self.read(self.figures.meters[self.meter], tick)


@dataclass
class Program:
    """Everything that a scan runs. Its values are the points' readings, then `computed` slots that the `steps` fill.

    Each step comes after the steps that it reads, and each output after the outputs that it requires.
    """

    points: list[Point]
    computed: int = 0
    steps: list[Runner | Fallback | Wanted] = field(default_factory=list)
    runners: list[Runner] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    interlocks: list[Interlock] = field(default_factory=list)
    alarms: list[SiteAlarm] = field(default_factory=list)
    meters: list[Meter] = field(default_factory=list)
    heartbeats: list[Point] = field(default_factory=list)
    integrals: dict[str, list[Expression]] = field(default_factory=dict)  # for a simulation's KPIs
    slots_required: set[int] = field(default_factory=set)
    labels: Labels = field(default_factory=Labels)
    wanted: list[Wanted] = field(default_factory=list)  # these run again after the interlocks
    spare: set[str] = field(default_factory=set)  # the optional inputs that nothing in the site reads
    figures: Figures = field(default_factory=Figures)
    readouts: list[Readout] = field(default_factory=list)  # these run before the steps, and again after them

    @cached_property
    def fault_points(self) -> list[Point]:
        return [point for point in self.points if point.fault_codes]

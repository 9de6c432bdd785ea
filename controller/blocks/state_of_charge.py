"""The `state_of_charge` block."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.say import all_of
from controller.scan.reasons.why import with_cause
from plant_models.engine.streams import FLUIDS
from plant_models.foundation.declarations import Declared, Mistake, or_just, written
from plant_models.foundation.quantities import Efficiency, Fraction, Volume
from plant_models.foundation.units import ENERGY, FLAG, FRACTION, TEMPERATURE, TEMPERATURE_DIFFERENCE


class StoreSensor(Declared):
    temp: Formula
    """The sensor's temperature."""
    height: Fraction | None = None
    """The sensor's height, as the share of the store's volume that lies below it."""


class StateOfCharge(Block):
    """Works out the useful heat or cold in a store, from temperature sensors in it or from the level of its divider.

    A heat store is full when all of it is at `top`, and empty when all is at `bottom`. For a cold store it is the other
    way round. Each sensor stands for the slice of the store nearest to it. If one is lost, its neighbours cover its
    slice, but with fewer than half the sensors good the block's value is bad. If both `level` and `sensors` are given,
    the sensors are used only while `level` is bad. The value is an energy, never below zero. The parts are `share` (how
    full the store is) and `capacity`.
    """

    type_name = "state_of_charge"
    settles_at_once = True

    class Params(BlockParams):
        top: Formula
        """The temperature of the warm side."""
        bottom: Formula
        """The temperature of the cold side."""
        sensors: list[Annotated[StoreSensor, or_just(StoreSensor, "temp")]] = Field(
            default_factory=list, max_length=100
        )
        """The sensors, each as `{temp: …, height: …}`. Temperatures alone stand for equal slices, from the top down."""
        level: Formula | None = None
        """The share of the store that is on the warm side of its divider."""
        cold: Formula = written("false")
        """Whether the store holds cold. This may be a condition that changes with the season."""
        volume: Volume | None = None
        """The volume of fluid in the store."""
        fluid: Literal["water", "glycol"] = "water"
        """The fluid in the store."""
        capacitance: Formula | None = None
        """Instead of `volume`: the heat capacity of the whole store."""
        usable: Efficiency = written("100 %")
        """The usable share of the store. `level` and the sensors' heights refer to that share only."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        kinds = {"top": TEMPERATURE, "bottom": TEMPERATURE, "cold": FLAG}
        self.needs = [wire.expression(getattr(params, key), kind, key) for key, kind in kinds.items()]
        self.kind, self.parts = ENERGY, {"share": FRACTION, "capacity": ENERGY}
        self._capacitance = self._whole_capacitance(params, wire) * params.usable
        if params.level is None and not params.sensors:
            raise Mistake("it has nothing to go by; give `sensors` or `level`")
        self._level = None if params.level is None else wire.expression(params.level, FRACTION, "level")
        temps = [wire.expression(s.temp, TEMPERATURE, "sensors", i, "temp") for i, s in enumerate(params.sensors)]
        self._sensors = sorted(zip(_heights(params.sensors), temps, strict=True), key=lambda pair: pair[0])
        formulas = [*(sensor.temp for sensor in params.sensors), params.level]
        self.store_readings = [name for formula in formulas if formula for name in formula.names()]
        top, bottom = self.needs[0].constant, self.needs[1].constant
        if top is not None and bottom is not None and top <= bottom:
            raise Mistake("`top` must be warmer than `bottom`, in a cold store too", "top")
        self.share: float | None = None
        self.capacity: float | None = None

    @staticmethod
    def _whole_capacitance(params: Params, wire: Wire) -> float:
        if params.volume is not None and params.capacitance is None:
            fluid = FLUIDS[params.fluid]
            return params.volume * fluid.density * fluid.specific_heat
        if params.volume is not None or params.capacitance is None:
            raise Mistake("give its size as either `volume` or `capacitance`")
        capacitance: float = wire.constant(params.capacitance, ENERGY.times(TEMPERATURE_DIFFERENCE, -1), "capacitance")
        if capacitance <= 0:
            raise Mistake("this must be more than zero", "capacitance")
        return capacitance

    def step(self, tick: Tick, top: float, bottom: float, cold: bool) -> float | None:
        self.share = None
        self.capacity = capacity = self._capacitance * max(top - bottom, 0.0)
        content: float
        if self._level and (level := self._level.evaluate(tick.values)) is not None:
            content = capacity * min(max(1 - level if cold else level, 0.0), 1.0)
        elif slices := self._slices(tick.values):
            excess = sum(size * max(top - temp if cold else temp - bottom, 0.0) for size, temp in slices)
            content = self._capacitance * excess
        else:
            return None
        self.share = min(content / capacity, 1.0) if capacity else 0.0
        return content

    def _slices(self, values: list[Any]) -> list[tuple[float, float]]:
        """For each good sensor: its share of the store, and its temperature. Empty if fewer than half are good."""
        good = [(height, temp) for height, sensor in self._sensors if (temp := sensor.evaluate(values)) is not None]
        if not good or 2 * len(good) < len(self._sensors):
            return []
        edges = [0.0, *((below + above) / 2 for (below, _), (above, _) in pairwise(good)), 1.0]
        return [(above - below, temp) for (below, above), (_, temp) in zip(pairwise(edges), good, strict=True)]

    def interrupt(self) -> None:
        self.share = self.capacity = None

    def rest(self) -> None:
        self.interrupt()

    def give_rule(self, say: Say) -> str:
        top, bottom, cold = self.needs
        sensors = all_of(say.value(temp) for _, temp in reversed(self._sensors))
        readings = ", or else ".join(filter(None, (say.value(self._level) if self._level else "", sensors)))
        holds = {None: "heat or cold", True: "cold", False: "heat"}[say.term(cold).constant]
        return f"The useful {holds} in the store between {say.value(bottom)} and {say.value(top)}, going by {readings}."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        sources = [*([self._level] if self._level else ()), *(sensor for _, sensor in self._sensors)]
        why.rests_on(*sources, *self.needs)
        lost = [name for source in sources for name in source.not_good(why.values)]
        if self.share is None:
            return with_cause("it cannot be worked out", why.missing(lost))
        held = f"the store holds {FRACTION.show(self.share)} of {why.show(ENERGY, self.capacity)}"
        return f"{held}, although {why.missing(lost)}" if lost else held


def _heights(sensors: list[StoreSensor]) -> list[float]:
    given = [sensor.height for sensor in sensors if sensor.height is not None]
    if given and len(given) < len(sensors):
        raise Mistake("give every sensor a `height`, or none", "sensors")
    return given or [1 - (index + 0.5) / len(sensors) for index in range(len(sensors))]

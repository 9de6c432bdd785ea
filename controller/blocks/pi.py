"""The `pi` block."""

from __future__ import annotations

from typing import Literal

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Tick, Wire
from plant_models.declarations import Mistake
from plant_models.units import FRACTION, TIME


class Pi(Block):
    """Proportional and integral control.

    The integral grows only as far as the output can follow. It holds while the block is disabled,
    blind, overridden or held back by a guard, so control resumes where it left off. At its very
    first start it takes over an output that it finds running, without a bump.
    """

    type_name = "pi"
    saved = ("integral",)

    class Params(BlockParams):
        measured: Formula
        """What is controlled."""
        setpoint: Formula
        """Where it should be."""
        band: Formula
        """The error that moves the output through its whole range."""
        integral_time: Formula | None = None
        """The time in which a steady error doubles its effect. Absent: proportional only."""
        action: Literal["heating", "cooling"] = "heating"
        """`heating` raises the output when the measurement is low, `cooling` when it is high."""
        range: tuple[Formula, Formula] | None = None
        """The lowest and highest value. By default the driven output's range, or 0 to 100 %."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        measured = wire.number(params.measured, "measured")
        self.needs = [
            measured,
            wire.expression(params.setpoint, measured.kind, "setpoint"),
            wire.positive(params.band, measured.kind.difference, "band"),
            *([wire.positive(params.integral_time, TIME, "integral_time")] if params.integral_time else ()),
        ]
        self._low, high = self._range(params, wire)
        self._span = high - self._low
        self._sign = 1.0 if params.action == "heating" else -1.0
        self.integral: float | None = None
        self._asked: float | None = None

    def _range(self, params: Params, wire: Wire) -> tuple[float, float]:
        driven = wire.driven()
        if driven and driven.point.is_flag:
            raise Mistake(f"{driven.point.name} is on or off; drive it with a `thermostat`", "drives")
        if params.range:
            low, high = wire.results([(end, ("range", i)) for i, end in enumerate(params.range)])
            if low.constant is None or high.constant is None or not low.constant < high.constant:
                raise Mistake("give two constants, the lower first", "range")
            self.kind = high.kind
            return low.constant, high.constant
        self.kind = driven.point.kind if driven else FRACTION
        if driven and driven.ranged:
            return driven.low, driven.high
        if not self.kind.percent:
            raise Mistake("the output has no `range`; give it one, or give this block one", "drives")
        return 0.0, 1.0

    def step(self, tick: Tick, measured: float, setpoint: float, band: float, integral_time: float = 0.0) -> float:
        if band <= 0 or integral_time < 0:
            raise ValueError("band and integral_time must be positive")
        proportional = self._sign * (setpoint - measured) / band
        share = proportional + (self._integrate(proportional, tick.dt / integral_time) if integral_time else 0.0)
        self._asked = self._low + self._span * (0.0 if share < 0 else 1.0 if share > 1 else share)
        return self._asked

    def _integrate(self, proportional: float, repeats: float) -> float:
        drive = self.drives[0] if self.drives else None
        if self.integral is None:
            found = 0.0 if drive is None or drive.reading is None else (drive.reading - self._low) / self._span
            self.integral = min(max(found - proportional, 0.0), 1.0) if found > 0 else 0.0
        if self._asked is None or (drive and not drive.in_charge):
            return self.integral
        if drive and drive.command is not None and (self._asked - drive.command) * proportional > 1e-12:
            return self.integral  # a guard or the output's own range is holding it back
        grown = self.integral + proportional * repeats
        if proportional > 0:
            self.integral = min(grown, max(self.integral, 1 - proportional))
        else:
            self.integral = max(grown, min(self.integral, -proportional))
        return self.integral

    def interrupt(self) -> None:
        self._asked = None

    def rest(self) -> float:
        self._asked = None
        return self._low

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        measured, setpoint = self.needs[:2]
        return f"{measured.explain(tick.values)}, set-point {measured.kind.show(setpoint.evaluate(tick.values))}"

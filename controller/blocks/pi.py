"""The `pi` block, and the control law that it shares with `adaptive_pi`."""

from __future__ import annotations

import math
from typing import Literal

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import TIME

_FADE = 300.0  # how long a loop with no integral time takes to return from a hold, in seconds


class LoopParams(BlockParams):
    measured: Formula
    """The measurement to control."""
    setpoint: Formula
    """The value at which to hold the measurement."""
    action: Literal["heating", "cooling"] = "heating"
    """`heating` raises the output when the measurement is too low, `cooling` when it is too high."""
    range: tuple[Formula, Formula] | None = None
    """The block's lowest and highest value. By default the driven output's range, or 0 to 100 %."""
    hold: Formula | None = None
    """A condition. While it is true the value stays as it is, and afterwards the loop goes on from there with no jump.
    A bad condition does not hold."""


class Loop(Block):
    """The base of the PI controllers. Each term of the law is a share of the output's range, from 0 to 1."""

    def __init__(self, params: LoopParams, wire: Wire) -> None:
        super().__init__(params, wire)
        measured = wire.number(params.measured, "measured")
        setpoint = wire.expression(params.setpoint, measured.kind, "setpoint")
        self.needs = [measured, setpoint]
        self.control_loop: ControlLoop = ControlLoop(measured, setpoint, params.action == "cooling")
        self._sign = 1.0 if params.action == "heating" else -1.0
        self._low, self._span = 0.0, 1.0
        self.integral: float | None = None
        self._asked: float | None = None
        self._hold = wire.condition(params.hold, "hold")
        self.last_share: float | None = None
        self.offset: float | None = 0.0  # added to the law since a hold, and fading; None during a hold
        if self._hold:
            self.saved = (*self.saved, "last_share", "offset")

    def _take_range(self, params: LoopParams, wire: Wire) -> None:
        driven = wire.driven()
        if driven and driven.point.is_flag:
            raise Mistake(f"{driven.point.name} is on or off; drive it with a `thermostat`", "drives")
        self.kind, self._low, high = wire.range(params.range, driven)
        self._span = high - self._low

    def _held_value(self, tick: Tick, integral_time: float) -> float | None:
        """The value that `hold` keeps, or None if the loop is free to move."""
        if self._hold and self._hold.evaluate(tick.values) and self.last_share is not None:
            self.offset = self._asked = None
            return self._low + self._span * self.last_share
        if self.offset:
            self.offset *= math.exp(-tick.dt / (integral_time or _FADE)) * (abs(self.offset) > 1e-4)
        return None

    def _ask(self, share: float) -> float:
        share = 0.0 if share < 0 else 1.0 if share > 1 else share
        if self._hold:  # an offset bridges the step, so what happened during a hold never enters the integral
            if self.offset is None:
                self.offset = (self.last_share or 0.0) - share
            self.last_share = share = min(max(share + self.offset, 0.0), 1.0)
        self._asked = self._low + self._span * share
        return self._asked

    def _integrate(self, direct: float, growth: float) -> float:
        """Add `growth` to the integral, with anti-windup, and return it. `direct` is the sum of the other terms."""
        drive = self.drives[0] if self.drives else None
        if self.integral is None:
            found = 0.0 if drive is None or drive.reading is None else (drive.reading - self._low) / self._span
            self.integral = min(max(found - direct, 0.0), 1.0) if found > 0 else 0.0
        if self._asked is None or (drive and not drive.in_charge):
            return self.integral
        if drive and drive.command is not None and (self._asked - drive.command) * math.copysign(1, growth) > 1e-12:
            return self.integral  # a guard or the output's own range is holding it back
        grown = self.integral + growth
        if growth > 0:
            self.integral = min(grown, max(self.integral, 1 - direct))
        else:
            self.integral = max(grown, min(self.integral, -direct))
        return self.integral

    def interrupt(self) -> None:
        self._asked = None

    def rest(self) -> float:
        self._asked, self.last_share, self.offset = None, 0.0, 0.0
        return self._low

    def give_rule(self, say: Say) -> str:
        measured, setpoint = map(say.value, self.needs[:2])
        low, high = (say.show(self.kind, end) for end in (self._low, self._low + self._span))
        text = f"Holds {measured} at {setpoint}. It rises from {low} to {high} while that is too "
        text += "low." if self._sign > 0 else "high."
        return f"{text} It stands still while {say.when(self._hold)}." if self._hold else text

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self._hold and self.offset is None:
            return with_cause(f"{why.me} holds its value", why.because(self._hold))
        return self.control_loop.give_reason(why)


class Pi(Loop):
    """A proportional and integral (PI) controller.

    As a share of its range, output = (error + ∫ error dt / `integral_time`) / `band`. The integral does not wind up: it
    stops at the ends of the range, and is frozen while the block is disabled, has a bad input, is overridden or is held
    back by a guard. Control then resumes where it left off. With no saved state, the block takes over a running output
    without a jump.
    """

    type_name = "pi"
    saved = ("integral",)

    class Params(LoopParams):
        band: Formula
        """The proportional band: the error that moves the output through its whole range."""
        integral_time: Formula | None = None
        """The time in which a steady error doubles the proportional action. Leave it out for proportional control."""
        resume: bool = True
        """If false, the integral starts from zero after the block was disabled: for a load that changes meanwhile."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._resumes = params.resume
        self.needs = [
            *self.needs,
            wire.positive(params.band, self.needs[0].kind.difference, "band"),
            *([wire.positive(params.integral_time, TIME, "integral_time")] if params.integral_time else ()),
        ]
        self._take_range(params, wire)

    def step(self, tick: Tick, measured: float, setpoint: float, band: float, integral_time: float = 0.0) -> float:
        if band <= 0 or integral_time < 0:
            raise ValueError("band and integral_time must be positive")
        if self._hold and (held := self._held_value(tick, integral_time)) is not None:
            return held
        proportional = self._sign * (setpoint - measured) / band
        if not integral_time:
            return self._ask(proportional)
        return self._ask(proportional + self._integrate(proportional, proportional * (tick.dt / integral_time)))

    def rest(self) -> float:
        if not self._resumes:
            self.integral = 0.0
        return super().rest()

    def give_rule(self, say: Say) -> str:
        band, *time = map(say.value, self.needs[2:])
        law = f"PI control: band {band}, integral time {time[0]}" if time else f"Proportional control: band {band}"
        return f"{super().give_rule(say)} {law}."

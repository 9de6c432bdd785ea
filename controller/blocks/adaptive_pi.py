"""The `adaptive_pi` block."""

from __future__ import annotations

import math
import zlib
from typing import Any, Literal

from pydantic import Field

from controller.blocks.pi import Loop, LoopParams
from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.scan.block import Drive, Say, Tick, Why, Wire
from controller.tuning.probe import Probe
from controller.tuning.tuner import Tuner
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import (
    FLAG,
    FRACTION,
    MASS_FLOW,
    PLAIN,
    POWER,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    TIME,
    show_duration,
)

_WATER = 4186.0  # J/(kg·K)
_LOWEST_RATIO, _HIGHEST_RATIO = 0.5, 3.0
_RATIO_LAG = 600.0
_OUTDOOR_LAG = 86400.0
_PROBE = 0.2
_RATIO_BAND, _RATIO_INTEGRAL_TIME = 2.0, 3600.0
_RATIO_KEYS = {
    "outdoor": TEMPERATURE,
    "supply": TEMPERATURE,
    "return_": TEMPERATURE,
    "flow": MASS_FLOW,
    "heat_loss": POWER.times(TEMPERATURE_DIFFERENCE, -1),
}


class LoadRatio:
    """Tracks ratio = the zone's heat loss / (specific heat * flow * (supply - return)), after Ma 2013, 4.2 and 4.3.

    The published ratio is unbounded at zero flow, and feeds back through the valve that it moves. This one is therefore
    limited and smoothed.
    """

    def __init__(self) -> None:
        self.ratio = 1.0
        self.mean_outdoor: float | None = None

    def advance(self, dt: float, loss: float, flow: float, drop: float, outdoor: float) -> float:
        """Update the ratio. Return how far the outdoor temperature is below its running mean over a day."""
        delivered = _WATER * flow * drop
        unlimited = loss / delivered if delivered > 0 else math.inf if loss > 0 else 0.0
        ratio = min(max(unlimited, _LOWEST_RATIO), _HIGHEST_RATIO)
        self.ratio -= (ratio - self.ratio) * math.expm1(-dt / _RATIO_LAG)
        mean = outdoor if self.mean_outdoor is None else self.mean_outdoor
        self.mean_outdoor = mean - (outdoor - mean) * math.expm1(-dt / _OUTDOOR_LAG)
        return self.mean_outdoor - outdoor


class AdaptivePi(Loop):
    """A PI controller that tunes itself.

    It learns the loop's gain, lag and dead time from set-point changes. While it is unsure of them, it also adds a
    small test signal, the probe, to its output. It does not learn while the output is at a limit, held or
    overridden, or while an input is bad. What it has learnt survives a restart. Its parts are `band`, `integral_time`,
    `gain`, `lag`, `delay`, `learning` and `probing`.
    """

    type_name = "adaptive_pi"
    saved = ("integral", "learnt")

    class Params(LoopParams):
        band: Formula | None = None
        """The proportional band to start with. With `law: load_ratio`, the band at a ratio of one (default 2 K)."""
        integral_time: Formula | None = None
        """The integral time to start with. With `law: load_ratio` it never changes (default 1 h)."""
        min_band: Formula | None = None
        """The narrowest band that tuning may choose. By default 0.25 K, or more for a noisy sensor."""
        max_band: Formula | None = None
        """The widest band that tuning may choose."""
        probe: Formula | None = None
        """The largest test signal, as a share of the output's range (default 20 %). `0 %` turns probing off."""
        law: Literal["self_tuning", "load_ratio"] = "self_tuning"
        """`load_ratio` does not learn. It multiplies the gain by the zone's heat loss / the heat delivered to it."""
        outdoor: Formula | None = None
        """For `load_ratio`: the outdoor temperature."""
        supply: Formula | None = None
        """For `load_ratio`: the temperature of the water to the zone."""
        return_: Formula | None = Field(None, alias="return")
        """For `load_ratio`: the temperature of the water from the zone."""
        flow: Formula | None = None
        """For `load_ratio`: the mass flow with the valve fully open."""
        heat_loss: Formula | None = None
        """For `load_ratio`: the zone's heat loss for each degree above outdoors, such as `30 W/K`."""
        feed_forward: Formula | None = None
        """For `load_ratio`: extra output for each degree that it is colder outdoors than lately, such as `2 %/K`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._gap = gap = self.needs[0].kind.difference
        self._starts = [
            wire.positive(formula, kind, key) if formula else None
            for key, formula, kind in (("band", params.band, gap), ("integral_time", params.integral_time, TIME))
        ]
        self._ratio = LoadRatio() if params.law == "load_ratio" else None
        self.needs = [*self.needs, *self._ratio_needs(params, wire), *filter(None, self._starts)]
        self._tuner = self._make_tuner(params, wire)
        self._take_range(params, wire)
        self.parts = {"band": gap, "integral_time": TIME, "gain": gap, "lag": TIME, "delay": TIME}
        self.parts |= {"learning": FLAG, "probing": FLAG}
        self._seen_at: float | None = None
        self._share = 0.0

    def _ratio_needs(self, params: Params, wire: Wire) -> list[Expression]:
        needs = []
        per_kelvin = PLAIN.times(TEMPERATURE_DIFFERENCE, -1)
        for name, kind in (_RATIO_KEYS | {"feed_forward": per_kelvin}).items():
            formula, key = getattr(params, name), name.rstrip("_")
            if not self._ratio:
                if formula:
                    wire.report("this is used only with `law: load_ratio`; add that, or remove this", key)
            elif formula and kind == TEMPERATURE:
                needs.append(wire.expression(formula, kind, key))
            elif formula:
                needs.append(wire.positive(formula, kind, key, zero=kind == per_kelvin))
            elif kind == per_kelvin:
                needs.append(Expression("0 %/K", kind, lambda values: 0.0, 0.0))
            else:
                wire.report(f"this law needs `{key}`; add it", "law")
        if self._ratio and (self.needs[0].kind != TEMPERATURE or params.action != "heating"):
            wire.report("this law is for heating a zone to a temperature; remove it", "law")
        return needs

    def _make_tuner(self, params: Params, wire: Wire) -> Tuner:
        limits: dict[str, float] = {}
        for key, kind in (("probe", FRACTION), ("min_band", self._gap), ("max_band", self._gap)):
            if formula := getattr(params, key):
                limits[key] = value = wire.constant(formula, kind, key)
                if self._ratio:
                    wire.report("this is not used with `law: load_ratio`; remove it", key)
                elif key == "probe" and (value < 0 or value > 0.5):
                    wire.report("this must be from 0 % to 50 %", key)
                elif key != "probe" and value <= 0:
                    wire.report("this must be more than zero", key)
        if limits.get("min_band", 0) > limits.get("max_band", math.inf) > 0:
            raise Mistake("this must not be less than `min_band`", "max_band")
        phase = zlib.crc32(params.measured.text.encode()) / 2**32
        return Tuner(Probe(limits.get("probe", _PROBE), phase), limits.get("min_band"), limits.get("max_band"))

    def step(self, tick: Tick, measured: float, setpoint: float, *others: float) -> float:
        if self._hold and (kept := self._held_value(tick, self._tuner.integral_time)) is not None:
            self._tuner.learning = False
            return kept
        if self._ratio:
            return self._follow_load(tick, self._ratio, measured, setpoint, *others[:6])
        tuner, dt = self._tuner, tick.dt
        measured, setpoint = self._sign * measured, self._sign * setpoint
        drive = self.drives[0] if self.drives else None
        in_charge = drive is None or drive.in_charge

        if self._seen_at is None:
            kelvin = self._gap == TEMPERATURE_DIFFERENCE
            tuner.begin(1.0 if kelvin else max(abs(setpoint), abs(measured)) / 40 or 1.0, *self._given(tick))
            tuner.smoother.start(measured)
        elif self._asked is None or tick.now - self._seen_at > 1.5 * dt:
            tuner.skip(tick.now - self._seen_at, self._held(drive), measured)
        elif dt > 0:
            held = self._held(drive)
            saturated = not 0 < self._share < 1 or (drive is not None and drive.value != drive.rules.clamp(drive.value))
            tuner.observe(dt, held, measured, in_charge, saturated)
        self._seen_at = tick.now

        error, band = setpoint - tuner.smoother.value, tuner.band
        tuner.adapt(dt, setpoint, error, min(max(self._share, 0.0), 1.0), in_charge)
        proportional, self.trouble = error / tuner.band, tuner.trouble(self._gap.show)
        if tuner.band != band and self.integral is not None and 0 < self._share < 1:
            self.integral = min(max(self.integral + error / band - proportional, 0.0), 1.0)  # avoids a jump
        share = proportional + self._integrate(proportional, proportional * dt / tuner.integral_time)
        self._share = 0.0 if share < 1e-9 else 1.0 if share > 1 - 1e-9 else share
        if not 0 < self._share < 1:
            return self._ask(share)
        return self._ask(share + min(max(tuner.probe.offset, -0.9 * share), 1 - share))

    def _follow_load(self, tick: Tick, law: LoadRatio, measured: float, setpoint: float, *inputs: float) -> float:
        outdoor, supply, returned, flow, heat_loss, feed_forward = inputs
        opening = self._held(self.drives[0] if self.drives else None)
        colder = law.advance(tick.dt, heat_loss * (measured - outdoor), flow * opening, supply - returned, outdoor)
        band, integral_time = self._given(tick)
        band, integral_time = band or _RATIO_BAND, integral_time or _RATIO_INTEGRAL_TIME
        self._tuner.band, self._tuner.integral_time = band / law.ratio, integral_time
        error = (setpoint - measured) / band
        direct = law.ratio * error + feed_forward * colder
        large = abs(law.ratio * error) > 1
        return self._ask(direct + self._integrate(direct, 0.0 if large else error * tick.dt / integral_time))

    def _given(self, tick: Tick) -> tuple[float | None, float | None]:
        band, integral_time = (start.evaluate(tick.values) if start else None for start in self._starts)
        if any(value is not None and value <= 0 for value in (band, integral_time)):
            raise ValueError("band and integral_time must be positive")
        return band, integral_time

    def _held(self, drive: Drive | None) -> float:
        """The output's position since the last scan, from 0 to 1 over its range."""
        value = self._asked if drive is None else drive.command if drive.reading is None else drive.reading
        return 0.0 if value is None else (value - self._low) / self._span

    def interrupt(self) -> None:
        super().interrupt()
        self._tuner.learning = False

    def rest(self) -> float:
        self._tuner.learning, self.trouble = False, None
        return super().rest()

    @property
    def learnt(self) -> dict[str, Any]:
        """The learnt state, to be saved. It is discarded if the law, measurement, action or range has changed."""
        state = dict(vars(self._ratio)) if self._ratio else self._tuner.snapshot()
        return state | {"of": self._identity}

    @learnt.setter
    def learnt(self, state: dict[str, Any]) -> None:
        if state["of"] != self._identity:
            return
        if self._ratio:
            self._ratio.ratio, self._ratio.mean_outdoor = state["ratio"], state["mean_outdoor"]
        else:
            self._tuner.restore(state)

    @property
    def _identity(self) -> list[Any]:
        return [self._ratio is None, self.needs[0].text, self._sign, self._span]

    def part(self, name: str, tick: Tick) -> Any:
        tuner = self._tuner
        if name == "learning":
            return tuner.learning
        if name == "probing":
            return tuner.learning and tuner.probe.offset != 0
        if name in ("band", "integral_time"):
            return getattr(tuner, name) or None
        return getattr(tuner.learner.model, name, None)

    def give_rule(self, say: Say) -> str:
        law = "whose gain follows the load" if self._ratio else "that tunes itself"
        return f"{super().give_rule(say)} PI control {law}."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        tuner, show, text = self._tuner, self._gap.show, super().give_reason(why, drive)
        if drive or not why.is_top or self.offset is None:
            return f"{text}; it is probing, to learn the loop" if self.part("probing", why.tick) else text
        text += f"; band {show(tuner.band)}, integral time {show_duration(tuner.integral_time)}"
        if self._ratio:
            return f"{text}, at a load ratio of {self._ratio.ratio:.2f}"
        if model := tuner.learner.model:
            text += f", for a gain of {show(model.gain)}, a lag of {show_duration(model.lag)}"
            text += f" and a delay of {show_duration(model.delay)}"
        else:
            text += ", until it knows the loop"
        doing = "probing" if self.part("probing", why.tick) else "learning" if tuner.learning else "not learning now"
        return f"{text}; {doing}"

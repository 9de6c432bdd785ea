"""The `heat_ratio` block."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Duration, Fraction
from plant_models.foundation.units import FLAG, PLAIN, POWER, show_duration


class Measured(Declared):
    heat: Formula
    """The measured heat flow, such as mass flow * specific heat * the difference of two duct temperatures."""
    running: Formula
    """Whether heat is being moved now, judged by the read-backs of the fan and its dampers."""
    trial: Duration = written("5 min")
    """How long the fan or pump runs before the measured heat is judged, so that the sensors can catch up."""
    rest: Duration = written("15 min")
    """How long the block stays off after a run that was no longer worth its electricity."""


class HeatRatio(Block):
    """Runs a fan or pump only while the heat that it moves is worth the electricity that it uses.

    The block is on while `heat` / `electricity` is above a threshold. That is a fixed number, or `efficiency` * the
    price of electricity / the price of the fuel that is saved, or the same for CO₂ (Plaisted 2000, 7.2.3). Its parts
    are `ratio` and `threshold`.
    """

    type_name = "heat_ratio"
    saved = ("on", "running_since", "stopped_at")

    class Params(BlockParams):
        heat: Formula
        """The heat flow to be expected if the fan or pump ran now."""
        electricity: Formula
        """The power that the fan or pump draws."""
        threshold: Annotated[float, Field(gt=0)] | Literal["price", "co2"] = "price"
        """The lowest ratio worth running for: a number, or `price` or `co2` to work it out from `tariffs`."""
        fuel: str = "gas"
        """The fuel that is saved, by its name under `tariffs`."""
        efficiency: Annotated[float, Field(gt=0, le=10)] = 1.0
        """The efficiency of the heater that would burn that fuel: heat out / fuel in."""
        passes: Annotated[float, Field(ge=1, le=10)] = 1.0
        """How often the heat has to be moved, which multiplies the threshold. Use 2 for heat that goes into a store."""
        dead_band: Fraction = written("10 %")
        """The block switches on only when the ratio is this much above the threshold."""
        measured: Measured | None = None
        """A measurement that replaces `heat` while the fan or pump runs."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        self.needs = [
            wire.expression(params.heat, POWER, "heat"),
            wire.positive(params.electricity, POWER, "electricity"),
        ]
        if keys := params.measured:
            self.needs += [
                wire.expression(keys.heat, POWER, "measured", "heat"),
                wire.expression(keys.running, FLAG, "measured", "running"),
            ]
        self._break_even = self._wire_threshold(params, wire)
        self.parts = {"ratio": PLAIN, "threshold": PLAIN}
        self.on = False
        self.running_since: float | None = None
        self.stopped_at = -math.inf
        self.ratio: float | None = None
        self.threshold: float | None = None

    @staticmethod
    def _wire_threshold(params: Params, wire: Wire) -> Callable[[float], float | None]:
        given = params.threshold
        if not isinstance(given, str):
            if unused := params.model_fields_set & {"fuel", "efficiency"}:
                raise Mistake("this is used only with `threshold: price` or `co2`; remove it", min(unused))
            return lambda utc: given
        electricity, fuel = (wire.rate(carrier, given, "threshold") for carrier in ("electricity", params.fuel))

        def break_even(utc: float) -> float | None:
            spent, saved = electricity(utc), fuel(utc)
            if spent is None or saved is None:
                return None
            # A negative electricity price counts as zero, so heat never goes the wrong way. Free fuel is never saved.
            return max(spent, 0.0) * params.efficiency / saved if saved > 0 else 1e9

        return break_even

    def step(
        self, tick: Tick, heat: float, electricity: float, measured: float = 0.0, running: bool = False
    ) -> bool | None:
        params, now, break_even = self._params, tick.now, self._break_even(tick.utc)
        if electricity <= 0:
            raise ValueError("electricity must be positive")
        if break_even is None:
            return None
        threshold = self.threshold = break_even * params.passes
        ratio = self.ratio = (measured if running else heat) / electricity
        if not running:
            self.running_since = None
        elif self.running_since is None:
            self.running_since = now - tick.dt
        if self._trial_left(now) > 1e-6:
            return self.on
        pays = ratio > (threshold if self.on else threshold * (1 + params.dead_band))
        if running and self.on and not pays:
            self.stopped_at = now
        self.on = pays and self._rest_left(now) <= 1e-6
        return self.on

    def _trial_left(self, now: float) -> float:
        keys = self._params.measured
        return self.running_since + keys.trial - now if keys and self.running_since is not None else 0.0

    def _rest_left(self, now: float) -> float:
        return self.stopped_at + self._params.measured.rest - now if self._params.measured else 0.0

    def interrupt(self) -> None:
        self.on, self.ratio = False, None

    def rest(self) -> bool:
        self.interrupt()
        return False

    def give_rule(self, say: Say) -> str:
        params, (heat, electricity) = self._params, map(say.value, self.needs[:2])
        if isinstance(params.threshold, str):
            measure = "price" if params.threshold == "price" else "CO₂"
            factor = f"{params.efficiency * params.passes:g} × the {measure} of electricity ÷ that of {params.fuel}"
        else:
            factor = f"{params.threshold * params.passes:g}"
        lead = "On while the heat that it moves, divided by the electricity that it uses, is above a threshold."
        items = [f"Heat: {heat}", f"Electricity: {electricity}"]
        items.append(f"Threshold: {factor}, and {say.share(params.dead_band)} more to start")
        if keys := params.measured:
            items.append(
                f"After {say.time(keys.trial)} of running, the heat is {say.value(self.needs[2])}. "
                f"If that is too little, it rests for {say.time(keys.rest)}"
            )
        return say.lines(lead, items)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self.ratio is None or self.threshold is None:
            return "no price or emissions are known for now"
        why.rests_on(*self.needs)
        verb = "would move" if self.running_since is None else "moves"
        text = f"it {verb} {self.ratio:.1f} times its electricity as heat, and pays from {self.threshold:.1f}"
        for what, left in (("on trial", self._trial_left(why.tick.now)), ("resting", self._rest_left(why.tick.now))):
            if left > 1e-6:
                return f"{text}; {what} for another {show_duration(left)}"
        return text

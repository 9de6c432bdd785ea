"""The `heat_ratio` block."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Tick, Wire
from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Duration, Fraction
from plant_models.foundation.units import FLAG, PLAIN, POWER, show_duration


class Measured(Declared):
    heat: Formula
    """The heat that is being moved, such as a flow's capacity rate times a difference of duct temperatures."""
    running: Formula
    """Whether it is being moved, from the read-backs of the fan and its dampers."""
    trial: Duration = written("5 min")
    """It runs this long before it is judged, so that the sensors can follow."""
    rest: Duration = written("15 min")
    """After a run that stopped paying, it does not start again for this long."""


class HeatRatio(Block):
    """On while the heat that a fan or pump would move is worth its electricity.

    The ratio of the two has to pass a threshold: a number, or the ratio of the prices or the emissions of
    electricity and of the fuel that is saved (Plaisted 2000, 7.2.3). Its parts are `ratio` and `threshold`.
    """

    type_name = "heat_ratio"
    saved = ("on", "running_since", "stopped_at")

    class Params(BlockParams):
        heat: Formula
        """The heat that would be moved if it ran now."""
        electricity: Formula
        """The power that the fan or pump draws."""
        threshold: Annotated[float, Field(gt=0)] | Literal["price", "co2"] = "price"
        """The least ratio that pays: a number, or `price` or `co2` to take it from `tariffs`."""
        fuel: str = "gas"
        """The fuel that is saved, by its name under `tariffs`."""
        efficiency: Annotated[float, Field(gt=0, le=10)] = 1.0
        """The heat that the heater gives for each unit of that fuel."""
        passes: Annotated[float, Field(ge=1, le=10)] = 1.0
        """Multiplies the threshold. Heat that is put in store has to be moved again, which makes 2."""
        dead_band: Fraction = written("10 %")
        """It comes on only this far above the threshold."""
        measured: Measured | None = None
        """What takes the place of `heat` while it runs."""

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
            # Free or paid-for electricity still moves no heat the wrong way, and a free fuel is not worth saving.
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

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        if self.ratio is None or self.threshold is None:
            return "no price or emissions are known for now"
        verb = "would move" if self.running_since is None else "moves"
        text = f"it {verb} {self.ratio:.1f} times its electricity, and {self.threshold:.1f} pays"
        for what, left in (("on trial", self._trial_left(tick.now)), ("resting", self._rest_left(tick.now))):
            if left > 1e-6:
                return f"{text}; {what} for another {show_duration(left)}"
        return text

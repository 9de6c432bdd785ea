"""The `forecast` block."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from controller.expressions.syntax import Formula
from controller.planning.forecasts.forecaster import LAST_DAYS
from controller.planning.weather_planner import WeatherPlanner
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.planner import QUARTER, Task
from controller.scan.wire import Outlook
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import DAY, Hours, Period
from plant_models.foundation.units import ENERGY, FLAG, IRRADIANCE, POWER, TEMPERATURE, show_duration

_KINDS = {"temp": TEMPERATURE, "irradiance": IRRADIANCE, "pv": POWER}
_NOUNS = {"temp": "the outdoor temperature", "irradiance": "the irradiance"}
_TAKES: dict[str, tuple[Callable[[Array], Any], str]] = {
    "mean": (np.mean, "average"),
    "lowest": (np.min, "reach a low of"),
    "highest": (np.max, "reach a high of"),
    "total": (np.mean, "give"),
}
_GRACE = 60.0  # seconds without an alarm after a start, while the forecast is first read


class ForecastBlock(WeatherPlanner):
    """Gives one figure of the coming weather or PV power, for rules such as `pv_ahead < 10 kWh` or `night < 0 degC`.

    It is worked out beside the scan, every 15 minutes and whenever the forecast is read again. If the forecast does not
    cover the time, the block has no value and raises its `block_trouble` alarm. With `outdoor` and `irradiance`, the
    last days' readings stand in for a missing forecast, and the part `known` is off meanwhile.
    """

    type_name = "forecast"
    period = float(QUARTER)
    failure_text = "it has no value"
    trouble_action = "Rules that use it without `good()` send their outputs to their safe values."
    trouble_advice = "Check `forecasts.weather` in the site file, and that the forecast reaches far enough ahead."

    class Params(BlockParams):
        of: Literal["temp", "irradiance", "pv"]
        """The outdoor temperature, the global horizontal irradiance, or the power of the site's PV arrays."""
        take: Literal["mean", "lowest", "highest", "total"] = "mean"
        """The figure to give. `lowest` and `highest` are of quarter hours. `total` is the energy of `pv`."""
        over: Annotated[Period, Field(ge=60, le=7 * DAY)] | None = None
        """How far to look ahead from now, up to 7 days."""
        hours: Hours | None = None
        """In place of `over`: the next such hours, such as `18:00-08:00`. Once they have begun, the rest of them."""
        outdoor: Formula | None = None
        """The measured outdoor temperature. It corrects the forecast's first hours."""
        irradiance: Formula | None = None
        """The measured global horizontal irradiance, likewise. It needs `outdoor`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params, self._zone = params, wire.zone
        if (params.over is None) == (params.hours is None):
            raise Mistake("give either `over`, such as 24 h, or `hours`, such as 18:00-08:00")
        if params.take == "total" and params.of != "pv":
            raise Mistake("only `pv` has a total; take the `mean`", "take")
        if params.of == "pv" and not self._forecast.pv_peak_power:
            raise Mistake("the site has no PV array; add one, such as `forecasts: {pv: {peak_power: 8 kW}}`", "of")
        if params.irradiance and not params.outdoor:
            raise Mistake("this is recorded with the outdoor temperature; give `outdoor` too", "irradiance")
        self._outdoor = wire.expression(params.outdoor, TEMPERATURE, "outdoor") if params.outdoor else None
        self._sun = wire.expression(params.irradiance, IRRADIANCE, "irradiance") if params.irradiance else None
        self.kind = ENERGY if params.take == "total" else _KINDS[params.of]
        self.parts, self.is_electric = {"known": FLAG}, params.of == "pv"
        self._question = f"{params.take} {params.of} {params.over or params.hours}"  # a saved plan may answer another

    def step(self, tick: Tick) -> float | None:
        if self._outdoor and (temp := self._outdoor.evaluate(tick.values)) is not None:
            self._forecast.observe(tick.utc, temp, self._sun.evaluate(tick.values) if self._sun else None)
        if plan := self.plan:
            if plan["question"] != self._question or not -1 <= tick.utc - plan["utc"] <= self.plan_lasts:
                self.drop_plan()
            elif self._params.hours and tick.utc >= plan["end"]:
                self.plan_again(tick.now, 1.0)
        trouble = self.why_no_plan(tick, self.age_plan(tick), self.plan_lasts)
        self.trouble = trouble if self.has_run_for(_GRACE, tick) else None
        return self.plan["value"] if self.plan else None

    def why_late(self, tick: Tick) -> str:
        return "working out the forecast takes too long"

    @property
    def known(self) -> bool:
        return bool(self.plan) and self.plan["basis"] != LAST_DAYS

    def freeze(self, tick: Tick) -> Task:
        return partial(self._work_out, self._forecast.freeze(tick.utc), tick.utc)

    def _span(self, utc: float) -> tuple[float, float]:
        if (hours := self._params.hours) is None:
            return utc, utc + (self._params.over or 0.0)
        midnight = datetime.fromtimestamp(utc, self._zone).replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
        ends = hours.start, hours.end
        spans = ([(midnight + timedelta(day, second)).timestamp() for second in ends] for day in range(-1, 3))
        return next((max(start, utc), end) for start, end in spans if end > max(start, utc))

    def _work_out(self, weather: Callable[[Array], Outlook], utc: float) -> dict[str, Any]:
        of, take, (start, end) = self._params.of, self._params.take, self._span(utc)
        outlook = weather(np.linspace(start, end, math.ceil((end - start) / QUARTER) + 1))
        needed = "temp" if of == "temp" else "irradiance"
        if needed not in outlook.basis:
            raise ValueError(outlook.lacks[needed])
        value = float(_TAKES[take][0](getattr(outlook, of))) * (end - start if take == "total" else 1.0)
        found = {"value": value, "basis": outlook.basis[needed], "start": start, "end": end}
        return found | {"question": self._question, "utc": utc}

    def give_rule(self, say: Say) -> str:
        params = self._params
        when = f"in the next {say.time(params.over)}" if params.over else f"in the coming hours {params.hours}"
        return f"The {params.take} of {_NOUNS.get(params.of, 'the PV power')} {when}, by the weather forecast."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if not (plan := self.plan):
            return self._failure or "it is waiting for the forecast"
        params = self._params
        noun = _NOUNS.get(params.of) or f"the PV ({POWER.show(self._forecast.pv_peak_power)} peak)"
        when = f"in the next {show_duration(params.over)}" if params.over else f"until {why.clock(plan['end'])}"
        if plan["start"] > plan["utc"]:
            when = f"from {why.clock(plan['start'])} {when}"
        figure = f"{_TAKES[params.take][1]} {why.show(self.kind, plan['value'])}"
        return f"{noun} should {figure} {when}" + f", going by {plan['basis']}" * (why.is_top or not self.known)

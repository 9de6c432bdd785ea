"""The base of blocks that plan hours ahead in slots, from the weather forecast and from prices."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field

from controller.expressions.compiler import Expression
from controller.expressions.syntax import Formula
from controller.planning.linear_program import DemandCharge, NoPlan
from controller.planning.weather_planner import WeatherPlanner
from controller.scan.block import BlockParams, Say, Tick, Wire
from controller.scan.planner import Task
from controller.scan.wire import Outlook
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake, a_few, written
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import ELECTRICITY, JOULES_PER_KWH, TEMPERATURE

MOST_SLOTS = 1000
_GRACE = 30.0  # seconds without alarms after a start, while prices and the forecast are first read
K = TypeVar("K", bound=Hashable)

# A plan is plain data: `edges` in Unix time, `made_at` on the scan's clock, `notes`, `trouble`, and series by slot.
Plan = dict[str, Any]


class PredictiveParams(BlockParams):
    outdoor: Formula
    """The point or block that gives the outdoor temperature. When planning, the forecast replaces it in all keys."""
    minimise: Literal["cost", "co2", "energy"] = "cost"
    """What to minimise. `cost` and `co2` use the rates under `tariffs`."""
    horizon: Period = written("48 h")
    """How far ahead the block plans."""
    slot: Annotated[Period, Field(ge=60)] = written("15 min")
    """The plan's time step."""
    every: Annotated[Period, Field(ge=60)] = written("1 h")
    """How often a new plan is made. A plan expires after 2.5 times this."""


def slot_edges(utc: float, horizon: float, slot: float) -> Array:
    """The slots' edges from now on. They lie on a grid in UTC, so clock changes do not affect them.

    The first slot lasts from 0.1 to 1.1 times `slot`, so it is never very short.
    """
    first = math.floor(utc / slot + 1.1)
    return np.append(utc, (first + np.arange(round(horizon / slot))) * slot)


@dataclass(frozen=True)
class Ahead:
    """The weather and rates expected in each slot. `weights` give the cost, CO₂ or kWh of a joule of each carrier."""

    present: list[Any]
    edges: Array
    outdoor: Array
    irradiance: Array
    weights: Mapping[str, Array]
    demand: DemandCharge | None
    outlook: Outlook | None = None

    @property
    def seconds(self) -> Array:
        return np.diff(self.edges)

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:]) / 2


class Predictive(WeatherPlanner):
    """A planner whose plans have time slots. Each plan must have a series `electricity`, in W.

    A subclass calls `look` in each `step`, and implements `prepare` and `chart`.
    """

    saved: tuple[str, ...] = (*WeatherPlanner.saved, "peak")
    shows_plan = True

    def __init__(self, params: PredictiveParams, wire: Wire, carriers: Iterable[str]) -> None:
        super().__init__(params, wire)
        self._grid, self.period, self.zone = params, params.every, wire.zone
        if not 2 <= params.horizon / params.slot <= MOST_SLOTS or params.horizon < 3 * params.every:
            raise Mistake(f"this must be 2 to {MOST_SLOTS:,} times `slot`, and 3 or more times `every`", "horizon")
        self.outdoor = wire.expression(params.outdoor, TEMPERATURE, "outdoor")
        if self.outdoor.inputs and self.outdoor.text not in self.outdoor.inputs:
            raise Mistake("name one point or block here; give an expression a `value` block of its own", "outdoor")
        self._rates = wire.weights(carriers, params.minimise, "minimise")
        self._demand = wire.demand(ELECTRICITY) if params.minimise == "cost" and ELECTRICITY in self._rates else None
        self.plan: Plan | None = None
        self.peak: list[Any] = ["", 0.0]  # the billing period, and the highest power that was planned in it
        self.slot: int | None = None

    def _aim_in_words(self, say: Say) -> str:
        grid = self._grid
        least = grid.minimise.replace("co2", "CO₂")
        return f"Every {say.time(grid.every)}, it plans the next {say.time(grid.horizon)} for the least {least}."

    def prepare(self) -> Callable[[Ahead], Plan] | None:
        """Return a function that plans from the block's present state, or None if the block is not ready to plan."""
        raise NotImplementedError

    def look(self, tick: Tick, outdoor: float, irradiance: float | None = None, ready: bool = True) -> bool:
        """Find the plan's present `slot`, and return whether a plan is in force. Unless `ready`, no plan is late."""
        self._forecast.observe(tick.utc, outdoor, irradiance)
        awake = self.has_run_for(_GRACE, tick)
        if self.plan is not None:
            self.planned_at = self.plan["made_at"]  # a restored plan has its time only there
            if not self.plan["edges"][0] - 1 <= tick.utc < self.plan["edges"][-1]:  # the clock has jumped
                self.plan, self.planned_at, self.asked_at = None, None, -math.inf
        age = self.age_plan(tick)
        if (plan := self.plan) is None:
            if not ready:
                self.planned_at, age = tick.now, 0.0
            self.slot, self.trouble = None, self.why_no_plan(tick, age, self.period) if awake else None
            return False
        edges = plan["edges"]
        if self.slot is None or not edges[self.slot] <= tick.utc < edges[self.slot + 1]:
            self.slot = max(bisect_right(edges, tick.utc) - 1, 0)
            self._note_peak(tick.utc, plan)
        self.trouble = plan["trouble"] if awake else None
        return True

    def _note_peak(self, utc: float, plan: Plan) -> None:
        if self._demand and self.slot is not None:
            period = self._demand.period(utc)
            counts = self._demand.counts(np.array(plan["edges"][self.slot : self.slot + 2]))[0]
            before = self.peak[1] if period == self.peak[0] else 0.0
            self.peak = [period, max(before, plan["electricity"][self.slot] if counts else 0.0)]

    def freeze(self, tick: Tick) -> Task | None:
        make = self.prepare()
        return make and partial(self._make_plan, make, tick, self._forecast.freeze(tick.utc), self.peak)

    def _make_plan(self, make: Callable[[Ahead], Plan], tick: Tick, weather: Any, peak: list[Any]) -> Plan:
        edges = slot_edges(tick.utc, self._grid.horizon, self._grid.slot)
        outlook = weather(edges)
        weights, notes = {}, [f"the weather is from {outlook.source}", *outlook.notes]
        for name, rate in self._rates.items():
            weights[name], said = rate.over(edges) if rate else (np.full(len(edges) - 1, 1 / JOULES_PER_KWH), [])
            notes += said
        demand = self._demand_charge(edges, peak)
        ahead = Ahead(tick.values, edges, outlook.temp, outlook.irradiance, weights, demand, outlook)
        shown = weights.get(ELECTRICITY, next(iter(weights.values()), np.zeros(len(edges) - 1)))
        series = make(ahead) | {"edges": edges, "outdoor": outlook.temp, "price": shown * JOULES_PER_KWH}
        degraded = f"it plans without its forecast: {'; '.join(notes[:2])}" if outlook.degraded else None
        plain = {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in series.items()}
        return plain | {"notes": notes + plain.get("notes", []), "trouble": plain.get("trouble") or degraded}

    def _demand_charge(self, edges: Array, peak: list[Any]) -> DemandCharge | None:
        if self._demand is None:
            return None
        names = [self._demand.period(utc) for utc in edges[:-1].tolist()]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        periods = [numbers[n] if counts else -1 for n, counts in zip(names, self._demand.counts(edges), strict=True)]
        return DemandCharge(self._demand.price_per_watt, peak[1] if peak[0] == names[0] else 0.0, periods)

    def foreseen(
        self, ahead: Ahead, expressions: Mapping[K, Expression], assuming: Mapping[str, float] | None = None
    ) -> dict[K, Array]:
        """The expected value of each expression in the middle of each slot, `assuming` these values of points."""
        varying = {key: need for key, need in expressions.items() if need.constant is None}
        forecasts = dict.fromkeys(self.outdoor.inputs, ahead.outdoor.tolist())
        forecasts |= {name: [value] * len(ahead.outdoor) for name, value in (assuming or {}).items()}
        rows = []
        for values in self.foresight.trace(ahead.present, ahead.middles.tolist(), forecasts):
            rows.append([need.evaluate(values) for need in varying.values()])
            if None in rows[-1]:
                need = list(varying.values())[rows[-1].index(None)]
                raise NoPlan(f"there is no good reading of {a_few(need.not_good(values)) or need.text}")
        columns = dict(zip(varying, np.array(rows, dtype=float).T, strict=True))
        return {key: columns.get(key, np.full(len(rows), need.constant or 0.0)) for key, need in expressions.items()}

    def accept(self, plan: Plan, asked_at: float) -> None:
        super().accept(plan | {"made_at": asked_at}, asked_at)
        self.slot = None

    def refuse(self, error: Exception) -> None:
        super().refuse(error)
        self.asked_at -= max(self.period - self._grid.slot, 0.0)  # try again after one slot

    def lose_sight(self, missing: list[str]) -> None:
        """Drop the plan and raise an alarm, because the `missing` inputs are not good."""
        self.drop_plan()
        self.trouble = f"it has no plan, because there is no good reading of {a_few(missing)}"

    def drop_plan(self) -> None:
        super().drop_plan()
        self.slot = None

    @property
    def price_words(self) -> tuple[str, str] | None:
        """How to say that the plan's `price` is low, and that it is high. None if the plan minimises energy."""
        carrier = "power" if ELECTRICITY in self._rates else next(iter(self._rates), "")
        words = {"cost": ("is cheap", "is dear"), "co2": ("is clean", "causes more CO₂")}.get(self._grid.minimise)
        return words and (f"{carrier} {words[0]}", f"{carrier} {words[1]}")

    def price_panel(self, plan: Plan) -> dict[str, Any]:
        unit = {"cost": "per kWh", "co2": "kg/kWh", "energy": ""}[self._grid.minimise]
        return {"unit": unit, "series": {"CO₂" if self._grid.minimise == "co2" else "price": plan["price"]}}

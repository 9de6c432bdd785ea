"""The `power_share` block."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from controller.expressions.compiler import Expression
from controller.expressions.syntax import NAME, Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import Label, listed, spaced
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Declared, Mistake, or_just, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import FRACTION, POWER, show_duration

_USED = "used"
_SLACK = 1e-6


class LoadKeys(Declared):
    power: Formula
    """The load's full power, as a constant."""
    least: Formula | None = None
    """The lowest power at which it runs. Less is rounded down to off. By default its full power, so it is on or off."""
    draw: Formula | None = None
    """The power that it takes now. Without a good value, it is taken to use all that it gets."""
    running: Formula | None = None
    """In place of `draw`: while this condition is false, the load uses nothing."""
    when: Formula | None = None
    """While this condition is false or bad, the load gets nothing."""
    label: Label = ""
    """The load's name as an operator reads it."""


@dataclass
class _Load:
    label: str
    power: float
    least: float
    draw: Expression | None
    running: Expression | None
    when: Expression | None


def _read(expression: Expression | None, values: list[Any]) -> Any:
    return None if expression is None else expression.evaluate(values)


class PowerShare(Block):
    """Shares a power among loads by priority, such as a grid operator's limit or a PV surplus.

    The block's value is the power to share: `power`, plus the surplus at the `grid` meter. The surplus is what the site
    would export if these loads were off. Each load gets what those before it leave, and what it does not use is passed
    on. The part that is named after a load is its share of its full power, and the part `used` is what all take now.

    While `grid` is bad there is no surplus. A load that takes its power back is seen, and allowed for, a scan later.
    """

    type_name = "power_share"
    kind = POWER
    is_electric = True
    saved = ("granted", "switched_at", "wish_since", "surplus")

    class Params(BlockParams):
        loads: Annotated[
            dict[str, Annotated[LoadKeys, or_just(LoadKeys, "power")]], Field(min_length=1, max_length=100)
        ]
        """The loads by name, with the highest priority first. A load may be given as just its power."""
        power: Formula = written("0 kW")
        """The power that the loads may take from the grid. Below zero, that much of the surplus is left unused."""
        grid: Formula | None = None
        """The site's power from the grid, which is below zero while it exports."""
        while_: Formula | None = Field(default=None, alias="while")
        """While this condition is false, every load gets its full power."""
        start_delay: Duration = written("2 min")
        """How long there must be enough for a load before it starts."""
        stop_delay: Duration = written("0 s")
        """How long a load goes on at its `least` when there is too little."""
        response_time: Duration = written("2 min")
        """The time that a load takes to start or to stop. Only after that is it judged by what it draws."""
        smoothing: Duration = written("30 s")
        """The time constant with which the surplus is smoothed. Give a slow meter three times its delay."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        self._loads = {name: self._load(name, keys, wire) for name, keys in params.loads.items()}
        self._grid = wire.expression(params.grid, POWER, "grid") if params.grid else None
        self._while = wire.condition(params.while_, "while")
        self.needs = [wire.expression(params.power, POWER, "power"), *filter(None, [self._while])]
        self.parts = dict.fromkeys(self._loads, FRACTION) | {_USED: POWER}
        self.own_labels = {name: f"share of {load.label}" for name, load in self._loads.items()}
        self.granted: dict[str, float] = {}
        self.switched_at: dict[str, float] = {}  # when each load last started or stopped
        self.wish_since: dict[str, float] = {}  # since when a load has been due to do so
        self.surplus: float | None = None
        self._shown: dict[str, float] = {}
        self._total = 0.0

    @staticmethod
    def _load(name: str, keys: LoadKeys, wire: Wire) -> _Load:
        at = "loads", name
        if name == _USED or not re.fullmatch(NAME, name):
            raise Mistake(f"a load's name has letters, digits and _, and is not '{_USED}'; rename it", *at)
        power = wire.constant(keys.power, POWER, *at, "power")
        least = wire.constant(keys.least, POWER, *at, "least") if keys.least else power
        if power <= 0:
            raise Mistake("this must be more than zero", *at, "power")
        if least < 0 or least > power:
            raise Mistake("give it from zero to the load's `power`", *at, "least")
        draw = wire.expression(keys.draw, POWER, *at, "draw") if keys.draw else None
        running, when = wire.condition(keys.running, *at, "running"), wire.condition(keys.when, *at, "when")
        return _Load(keys.label or spaced(name), power, least, draw, running, when)

    def step(self, tick: Tick, power: float, is_limited: bool = True) -> float:
        values, loads = tick.values, self._loads
        before = {name: min(self.granted.get(name, 0.0), load.power) for name, load in loads.items()}
        known = {name: self._known_draw(load, values) for name, load in loads.items()}
        draws = {name: before[name] if draw is None else draw for name, draw in known.items()}
        self._follow_meter(tick, sum(draws.values()))
        left = self._total = max(power + (self.surplus or 0.0), 0.0)
        # A load that runs although it gets nothing cannot give way, so it comes first whatever its priority.
        unruly = {name: draws[name] for name in loads if not before[name] and self._has_responded(name, tick.now)}
        left -= sum(unruly.values())
        granted, used = {}, 0.0
        for name, load in loads.items():
            left += unruly.get(name, 0.0)
            is_wanted = load.when is None or load.when.evaluate(values)
            if is_wanted and is_limited:
                grant = self._grant(name, before[name], left, tick.now)
            else:
                grant = load.power if is_wanted else 0.0
            if has_switched := bool(grant) != bool(before[name]):
                self.switched_at = self.switched_at | {name: tick.now}
            if has_switched or not (is_wanted and is_limited):
                self._wish(name, None)
            left -= draws[name] if known[name] is not None and self._has_responded(name, tick.now) else grant
            granted[name] = grant
            runs_unmeasured = known[name] is None and _read(load.running, values)
            used += max(draws[name], load.least) if runs_unmeasured else draws[name]
        self.granted = granted
        self._shown = {name: granted[name] / load.power for name, load in loads.items()} | {_USED: used}
        return self._total if is_limited else sum(load.power for load in loads.values())

    @staticmethod
    def _known_draw(load: _Load, values: list[Any]) -> float | None:
        if (draw := _read(load.draw, values)) is not None:
            return max(float(draw), 0.0)
        return None if (runs := _read(load.running, values)) is None or runs else 0.0

    def _follow_meter(self, tick: Tick, drawn: float) -> None:
        if (grid := _read(self._grid, tick.values)) is None:
            self.surplus = None
            return
        surplus, smoothing = max(drawn - grid, 0.0), self._params.smoothing
        kept = math.exp(-tick.dt / smoothing) if smoothing and self.surplus is not None else 0.0
        self.surplus = surplus + kept * ((self.surplus or 0.0) - surplus)

    def _has_responded(self, name: str, now: float) -> bool:
        return now - self.switched_at.get(name, -math.inf) >= self._params.response_time - _SLACK

    def _wish(self, name: str, now: float | None) -> float:
        """Note that a load is due to start or to stop, or with None that it is not. Return for how long it has been."""
        if now is None and name in self.wish_since:
            self.wish_since = {other: since for other, since in self.wish_since.items() if other != name}
        elif now is not None and name not in self.wish_since:
            self.wish_since = self.wish_since | {name: now}
        return 0.0 if now is None else now - self.wish_since[name]

    def _grant(self, name: str, before: float, left: float, now: float) -> float:
        load, params = self._loads[name], self._params
        is_enough = left >= max(load.least, 1.0) - _SLACK
        waited = self._wish(name, None if is_enough == bool(before) else now) + _SLACK
        if is_enough:
            return min(max(left, load.least), load.power) if before or waited >= params.start_delay else 0.0
        return max(load.least, 1.0) if before and waited < params.stop_delay else 0.0

    def part(self, name: str, tick: Tick) -> float | None:
        return self._shown.get(name)

    def interrupt(self) -> None:
        self.granted, self.wish_since, self.surplus, self._shown = {}, {}, None, {}

    def rest(self) -> float:
        self.interrupt()
        self._shown = dict.fromkeys(self.parts, 0.0)
        return 0.0

    def give_rule(self, say: Say) -> str:
        params, power = self._params, say.term(self.needs[0]).constant
        lead = f"Shares out {say.value(self.needs[0])}"
        if self._grid and power is not None and power <= 0:
            lead = f"Shares out the surplus at {say.value(self._grid)}" + f", less {say.show(POWER, -power)}" * (
                power < 0
            )
        elif self._grid:
            lead += f" and the surplus at {say.value(self._grid)}"
        lead += f" while {say.when(self._while)}." if self._while else "."
        lead += f" A load starts once there has been enough for {say.time(params.start_delay)}."
        lead += f" It rides out a shortage for {say.time(params.stop_delay)}." * bool(params.stop_delay)
        items = []
        for load in self._loads.values():
            power = " to ".join(say.show(POWER, each) for each in dict.fromkeys((load.least, load.power)))
            is_conditional = load.when and not say.term(load.when).constant
            items.append(
                f"{load.label}: {power}" + (f", if {say.when(load.when)}" if load.when and is_conditional else "")
            )
        return say.lines(f"{lead} The loads, the first served first:", items)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self._while and not self._while.evaluate(why.values):
            return with_cause("no limit applies", why.because(self._while))
        why.rests_on(self.needs[0], *filter(None, [self._grid]))
        lead = f"there is {why.show(POWER, self._total)} to share" if self._total else "there is nothing to share"
        if self._grid and self.surplus is None:
            lead += f", as {why.missing(self._grid.not_good(why.values))}"
        return f"{lead}: {listed([self._tell(name, why) for name in self._loads])}"

    def _tell(self, name: str, why: Why) -> str:
        load, grant, params = self._loads[name], self.granted.get(name, 0.0), self._params
        if name in self.wish_since:
            left = self.wish_since[name] + (params.stop_delay if grant else params.start_delay) - why.tick.now
            return f"{load.label} {'stops' if grant else 'may start'} in {show_duration(left)}"
        return f"{load.label} gets {why.show(POWER, grant) if grant else 'nothing'}"

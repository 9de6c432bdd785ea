"""The `optimal_setpoints` block."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from controller.expressions.syntax import Formula
from controller.planning.setpoints import Conditions, Load, Optimum, SetpointProblem, Supply
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.planner import Planner, Task
from controller.scan.reasons.labels import listed, spaced
from controller.scan.reasons.say import all_of
from controller.scan.reasons.why import with_cause
from controller.scan.wire import PlantModel
from plant_models.components.buildings.zone import Zone
from plant_models.engine.plant import SteadyModel
from plant_models.foundation.declarations import AlreadyReported, Declared, Mistake, a_few, written
from plant_models.foundation.quantities import Efficiency, Period, Temperature, TemperatureDifference
from plant_models.foundation.units import TEMPERATURE, TEMPERATURE_DIFFERENCE

_WIDE_OPEN = 0.95


class SetpointKeys(Declared):
    measured: str
    """The temperature point that a control loop holds at this set-point."""
    by: str
    """The output that this loop drives."""
    range: tuple[Temperature, Temperature]
    """The lowest and highest set-point."""
    otherwise: Formula
    """The set-point to use while there is no plan, such as a reset curve."""


class ZoneKeys(Declared):
    measured: Formula
    """The zone's temperature."""
    setpoint: Formula
    """The zone's set-point."""
    by: str
    """The output that drives the zone's valve."""
    max_opening: Efficiency = 0.8
    """The widest valve opening to plan for, which leaves the zone's loop room to act. Give a slow floor less."""


class OptimalSetpoints(Planner):
    """Finds the supply set-points that keep every zone warm for the least bought energy, cost or CO₂.

    It solves the site's `plant` model in the steady state, beside the scan. Each set-point is a part of the block, such
    as `optimum.boiler`. The block's value is on while a plan is in force. If the solver fails, a plan is late or a zone
    falls behind, each set-point takes its `otherwise` value and an alarm says why.
    """

    type_name = "optimal_setpoints"
    saved = ("plan", "planned_at", "behind_since", "fallen_behind")
    trouble_action = "Stoker uses the standby set-points."
    failure_text = "the optimiser failed"

    class Params(BlockParams):
        minimise: Literal["energy", "cost", "co2"] = "energy"
        """What to minimise. `cost` and `co2` use the rates under `tariffs`."""
        outdoor: Formula
        """The outdoor temperature to plan for."""
        setpoints: Annotated[dict[str, SetpointKeys], Field(min_length=1)]
        """The set-points to optimise, by name."""
        zones: Annotated[dict[str, ZoneKeys], Field(min_length=1, max_length=200)]
        """The zones to keep at their set-points, by their names in `plant`."""
        hold: dict[str, Formula] = Field(default_factory=dict)
        """Slow components, such as a borehole, each with its measured temperature. The model holds them at that."""
        every: Period = written("15 min")
        """How often a new plan is made. A plan expires after 2.5 times this."""
        behind_by: TemperatureDifference = written("1 K")
        """A zone counts as behind when it is this far below its set-point with its valve wide open."""
        behind_for: Period = written("1 h")
        """The block stops using its plan once a zone has been behind for this long.

        It uses the plan again when no zone has been behind for this long.
        """

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params, self.period = params, params.every
        self.parts = dict.fromkeys(params.setpoints, TEMPERATURE)
        self.own_labels = {name: f"best {spaced(name)} set-point" for name in params.setpoints}
        self._outdoor = wire.expression(params.outdoor, TEMPERATURE, "outdoor")
        self._otherwise = {
            name: wire.expression(keys.otherwise, TEMPERATURE, "setpoints", name, "otherwise")
            for name, keys in params.setpoints.items()
        }
        self._wire_model(params, wire, wire.plant_model())
        self.behind_since: dict[str, float] = {}
        self.fallen_behind: list[Any] | None = None  # the zones' names, and the last time that one was behind
        self._has_planned = False

    def _wire_model(self, params: Params, wire: Wire, model: PlantModel) -> None:
        supplies, loads = [], []
        self._held, self._zones = [], {}
        for name, keys in params.setpoints.items():
            with wire.at("setpoints", name):
                if not name.isidentifier() or keys.range[0] >= keys.range[1]:
                    raise Mistake("give it a name of letters, digits and _, and a `range` with the lower end first")
                supplies.append(Supply(model.temperature(keys.measured), model.actuators(keys.by), *keys.range))
        for name, zone in params.zones.items():
            with wire.at("zones", name):
                if not isinstance(part := model.component(name), Zone):
                    raise Mistake(f"'{name}' is not a zone of the plant; name one")
                loads.append(Load(part, model.actuators(zone.by), zone.max_opening))
                setpoint = wire.expression(zone.setpoint, TEMPERATURE, "zones", name, "setpoint")
                measured = wire.expression(zone.measured, TEMPERATURE, "zones", name, "measured")
                self._held.append((model.component(name), setpoint))
                self._zones[name] = measured, setpoint, wire.reading(zone.by), model.share(zone.by)
        for name, formula in params.hold.items():
            with wire.at("hold", name):
                model.component(name).hold(10.0)
                self._held.append((model.component(name), wire.expression(formula, TEMPERATURE, "hold", name)))
        moved = [keys.by for keys in params.setpoints.values()] + [zone.by for zone in params.zones.values()]
        if twice := [name for name in dict.fromkeys(moved) if moved.count(name) > 1]:
            raise Mistake(f"{a_few(twice)} cannot serve two loops; give each set-point and zone its own `by`")
        if len(supplies) + len(loads) < len(moved):
            raise AlreadyReported
        self._others = [(model.actuators(n), wire.reading(n), model.share(n)) for n in model.driven if n not in moved]
        self._inputs = [self._outdoor, *(temp for _, temp in self._held), *(reading for _, reading, _ in self._others)]
        carriers = dict.fromkeys(part.carrier for part, _ in model.plant.bought_meters())
        self._rates = wire.weights(carriers, params.minimise, "minimise")
        self._problem = SetpointProblem(SteadyModel(model.plant), supplies, loads)

    def step(self, tick: Tick) -> bool:
        age = self.age_plan(tick)
        self._watch_zones(tick)
        may_alarm = self._has_planned or age > self.period  # before that, pumps may still be starting
        self.trouble = self.why_no_plan(tick, age, self.plan_lasts) if may_alarm else None
        if self.fallen_behind:
            self.trouble = f"{spaced(listed(self.fallen_behind[0]))} fell behind with the valve wide open"
        if self.plan is not None and self.plan.keys() != self.parts.keys():  # saved by another version of the site
            self.plan = None
        return self._in_force

    @property
    def _in_force(self) -> bool:
        return self.plan is not None and self.trouble is None

    def freeze(self, tick: Tick) -> Task | None:
        found = [need.evaluate(tick.values) for need in self._inputs]
        return None if None in found else partial(self._solve, found, tick.utc)

    def why_late(self, tick: Tick) -> str:
        missing = list(dict.fromkeys(name for need in self._inputs for name in need.not_good(tick.values)))
        return Why(tick).missing(missing) if missing and not self.task else super().why_late(tick)

    def _solve(self, found: list[float], utc: float) -> Optimum:
        outdoor, *rest = found
        held = [(part, temp) for (part, _), temp in zip(self._held, rest, strict=False)]
        others = zip(self._others, rest[len(held) :], strict=True)
        commands = [(part, share(reading)) for (parts, _, share), reading in others for part in parts]
        period = np.array([utc, utc + self.period])
        weights = {name: float(rate.over(period)[0][0]) if rate else 1.0 for name, rate in self._rates.items()}
        return self._problem.solve(Conditions(outdoor, held, commands, weights))

    def _watch_zones(self, tick: Tick) -> None:
        params, behind = self._params, {}
        for name, (*inputs, share) in self._zones.items():
            measured, setpoint, opening = (need.evaluate(tick.values) for need in inputs)
            is_known = None not in (measured, setpoint, opening)
            if is_known and setpoint - measured > params.behind_by and share(opening) > _WIDE_OPEN:
                behind[name] = self.behind_since.get(name, tick.now)
        self.behind_since = behind
        if late := [name for name, since in behind.items() if tick.now - since >= params.behind_for]:
            self.fallen_behind = [late, tick.now]
        elif self.fallen_behind and tick.now - self.fallen_behind[1] >= params.behind_for:
            self.fallen_behind = None

    def accept(self, plan: Optimum, asked_at: float) -> None:
        if plan.shortfall > self._params.behind_by:
            raise ValueError(f"in the model, a zone stays {TEMPERATURE_DIFFERENCE.show(plan.shortfall)} short")
        self._has_planned = True
        super().accept(dict(zip(self.parts, plan.setpoints, strict=True)), asked_at)

    def refuse(self, error: Exception) -> None:
        if not self._has_planned and self._failure is None:
            self.asked_at -= 0.9 * self.period  # try again soon after the very first failure
        super().refuse(error)

    def part(self, name: str, tick: Tick) -> float | None:
        value: float | None = self.plan[name] if self._in_force else self._otherwise[name].evaluate(tick.values)
        return value

    def rest(self) -> bool:
        self.drop_plan()
        self.fallen_behind, self._has_planned = None, False
        return False

    def interrupt(self) -> None:
        self.rest()

    def give_rule(self, say: Say) -> str:
        params = self._params
        lead = (
            f"Every {say.time(params.every)}, finds the set-points that keep {all_of(map(spaced, params.zones))} warm "
            f"for the least {params.minimise.replace('co2', 'CO₂')}. "
            "If it fails, or a zone falls behind, it raises an alarm."
        )
        items = (
            f"{self.own_labels[name]}: {' to '.join(say.show(TEMPERATURE, end) for end in keys.range)}. "
            f"With no plan, it is {say.value(self._otherwise[name])}"
            for name, keys in params.setpoints.items()
        )
        return say.lines(lead, items)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if not self._in_force:
            why.rests_on(*self._otherwise.values())
            return with_cause(
                "the standby set-points apply", why.labels.reword(self.trouble or "the first plan is being made")
            )
        least = {"energy": "use the least energy", "cost": "cost the least", "co2": "give the least CO₂"}
        if not why.is_top:
            return f"planned to {least[self._params.minimise]}"
        planned = [f"{spaced(name)} {why.show(TEMPERATURE, value)}" for name, value in self.plan.items()]
        aim = f"should keep every zone warm and {least[self._params.minimise]}"
        return f"{listed(planned)} {aim}, while {why.state(self._outdoor)}"

"""Makes a building's plan: it gathers the zones, the water and the sources, and hands them to the optimiser."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building.history import column
from controller.planning.building.keys import BuildingKeys
from controller.planning.building.plan_inputs import Advice
from controller.planning.building.shadow_savings import Heating, Saving
from controller.planning.building.source import WiredSource, efficiency_in_slots
from controller.planning.building.supply import Supply
from controller.planning.building.zone import USUAL_BAND
from controller.planning.plant.efficiency import USUAL_WATER, Efficiency
from controller.planning.plant.problem import SUPPLY, HeatSource, Problem, Room, Solution, Water
from controller.planning.plant.program import plan_plant
from controller.planning.predictive import Ahead, Plan, Predictive
from plant_models.foundation.arrays import Array

_COLDEST_WATER = -50.0  # a bound for the solver's sake, with either sign


@dataclass(frozen=True)
class Planning:
    """One plan's work. `before` is the last plan, and `asked` is the water that each zone asked for just now."""

    block: Predictive
    keys: BuildingKeys
    supply: Supply | None
    sources: Mapping[str, WiredSource]
    advice: Advice
    ahead: Ahead
    before: Plan | None
    asked: Mapping[str, float | None]

    @property
    def sign(self) -> int:
        return self.advice.situation.sign

    def _foreseen(self, needs: Mapping[str, Expression | None], water: float | None = None) -> dict[str, Array]:
        """The needs in each slot. With `water`, the points that show the supply are taken to be at that."""
        names = (
            [*self.supply.keys.drives, *(self.supply.measured.expression.inputs if self.supply.measured else ())]
            if self.supply
            else []
        )
        assuming = {name: water for name in names if water is not None and name in self.block.foresight.slots}
        return self.block.foreseen(self.ahead, {key: need for key, need in needs.items() if need}, assuming)

    @cached_property
    def _past_water(self) -> tuple[Array, Array, float]:
        """The real temperature of the water in each row, the zones' heat, and the water's mean by that heat."""
        water, heat = self.advice.history_of_water()
        rows = np.isfinite(water + heat)
        mean = self.sign * float(np.average(water[rows], weights=heat[rows])) if heat[rows].sum() > 0 else USUAL_WATER
        return self.sign * water, heat, mean

    def curve_of(self, source: WiredSource) -> Efficiency:
        situation, (water, heat, _) = self.advice.situation, self._past_water
        is_metered = all(name in self.advice.estimates and zone.keys.heat for name, zone in situation.zones.items())
        return source.learnt(situation.record, water, heat if is_metered else None, self.sign, self.ahead.present)

    def _source(self, source: WiredSource) -> HeatSource:
        usual, needs = self._past_water[2], {"efficiency": source.stated, "capacity": source.capacity}
        seen = self._foreseen(needs, usual)
        warmer = self._foreseen({"efficiency": source.stated}, usual + 1) if source.stated and self.supply else seen
        stated = (seen["efficiency"], warmer["efficiency"]) if source.stated else None
        real = efficiency_in_slots(self.curve_of(source), self.ahead.outdoor, stated, usual)
        weights = self.ahead.weights[source.keys.carrier]
        return HeatSource(weights, lambda water: real(self.sign * water), source.is_electric, seen.get("capacity"))

    def _bands(self, names: list[str]) -> dict[str, tuple[Array, Array]]:
        zones = self.advice.situation.zones
        seen = self._foreseen({column(n, end): getattr(zones[n], end) for n in names for end in ("low", "high")})
        lows = {name: seen[column(name, "low")] for name in names}
        usual = {name: np.full(len(low), low.max() + USUAL_BAND) for name, low in lows.items()}
        return {name: (low, seen.get(column(name, "high"), usual[name])) for name, low in lows.items()}

    def _water(self, bands: Mapping[str, tuple[Array, Array]]) -> Water:
        """The bounds of the shared water. The zones that have no plan keep it as warm as they need it."""
        situation, sign, supply, nothing = self.advice.situation, self.sign, self.supply, 0 * self.ahead.seconds
        if supply is None:
            return Water(nothing + _COLDEST_WATER, nothing + np.inf)
        ends, others = supply.ends(sign), [name for name in situation.zones if name not in bands]
        limits = [limit for name, limit in situation.hottest.items() if not situation.zones[name].has_mixer]
        highest = nothing + min([sign * ends.full, *limits])
        needs = [nothing + sign * ends.idle, *(nothing + asked for n in others if (asked := self.asked[n]) is not None)]
        if any(self.asked[name] is None for name in others):
            target = np.max([band[0] if sign > 0 else -band[1] for band in bands.values()], axis=0)
            given = self._foreseen({"curve": supply.given_curve}).get("curve") if sign > 0 else None
            needs.append(supply.own_curve(target, sign * self.ahead.outdoor, sign) if given is None else given)
        return Water(np.minimum(np.max(needs, axis=0), highest), highest)

    def _groups(self, problem: Problem) -> dict[str, Problem]:
        """Zones that share nothing are planned one by one, which is quicker."""
        is_limited = problem.demand or any(source.most is not None for source in problem.sources.values())
        if self.supply or is_limited or any(room.neighbours for room in problem.rooms.values()):
            return {"": problem}
        return {name: replace(problem, rooms={name: room}) for name, room in problem.rooms.items()}

    def _solve(self, group: str, problem: Problem) -> Solution:
        before, start = self.before, None
        if before and before.get("sign") == self.sign and group in before["starts"]:
            start = Solution.carried(before["starts"][group], np.array(before["edges"]), self.ahead.middles)
        return plan_plant(problem, start)

    def plan(self, ready: list[str]) -> Plan:
        ahead, advice, bands = self.ahead, self.advice, self._bands(ready)
        rooms: dict[str, Room] = {name: advice.room(name, ahead, bands[name], self.keys.margin) for name in ready}
        water, sources = self._water(bands), {name: self._source(source) for name, source in self.sources.items()}
        problem = Problem(ahead.seconds, rooms, {SUPPLY: water}, sources, self.keys.travel_cost, ahead.demand)
        plan: dict[str, Any] = {"zones": {}, "starts": {}, "electricity": 0 * ahead.seconds}
        for group, part in self._groups(problem).items():
            found = self._solve(group, part)
            courses, supply = advice.courses_of(part.rooms, found, bands, water.lowest)
            plan["zones"] |= courses
            plan["starts"][group] = found.plain()
            plan["electricity"] += found.electricity
            if self.supply:
                plan["supply"] = (self.sign * np.minimum(supply, water.highest)).round(2)
        return plan

    def saving(self) -> Saving | None:
        """In shadow mode, what the plans would have saved with the first source."""
        situation, sign = self.advice.situation, self.sign
        if not situation.shadow:
            return None
        source, usual = next(iter(self.sources.values())), self._past_water[2]
        curve, level = self.curve_of(source), situation.record[source.column("efficiency")]
        real: Callable[[Array], Array] = efficiency_in_slots(
            curve, situation.record["outdoor"], (level, level) if source.stated else None, usual
        )
        lowest = sign * self.supply.ends(sign).idle if self.supply else None
        return self.advice.saving(Heating(lambda water: real(sign * water), curve.doubt, lowest))

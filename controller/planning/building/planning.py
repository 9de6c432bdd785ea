"""Makes a building's plan: it gathers the zones, the water and the sources, and hands them to the optimiser."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building.control.equipment import Equipment
from controller.planning.building.control.keys import BuildingKeys
from controller.planning.building.control.source import WiredSource, efficiency_in_slots
from controller.planning.building.control.supply import SHORTFALL, USUAL_TARGET, Supply
from controller.planning.building.control.zone import USUAL_BAND
from controller.planning.building.equipment_inputs import EquipmentInputs
from controller.planning.building.plan_inputs import Advice
from controller.planning.building.thermal.history import column
from controller.planning.building.thermal.shadow_savings import Heating, Saving
from controller.planning.plant.efficiency import USUAL_WATER, Efficiency
from controller.planning.plant.problem import HeatSource, Problem, Solution, Water
from controller.planning.plant.program import plan_plant
from controller.planning.predictive import Ahead, Plan, Predictive
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_STARVED, _LEAST_STARVED, _NEAR_MOST = 2.0, 4, 99  # K, rows, and a percentile
_COLDEST_WATER = -50.0  # a bound for the solver's sake, with either sign


@dataclass(frozen=True)
class Planning:
    """One plan's work. `before` is the last plan, and `asked` is the water that each zone asked for just now."""

    block: Predictive
    keys: BuildingKeys
    supply: Supply | None
    equipment: Equipment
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
    def _plant(self) -> EquipmentInputs:
        return EquipmentInputs(self.equipment, self.advice, self.ahead, self._foreseen)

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
        is_metered &= len(self.equipment.sources) == 1 and not self.equipment.stores
        if self.equipment.buffer and self.supply:
            water = situation.record["supply"]
        return source.learnt(situation.record, water, heat if is_metered else None, self.sign, self.ahead.present)

    def _learnt_capacity(self) -> Array | None:
        """The most heat so far, once the water has fallen short of its set-point. The first hour may ask for more."""
        heat, short = self._past_water[1], self.advice.situation.record[SHORTFALL]
        if (starved := (short > _STARVED) & (heat > 0)).sum() < _LEAST_STARVED:
            return None
        most = max(np.median(heat[starved]), np.nanpercentile(heat, _NEAR_MOST))
        return np.where(self.ahead.middles - self.ahead.edges[0] < HOUR, 2 * most, most)

    def _source(self, source: WiredSource, waters: tuple[str, ...]) -> HeatSource:
        usual, needs = self._past_water[2], {"efficiency": source.stated, "capacity": source.capacity}
        seen, keys = self._foreseen(needs | {"available": source.available}, usual), source.keys
        warmer = self._foreseen({"efficiency": source.stated}, usual + 1) if source.stated and self.supply else seen
        stated = (seen["efficiency"], warmer["efficiency"]) if source.stated else None
        real = efficiency_in_slots(self.curve_of(source), self.ahead.outdoor, stated, usual)
        return HeatSource(
            weights=self.ahead.weights[keys.carrier],
            efficiency=lambda water: real(self.sign * water),
            is_electric=source.is_electric,
            most=seen["capacity"] * seen.get("available", 1.0) if source.capacity else self._learnt_capacity(),
            waters=waters,
            highest=np.inf if keys.highest is None or self.sign < 0 else keys.highest,
            least=keys.least,
            start_cost=keys.start_cost,
            is_running=self._is_running(source),
        )

    def _is_running(self, source: WiredSource) -> bool:
        """As measured, or else as planned."""
        if source.running and (is_running := source.running.evaluate(self.ahead.present)) is not None:
            return bool(is_running)
        if not (self.before and (shares := self.before.get("parts", {}).get(source.name))):
            return False
        return bool(shares[np.searchsorted(self.before["edges"][1:-1], self.ahead.edges[0] - 1)])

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
        asked = [self._asked_by(name) for name in others]
        needs = [nothing + sign * ends.idle, *(nothing + each for each in asked if each is not None)]
        if any(each is None for each in asked):
            targets = [band[0] if sign > 0 else -band[1] for band in bands.values()]
            target = np.max(targets or [nothing + sign * USUAL_TARGET], axis=0)
            given = self._foreseen({"curve": supply.given_curve}).get("curve") if sign > 0 else None
            needs.append(supply.own_curve(target, sign * self.ahead.outdoor, sign) if given is None else given)
        return Water(np.minimum(np.max(needs, axis=0), highest), highest)

    def _asked_by(self, name: str) -> Array | float | None:
        """The water for a zone with no plan. If other control sets that, it is forecast from the history."""
        water = self.advice.pasts[name].water
        if self.keys.fall_back or water is None or self.advice.situation.zones[name].has_valve:
            return self.asked[name]
        usual = self._plant.usual(self.sign * water)
        return None if usual is None else self.sign * usual

    def _groups(self, problem: Problem) -> dict[str, Problem]:
        """Zones that share nothing are planned one by one, which is quicker."""
        is_limited = (
            problem.demand
            or self.equipment.parts
            or any(source.most is not None for source in problem.sources.values())
        )
        if self.supply or is_limited or any(room.neighbours for room in problem.rooms.values()):
            return {"": problem}
        return {name: replace(problem, rooms={name: room}) for name, room in problem.rooms.items()}

    def _solve(self, group: str, problem: Problem) -> Solution:
        before, start = self.before, None
        if before and before.get("sign") == self.sign and group in before["starts"]:
            start = Solution.carried(before["starts"][group], np.array(before["edges"]), self.ahead.middles)
        return plan_plant(problem, start)

    def plan(self, ready: list[str]) -> Plan:
        """Plan the zones that are `ready`, and the equipment once the other zones' load is known."""
        ahead, advice, plant, equipment = self.ahead, self.advice, self._plant, self.equipment
        plan: dict[str, Any] = {"zones": {}, "starts": {}, "electricity": 0 * ahead.seconds, "parts": {}}
        plan |= {"pv": plant.pv.round()} if equipment.grid else {}
        drawn = plant.drawn_by([n for n in advice.situation.zones if n not in ready]) if equipment.parts else None
        if not ready and drawn is None:
            return plan
        bands = self._bands(ready)
        water = replace(self._water(bands), drawn=0.0 if drawn is None else drawn)
        waters, rooms = plant.waters(water), {n: advice.room(n, ahead, bands[n], self.keys.margin) for n in ready}
        heaters = {name: plant.heated_by(name, each) for name, each in waters.items()}
        served = {name: tuple(each for each in waters if name in heaters[each]) for name in equipment.sources}
        sources = {
            name: self._source(source, served[name]) for name, source in equipment.sources.items() if served[name]
        }
        problem = Problem(ahead.seconds, rooms, waters, sources, self.keys.travel_cost, ahead.demand, plant.grid())
        problem, disinfections = plant.with_disinfections(problem)
        for group, part in self._groups(problem).items():
            found = self._solve(group, part)
            courses, supply = advice.courses_of(part.rooms, found, bands, water.lowest)
            plan["zones"] |= courses
            plan["starts"][group] = found.plain()
            plan["electricity"] += np.maximum(found.electricity + (part.grid.other if part.grid else 0.0), 0.0)
            plan["parts"] = {} if drawn is None else plant.parts(part, found) | disinfections
            if self.supply:
                plan["supply"] = (self.sign * np.minimum(supply, water.highest)).round(2)
        return plan

    def saving(self) -> Saving | None:
        """In shadow mode, what the plans would have saved with the first source."""
        situation, sign = self.advice.situation, self.sign
        if not situation.shadow:
            return None
        source, usual = self.equipment.first, self._past_water[2]
        curve, level = self.curve_of(source), situation.record[source.column("efficiency")]
        real: Callable[[Array], Array] = efficiency_in_slots(
            curve, situation.record["outdoor"], (level, level) if source.stated else None, usual
        )
        lowest = sign * self.supply.ends(sign).idle if self.supply else None
        is_measured = bool(self.supply and self.supply.measured)
        return self.advice.saving(Heating(lambda water: real(sign * water), curve.doubt, lowest, is_measured))

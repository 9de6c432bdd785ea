"""Describes the stores, the grid and the loads to the optimiser, and reads their parts from its solution.

Three loads are forecast from the history, by the hour, the kind of day and the weather: the draws of hot water, the
heat of the zones that have no plan, and the site's other use of electricity.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building.control.equipment import GRID, PV, REST, Equipment
from controller.planning.building.control.store import WiredStore
from controller.planning.building.plan_inputs import Advice
from controller.planning.building.thermal.history import END, ROW
from controller.planning.linear_program import NoPlan
from controller.planning.load_model import predict_load
from controller.planning.plant.problem import SUPPLY, Grid, HeatSource, Problem, Solution, Store, Water
from controller.planning.plant.stores import DISINFECTION_TAKES, disinfection_slot
from controller.planning.predictive import Ahead
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import ELECTRICITY, EXPORT

_LEAST_HOURS = 20  # of history, for a forecast
_IN_TIME = 2.5 * HOUR  # a disinfection starts at least this long before it is due
_OVER = 3.0  # K above the disinfection's temperature, to which a tank is heated
_WORTH_A_CHARGE = 5.0  # K above what a tank needs; up to that, its own thermostat sees to it
_NO_CHARGE = 0.0  # °C
_ONE_CHARGE = 2 * HOUR  # the heat that is planned for a tank within this time is given at one go
_IDLE = 0.02  # of a source's capacity


@dataclass(frozen=True)
class EquipmentInputs:
    """One plan's view of the `equipment`. `foreseen` gives the values of expressions in each slot."""

    equipment: Equipment
    advice: Advice
    ahead: Ahead
    foreseen: Callable[[Mapping[str, Expression | None]], dict[str, Array]]

    def usual(self, rows: Array) -> Array | None:
        """Forecast a column that is never negative, or give None if it is too short. Days of rest have a fit apart."""
        record, days, ahead = self.advice.situation.record, self.advice.situation.days, self.ahead
        known = np.isfinite(rows + record["outdoor"])
        hours, index = np.unique((record[END][known] - ROW / 2) // HOUR, return_inverse=True)
        if len(hours) < _LEAST_HOURS:
            return None
        means, outdoor = (np.bincount(index, each[known]) / np.bincount(index) for each in (rows, record["outdoor"]))
        samples = np.column_stack([(hours + 0.5) * HOUR, means, 0 * means, outdoor])
        found, rested, rests = 0 * ahead.middles, days.at(samples[:, 0])[1], days.at(ahead.middles)[1]
        for kind in np.unique(rests):
            alike, slots = samples[rested == kind], rests == kind
            rows_used = (alike if len(alike) >= _LEAST_HOURS else samples).tolist()
            found[slots] = predict_load(rows_used, ahead.middles[slots], ahead.outdoor[slots], found[slots], days.zone)
        return found

    def drawn_by(self, zones: Collection[str]) -> Array | None:
        """The watts that these zones will take under other control, or None if that is not yet known."""
        pasts, watts = self.advice.pasts, {name: self.advice.situation.zones[name].watts for name in zones}
        heats = [pasts[n].given * watts[n] / (pasts[n].span if pasts[n].heat is None else 1.0) for n in zones]
        return self.usual(np.sum(heats, axis=0)) if zones else 0 * self.ahead.seconds

    @property
    def _stores(self) -> list[WiredStore]:
        """Stores are planned only for heat."""
        return list(self.equipment.stores.values()) if self.advice.situation.sign > 0 else []

    def _stored(self, store: WiredStore) -> Water | None:
        """A store with its own bounds, or None if it lacks a reading or a history."""
        temps, record = store.temps(self.ahead.present), self.advice.situation.record
        drawn = 0.0 if store.is_buffer else self.usual(store.draws(record))
        if temps is None or drawn is None:
            return None
        try:
            seen = self.foreseen({"low": store.low, "high": store.high})
        except NoPlan:
            return None
        low = seen.get("low", np.full(len(self.ahead.seconds), -np.inf))
        tank = Store(store.capacity, store.loss, temps[1], store.keys.margin, float(low.max()))
        return Water(low - store.lead(record), seen["high"], drawn, tank)

    def waters(self, supply: Water) -> dict[str, Water]:
        """The zones' water, with the buffer if there is one, and the hot water tanks."""
        found = {SUPPLY: supply}
        for store in self._stores:
            if (own := self._stored(store)) and store.is_buffer:
                found[SUPPLY] = replace(supply, highest=np.minimum(supply.highest, own.highest), store=own.store)
            elif own:
                found[store.name] = own
        return found

    def heated_by(self, name: str, water: Water) -> list[str]:
        """A water's sources: for a tank, those that can warm its top if there are any. Only the first source cools."""
        equipment, store = self.equipment, water.store
        if self.advice.situation.sign < 0:
            return [equipment.first.name]
        tank = equipment.stores.get(name, equipment.buffer)
        sources = [source for source in equipment.sources.values() if equipment.serves(source, tank)]
        able = [s for s in sources if not store or (s.keys.highest or np.inf) > store.top + store.margin]
        return [source.name for source in able or sources]

    @cached_property
    def pv(self) -> Array:
        pv = self.ahead.outlook.pv if self.ahead.outlook and self.equipment.grid else None
        return 0 * self.ahead.seconds if pv is None else np.nan_to_num(pv)

    def grid(self) -> Grid | None:
        record, weights = self.advice.situation.record, self.ahead.weights
        if not self.equipment.grid or ELECTRICITY not in weights:
            return None
        seen = self.foreseen(self.equipment.grid)
        load = self.usual(record[REST] + record[PV])
        other = (seen["other_load"] if load is None else load) - self.pv
        beside = {"limit": -other, "allowance": np.maximum(-other, 0.0)}
        limits = [seen[key] + beside[key] for key in beside if key in seen]
        most = np.min(limits, axis=0) if limits else None
        return Grid(other, weights[ELECTRICITY], weights.get(EXPORT, 0 * other), most)

    def with_disinfections(self, problem: Problem) -> tuple[Problem, dict[str, Any]]:
        """Place each disinfection that falls due, and give its part. It has none if the last pass is not known."""
        waters, parts, edges = dict(problem.waters), {}, self.ahead.edges
        for store in self._stores:
            keys, passed_at = store.keys.disinfection, store.passed_at(self.advice.situation.record)
            if not (keys and passed_at and store.name in waters and passed_at + keys.every > edges[0]):
                continue
            water, hot = waters[store.name], keys.temperature + _OVER
            sources = [problem.sources[name] for name in problem.serving(store.name)]
            temps = np.linspace(water.lowest.max(), hot, 5)[1:] + store.keys.margin
            temps = np.minimum(temps, max(source.highest for source in sources))
            prices = [_price(source, problem.grid) for source in sources]
            latest = max(passed_at + keys.every - _IN_TIME, edges[0])
            slot = disinfection_slot(edges, latest, keys.lasting, temps, sources, prices)
            parts[f"{store.name}_disinfect"] = [index == slot for index in range(len(edges) - 1)]
            if slot is not None:
                is_hot = np.arange(len(edges) - 1) == np.searchsorted(edges[1:-1], edges[slot] + DISINFECTION_TAKES)
                lowest, highest = np.where(is_hot, hot, water.lowest), np.maximum(water.highest, hot)
                waters[store.name] = replace(water, lowest=lowest, highest=highest)
        return replace(problem, waters=waters), parts

    def parts(self, problem: Problem, found: Solution) -> dict[str, Any]:
        """The value of each part in each slot."""
        parts = {GRID: found.electricity + problem.grid.other} if problem.grid else {}
        for name, source in problem.sources.items():
            if source.most is not None:
                own = np.sum([found.flows[water][name] for water in source.waters], axis=0)
                if SUPPLY not in source.waters:  # a tank is charged either by its rod or by the others
                    own = own * (2 * own >= sum(sum(found.flows[water].values()) for water in source.waters))
                share = own / np.maximum(source.most, 1.0)
                parts[name] = np.where(share > _IDLE, np.minimum(share, 1.0), 0.0)
        for store in self._stores:
            water = problem.waters.get(name := SUPPLY if store.is_buffer else store.name)
            if water and water.store and store.is_buffer:
                parts[store.name] = found.temps[name]
            elif water and water.store:
                highest = store.high.evaluate(self.ahead.present)
                parts[store.name] = np.minimum(self._charges(name, water.store, problem, found), highest)
        return {name: values.round(3).tolist() for name, values in parts.items()}

    def _charges(self, name: str, tank: Store, problem: Problem, found: Solution) -> Array:
        """The temperature to charge a tank to in each slot, where the plan stores heat ahead of need.

        A charge through a buffer must first warm that, at a poor COP, which the program does not see. So it is left
        out unless it is larger than the heat that this wastes, weighted by the price then against the mean price.
        """
        temps, flows, leads = found.temps[name], found.flows[name], self.ahead.middles - self.ahead.middles[:, None]
        target = np.where((leads >= 0) & (leads <= _ONE_CHARGE), temps, -np.inf).max(axis=1)
        heat = np.sum(list(flows.values()), axis=0)
        is_ahead = heat * problem.seconds > 0.1 * tank.capacity
        is_ahead &= temps > problem.waters[name].lowest + _WORTH_A_CHARGE
        shared = [each for each in flows if SUPPLY in problem.sources[each].waters]
        if shared and (buffer := problem.waters[SUPPLY].store):
            source = problem.sources[shared[0]]
            dearness = _price(source, problem.grid) / (np.abs(source.weights).mean() or 1.0)
            hot, usual = np.maximum(target, tank.top) + tank.margin, found.temps[SUPPLY]
            lift = buffer.capacity * (hot - usual) * (1 - source.efficiency(hot) / source.efficiency(usual))
            is_large = tank.capacity * (target - np.append(tank.temp, temps[:-1])) >= lift * dearness
            is_ahead &= is_large | (2 * np.sum([flows[each] for each in shared], axis=0) <= heat)
        return np.where(is_ahead, target, _NO_CHARGE)


def _price(source: HeatSource, grid: Grid | None) -> Array:
    """The price of a source's carrier at its full output, of which spare PV covers a share."""
    if not (grid and source.is_electric):
        return source.weights
    power = 1.0 if source.most is None else source.most / source.efficiency(np.full(len(grid.other), 55.0))
    share = np.minimum(grid.surplus / np.maximum(power, 1.0), 1.0)
    return np.asarray(source.weights - share * (grid.price - grid.export).clip(0))

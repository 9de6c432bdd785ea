"""The cheapest way to heat a plant's rooms and stores, as a linear program.

    minimise    sum(price * flow / efficiency(water)) + the rooms' penalties + the demand charge
    subject to  sum(flows from the sources) = sum(the rooms' heat) + drawn, or else the balance in `stores.py`,
                and the equations in `rooms.py` and `limits.py`

More heat needs warmer water, and warmer water makes all the heat dearer, so the cost is not linear. It is expanded
round the plan before, which has flow0 and water0. With taken = 1 / efficiency:

    flow * taken(water) = flow * taken(water0) + slope * flow0 * (water - water0) + slope * rise * (flow - flow0)^2

`slope` is the change of `taken` for each kelvin, and `rise` is the kelvin of water for each watt in the steady state.
The square is drawn as straight pieces. Each plan is thus one step of sequential linear programming, and a slot has
had many such steps by the time that it comes. A first plan takes several steps at once.

Water above the `highest` of one source needs heat from hotter ones. With the heat flow0 spread over 10 K:

    hotter flows >= flow0 / 10 K * (water - highest) + capacity / seconds * (water - max(highest, water_before))

The plan before says which side of that `max` holds.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from controller.planning.linear_program import LinearProgram, Term, Variables
from controller.planning.plant.efficiency import USUAL_WATER
from controller.planning.plant.limits import Switched, connect_grid, limit_source, solve_switched
from controller.planning.plant.problem import SUPPLY, Problem, Solution
from controller.planning.plant.rooms import PlannedRoom
from controller.planning.plant.slots import Steps, changes
from controller.planning.plant.stores import PlannedStore
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import HOUR

_FIRST_STEPS = 3
_ALWAYS = 1e-3  # a tiny price on all heat and on warm water, so that free heat is not wasted
_PIECES = np.array([0.0, 0.5, 1.5, 4.0, 10.0, 25.0, 70.0])  # K of water, at which the pieces of the square meet
_RECOVERED = 0.9  # of the heat that is stored at the end of the plan
_NOTABLE_PRICE, _NOTABLE_BAND = 0.15, 0.25  # a change of this share of the mean price, or of these K, begins a step
_NOTABLE_TANK = 3.0  # K
_SPREAD = 10.0  # K between supply and return
# Penalties, as multiples of the usual cost of heat. A tank's is for each hour, on the heat that it lacks. The buffer's
# is for each room and K·h, and is above that of a cold room, or else the rooms would count on water that is not there.
_UNMET, _OUT_OF_REACH, _TANK_SHORT, _BUFFER_SHORT = 1e4, 20.0, 20.0, 200.0


def plan_plant(problem: Problem, before: Solution | None = None) -> Solution:
    """Find the cheapest plan near the one `before`. There is always a solution, since comfort is only penalised."""
    steps = Steps.merging(problem.seconds, _breaks(problem))
    if before and any(list(before.flows.get(name, [""])) != problem.serving(name) for name in problem.waters):
        before = None
    for _ in range(0 if before else _FIRST_STEPS - 1):
        before = PlantProgram(problem, steps, before).solve(is_last=False)
    return PlantProgram(problem, steps, before).solve()


def _breaks(problem: Problem) -> Mask:
    prices = [(s.weights, _NOTABLE_PRICE * np.abs(s.weights).mean()) for s in problem.sources.values()]
    bands = [(end, _NOTABLE_BAND) for room in problem.rooms.values() for end in (room.low, room.high)]
    breaks = np.any([changes(*each) for each in (*prices, *bands)], axis=0)
    for room in problem.rooms.values():  # the slot in which a room must reach a higher band stands alone
        breaks[1:] |= np.diff(room.low, prepend=room.low[0])[:-1] > _NOTABLE_BAND
    for lowest in (water.lowest for name, water in problem.waters.items() if name != SUPPLY):
        breaks |= changes(lowest, _NOTABLE_TANK)
    if grid := problem.grid:
        breaks |= changes(np.sign(grid.surplus), 0.5)
        breaks |= grid.most is not None and changes(grid.most, np.abs(grid.most).min() / 2)
    return np.asarray(breaks)


class PlantProgram:
    """One step of the search. Heat is counted in units of `watts`, and costs in `money`, so that both are about 1."""

    def __init__(self, problem: Problem, steps: Steps, before: Solution | None) -> None:
        self.problem, self.steps, self.program, self._before = problem, steps, LinearProgram(), before
        stores = [water.store.capacity / HOUR for water in problem.waters.values() if water.store]
        self.watts = float(np.mean([room.watts for room in problem.rooms.values()] or stores or [1000.0]))
        self._taken = {name: self._taken_by_sources(name) for name in problem.waters}
        usual = min(float(np.abs(self._cost(SUPPLY, name)).mean()) for name in problem.serving(SUPPLY)) or 1.0
        self.money, self._usual = usual * self.watts * HOUR, usual
        self.flows = {name: self._add_flows(name) for name in problem.waters}
        self.rooms = self._add_rooms()
        self.temps = {name: self._add_supply() if name == SUPPLY else self._add_tank(name) for name in problem.waters}
        self._switched: list[Switched] = []
        for name, source in problem.sources.items():
            flows = [self.flows[water][name] for water in source.waters]
            flowed = np.sum([self._flowed(water, name) for water in source.waters], axis=0) if before else None
            if switched := limit_source(self.program, steps, source, flows, flowed, self.watts):
                self._switched.append(switched)
        if power := list[Term](self.electricity()):
            self._add_meter(power)

    def _add_meter(self, power: list[Term]) -> None:
        steps, program, grid, demand = self.steps, self.program, self.problem.grid, self.problem.demand
        if grid:
            connect_grid(program, steps, grid, power, self.watts, self._usual)
        if grid and demand:
            other = steps.mean(grid.other) / self.watts
            power.append((1, program.variables(len(steps), other, other)))
        if demand:
            demand.merged(steps.firsts).add_to(program, power, self.watts, self.money)

    def _taken_by_sources(self, water: str) -> dict[str, tuple[Array, Array]]:
        """The joules that each source takes for a joule of heat, and how much more for each kelvin of water."""
        bounds = self.problem.waters[water]
        temps = self._before.temps[water] if self._before else np.clip(USUAL_WATER, bounds.lowest, bounds.highest)
        if store := bounds.store:
            temps = np.maximum(temps, store.top) + store.margin
        found = {}
        for name in self.problem.serving(water):
            source = self.problem.sources[name]
            own = np.minimum(temps, source.highest)
            taken, warmer = (self.steps.mean(1 / np.maximum(source.efficiency(own + k), 0.01)) for k in (0, 1))
            found[name] = taken, np.maximum(warmer - taken, 0.0)
        return found

    def _price(self, source: str) -> Array:
        return self.steps.mean(self.problem.sources[source].weights)

    def _last_price(self, source: str) -> Array:
        """The price of one more joule in the plan before, which is the export's while there was PV to spare."""
        grid, price = self.problem.grid, self.problem.sources[source].weights
        if grid and self._before and self.problem.sources[source].is_electric:
            price = np.where(self._before.electricity < 0.99 * grid.surplus, np.minimum(grid.export, price), price)
        return self.steps.mean(price)

    def _cost(self, water: str, source: str) -> Array:
        return self._price(source) * self._taken[water][source][0]

    def _flowed(self, water: str, source: str) -> Array:
        """The flow in the plan before."""
        return self.steps.mean(self._before.flows[water][source] if self._before else 0.0) / self.watts

    def _warming_cost(self, water: str) -> Array:
        """What a kelvin of water adds to the cost of a unit of heat, from the sources that gave it before."""
        names = self.problem.serving(water)
        flows = np.array([self._flowed(water, name) for name in names])
        cheapest = np.argmin([self._cost(water, name) for name in names], axis=0)
        flows[cheapest, np.arange(len(self.steps))] += 1e-9
        slopes = [np.maximum(self._last_price(name), 0.0) * self._taken[water][name][1] for name in names]
        return np.asarray((flows * slopes).sum(axis=0) / flows.sum(axis=0) / self._usual)

    def _add_flows(self, water: str) -> dict[str, Variables]:
        count, hours = len(self.steps), self.steps.hours
        return {
            name: self.program.variables(count, cost=hours * (self._cost(water, name) / self._usual + _ALWAYS))
            for name in self.problem.serving(water)
        }

    def _total(self, water: str) -> Array:
        return np.asarray(sum(self._flowed(water, name) for name in self.problem.serving(water)))

    @property
    def _rise(self) -> float:
        """The kelvin of water for each unit of heat in the steady state, or zero if no room has an emitter."""
        rooms = self.problem.rooms.values()
        conductance = sum(r.watts / (e.to_room + e.from_water) for r in rooms if (e := r.emitting)) / self.watts
        return 1 / conductance if conductance else 0.0

    def _worth(self) -> float:
        """What a unit of heat is worth at the end of the plan: the usual cost of one more, when heat is bought."""
        total, taken = self._total(SUPPLY), self._taken[SUPPLY]
        paid = sum(self._flowed(SUPPLY, name) * self._last_price(name) * taken[name][0] for name in taken) / self._usual
        marginal = paid + total * total * self._rise * self._warming_cost(SUPPLY)
        hours = self.steps.hours
        return _RECOVERED * max(float(marginal @ hours), 0.0) / max(float(total @ hours), 1e-9)

    def _add_rooms(self) -> dict[str, PlannedRoom]:
        worth, travel_cost = self._worth(), self.problem.travel_cost
        rooms = {
            name: PlannedRoom(self.program, self.steps, room, room.watts / self.watts, travel_cost, worth)
            for name, room in self.problem.rooms.items()
        }
        for room in rooms.values():
            room.follow_model(rooms)
        return rooms

    def _add_supply(self) -> Variables:
        steps, program, bounds = self.steps, self.program, self.problem.waters[SUPPLY]
        given: list[Term] = [(1, flow) for flow in self.flows[SUPPLY].values()]
        heat = [*given, *((-room.size, room.heat) for room in self.rooms.values())]
        lowest, highest, drawn = steps.mean(bounds.lowest), self._highest(SUPPLY), steps.mean(bounds.drawn) / self.watts
        dearer, total = self._warming_cost(SUPPLY) * steps.hours, self._total(SUPPLY)
        cost, store = dearer * total + _ALWAYS * steps.hours, None
        temp = program.variables(len(steps), low=lowest, cost=0.0 if bounds.store else cost)
        needed = [each for room in self.rooms.values() if (each := room.draw_on(temp, highest)) is not None]
        least = np.max([lowest, *needed], axis=0)
        program.require([(1, temp)], high=np.maximum(highest, least))
        if bounds.store:
            store = PlannedStore(program, steps, bounds.store, self.watts, drawn, highest, cost)
            store.balance(heat)
            store.hold(temp, _BUFFER_SHORT * (len(self.rooms) or 1) * steps.hours, max(least[0] - bounds.store.temp, 0))
            temp = store.temp
        else:
            forced = drawn + sum(steps.mean(each.room.least) * each.size for each in self.rooms.values())
            unmet = [(1, program.variables(len(steps), high=forced, cost=_UNMET * steps.hours))] if forced.any() else []
            program.require([*heat, *unmet], drawn, drawn)
        self._keep_within_reach(SUPPLY, temp, store, total)
        if (rise := self._rise) and dearer.any():
            program.require([*given, *self._pieces(rise, dearer)], total, total)
        return temp

    def _add_tank(self, name: str) -> Variables:
        steps, program, water = self.steps, self.program, self.problem.waters[name]
        assert water.store is not None
        highest = self._highest(name)
        lowest = np.minimum(steps.last(water.lowest), highest)
        store = PlannedStore(program, steps, water.store, self.watts, steps.mean(water.drawn) / self.watts, highest)
        store.balance([(1, flow) for flow in self.flows[name].values()])
        store.hold(program.variables(len(steps), lowest, lowest), _TANK_SHORT * store.per_kelvin * steps.hours**2)
        self._keep_within_reach(name, store.temp, store, 0.0)
        return store.temp

    def _reaches(self, water: str) -> dict[str, float]:
        """How warm each source can make a water."""
        margin = store.margin if (store := self.problem.waters[water].store) else 0.0
        return {name: self.problem.sources[name].highest - margin for name in self.problem.serving(water)}

    def _highest(self, water: str) -> Array:
        return np.minimum(self.steps.mean(self.problem.waters[water].highest), max(self._reaches(water).values()))

    def _keep_within_reach(self, water: str, temp: Variables, store: PlannedStore | None, load: Array | float) -> None:
        steps, reaches, tank = self.steps, self._reaches(water), self.problem.waters[water].store
        for reach in sorted(set(reaches.values()))[:-1]:
            terms: list[Term] = [(1, self.flows[water][name]) for name, each in reaches.items() if each > reach]
            terms.append((1, self.program.variables(len(steps), cost=_OUT_OF_REACH * steps.hours)))
            from_reach: Array | float = load / _SPREAD
            if store and tank:
                planned = steps.last(self._before.temps[water]) if self._before else -np.inf
                is_above = np.append(tank.temp, np.maximum(planned, store.coasting(load))[:-1]) > reach + 0.1
                terms += [(-store.per_kelvin * is_above, temp), (store.per_kelvin * is_above, store.before)]
                from_reach = from_reach + store.per_kelvin * ~is_above
            self.program.require([*terms, (-from_reach, temp)], low=-from_reach * reach)

    def _pieces(self, rise: float, dearer: Array) -> Iterable[Term]:
        """Terms that add up to flow0 - flow, and cost `dearer * rise * (flow - flow0)^2`."""
        widths = np.append(np.diff(_PIECES)[:-1], np.inf) / rise
        for width, slope in zip(widths, _PIECES[:-1] + _PIECES[1:], strict=True):
            for sign in (-1, 1):
                yield sign, self.program.variables(len(self.steps), high=width, cost=dearer * slope)

    def electricity(self) -> list[tuple[Array, Variables]]:
        """The sources' electric power."""
        pairs = [
            (w, name) for w, flows in self.flows.items() for name in flows if self.problem.sources[name].is_electric
        ]
        return [(self._taken[water][name][0], self.flows[water][name]) for water, name in pairs]

    def solve(self, is_last: bool = True) -> Solution:
        found, spread = solve_switched(self.program, self._switched if is_last else []), self.steps.spread
        power = sum((factor * found[flow] for factor, flow in self.electricity()), np.zeros(len(self.steps)))
        return Solution(
            heats={n: spread(found[r.heat]).clip(r.room.least, r.room.most) for n, r in self.rooms.items()},
            gaps={name: spread(found[room.gap]) for name, room in self.rooms.items() if room.gap is not None},
            temps={name: spread(found[temp]) for name, temp in self.temps.items()},
            flows={
                water: {name: spread(found[flow]).clip(0) * self.watts for name, flow in flows.items()}
                for water, flows in self.flows.items()
            },
            electricity=spread(power).clip(0) * self.watts,
        )

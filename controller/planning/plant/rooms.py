"""A room in the plant's linear program. For the heat q in each step:

    temp = unheated + effects @ q + neighbours' effects @ (their temp - temp)
    low + margin <= temp + near + under - over <= high - margin
    emitter = lagged(temp + to_room * q)
    water >= emitter + from_water * q + offset
    temp + surface_share * (emitter - temp) <= surface_limit

The cost has penalties on near, under, over and the rises of q, less the worth of the heat that is left at the end.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from controller.planning.linear_program import LinearProgram, Term, Variables
from controller.planning.plant.problem import Emitting, Room
from controller.planning.plant.slots import Steps
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

# Penalties per K·h, as multiples of the cost of holding a zone 1 K warmer for an hour at the mean price.
# Staying out of the margin is worth cheap heat but not dear heat, so the margin absorbs forecast errors.
_TOO_COLD, _IN_MARGIN, _TOO_WARM = 100.0, 8.0, 30.0


class PlannedRoom:
    """A room's variables. Its heat costs in proportion to its `size`, but comfort counts the same in all rooms."""

    def __init__(
        self, program: LinearProgram, steps: Steps, room: Room, size: float, travel_cost: float, worth: float
    ) -> None:
        self._program, self._steps, self.room, self.size = program, steps, room, size
        count, hours = len(steps), steps.hours
        self._unheated, self._least = steps.last(room.unheated), steps.mean(room.least)
        self._effects = self._effects_of(room.by_heat)
        # Heat that is left at the end is worth something only if the room would need heat by then.
        credit = worth * self._left() * (room.unheated[-1] < room.low.max())
        self.heat = program.variables(count, self._least, steps.mean(room.most), -size * hours * credit)
        before = program.variables(1, room.present, room.present)
        # A rise and a fall come in pairs, so the rises bear the cost of both.
        rises = program.variables(count, cost=2 * size * travel_cost / HOUR)
        program.require([(1, self.heat), (-1, np.append(before, self.heat[:-1])), (-1, rises)], high=0.0)
        aim = steps.last(room.low) + room.margin
        inside = program.variables(count, aim, np.maximum(steps.last(room.high) - room.margin, aim))
        under, over = (program.variables(count, cost=hours * each) for each in (_TOO_COLD, _TOO_WARM))
        near = program.variables(count, high=room.margin, cost=hours * _IN_MARGIN)
        self._temp = [(1.0, inside), (-1.0, near), (-1.0, under), (1.0, over)]
        self.gap: Variables | None = None

    def _effects_of(self, by_mode: Array) -> Array:
        """Each step's effect on later temperatures. With modes as variables, the program would be ill-conditioned."""
        return np.diff(np.exp(-self._steps.since[:, :, None] * self.room.rates) @ by_mode, axis=1).round(7)

    def _left(self) -> Array:
        """The share of each step's heat that is still in the building at the end of the plan."""
        room, steps = self.room, self._steps
        stored = np.diff(np.exp(-steps.since[-1, :, None] * room.rates) @ (room.by_heat / room.rates))
        return np.asarray(stored / steps.seconds / room.by_heat.sum()).clip(0, 1)

    def temp(self, factor: float = 1.0) -> list[Term]:
        return [(factor * sign, variables) for sign, variables in self._temp]

    def follow_model(self, others: Mapping[str, PlannedRoom]) -> None:
        """Tie the temperature to the heat. A neighbour that has no plan is taken to stay as it is."""
        room, terms = self.room, [*self.temp(), (-self._effects, self.heat)]
        if room.neighbours and room.by_neighbours is not None:
            self.gap, share = self._program.variables(len(self._steps), low=-np.inf), 1 / len(room.neighbours)
            fixed = share * sum(temp for name, temp in room.neighbours.items() if name not in others)
            theirs = [term for name in room.neighbours if name in others for term in others[name].temp(-share)]
            self._program.require([(1, self.gap), *self.temp(), *theirs], fixed, fixed)
            terms.append((-self._effects_of(room.by_neighbours), self.gap))
        self._program.require(terms, self._unheated, self._unheated)

    def _emitter(self, emitting: Emitting, at_end: bool) -> tuple[Array, Array]:
        """The emitter's temperature in each step, or at its end, as `effects @ heat + rest`."""
        steps, count = self._steps, len(self._steps)
        decay = np.exp(-steps.since / emitting.lag)
        lagged = np.column_stack([np.diff(decay, axis=1), decay[:, 0]])  # on each step's input, and on the start
        if not at_end:  # the mean follows from the heat balance: input - lag * change / seconds
            rises = np.diff(lagged, axis=0, prepend=np.eye(count + 1)[-1:])
            lagged = np.eye(count, count + 1) - rises * emitting.lag / steps.seconds[:, None]
        effects = lagged[:, :-1] @ (self._effects + emitting.to_room * np.eye(count))
        return effects.round(7), lagged @ np.append(self._unheated, emitting.temp)

    def water_needed(self) -> tuple[Array, Array] | None:
        """The water temperature that the heat needs, as `effects @ heat + rest`."""
        if (emitting := self.room.emitting) is None:
            return None
        effects, rest = self._emitter(emitting, at_end=False)
        return effects + emitting.from_water * np.eye(len(rest)), rest + emitting.offset

    def draw_on(self, water: Variables, highest: Array) -> Array | None:
        """Make the water warm enough, and return how warm it must be for the least heat."""
        if (emitting := self.room.emitting) is None or (needed := self.water_needed()) is None:
            return None
        (effects, rest), program, own = needed, self._program, self._steps.mean(emitting.highest)
        least = effects @ self._least + rest
        program.require([(effects, self.heat), (-1, water)], high=-rest)
        if (own < highest).any():
            program.require([(effects, self.heat)], high=np.maximum(own, least) - rest)
        if emitting.surface_limit is not None:
            (effects, rest), share = self._emitter(emitting, at_end=True), emitting.surface_share
            limit = emitting.surface_limit - share * rest - (1 - share) * self._unheated
            effects = share * effects + (1 - share) * self._effects
            program.require([(effects, self.heat)], high=np.maximum(limit, effects @ self._least))
        return np.asarray(least)

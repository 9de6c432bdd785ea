"""A buffer or a hot water tank in the plant's linear program. It is taken as mixed. For each step:

    capacity * (temp - temp_before) / seconds = flows from the sources - the rooms' heat - drawn - loss * (temp - 20 °C)
    lowest <= temp + short,  temp <= highest

`short` is penalised, so there is a plan even if the sources cannot keep the store warm.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from controller.planning.linear_program import LinearProgram, Term, Variables
from controller.planning.plant.problem import HeatSource, Store
from controller.planning.plant.slots import Steps
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

SURROUNDINGS = 20.0  # °C
DISINFECTION_TAKES = HOUR  # to heat the tank, before the time for which it must stay hot
_LATER = (
    0.02  # of the cost: a disinfection is put off for a day if that costs no more than this, as it then lasts longer
)


class PlannedStore:
    """A store's temperature at each step's end. Heat is counted in units of `watts`, and `cost` is for each kelvin."""

    def __init__(
        self,
        program: LinearProgram,
        steps: Steps,
        store: Store,
        watts: float,
        drawn: Array,
        highest: Array,
        cost: Array | float = 0.0,
    ) -> None:
        self._program, self._store, self._drawn, self._loss = program, store, drawn, store.loss / watts
        self.per_kelvin = store.capacity / watts / steps.seconds
        self.temp = program.variables(len(steps), -np.inf, np.maximum(highest, self.coasting(0.0)), cost)
        self.before = np.append(program.variables(1, store.temp, store.temp), self.temp[:-1])

    def coasting(self, load: Array | float) -> Array:
        """The temperature with no source, under this load beside what is drawn."""
        return np.asarray(self._store.temp - np.cumsum((self._drawn + load) / self.per_kelvin))

    def balance(self, heat: Sequence[Term]) -> None:
        """`heat` is what the sources give, less what the rooms take."""
        rest = self._drawn - self._loss * SURROUNDINGS
        change = (-self.per_kelvin - self._loss, self.temp), (self.per_kelvin, self.before)
        self._program.require([*heat, *change], rest, rest)

    def hold(self, needed: Variables, penalty: Array, excused: float = 0.0) -> None:
        """Keep the store at `needed`. The first step may be `excused` kelvin short, since it can be very brief."""
        short = self._program.variables(len(needed), cost=penalty)
        self._program.require([(1, self.temp), (1, short), (-1, needed)], low=-excused * np.eye(1, len(needed))[0])


def disinfection_slot(
    edges: Array, latest: float, lasting: float, temps: Array, sources: Iterable[HeatSource], prices: Sequence[Array]
) -> int | None:
    """The cheapest slot in which to start a disinfection, within the day before the time `latest`.

    The tank passes through `temps`, each by the cheapest source that can reach it. `prices` has each source's.
    """
    starts, nothing = edges[:-1], np.zeros(len(edges) - 1)
    slots = np.flatnonzero((starts > latest - DAY) & (starts <= latest))
    if latest > edges[-1] or not len(slots):
        return None
    costs = np.full((len(temps), len(starts)), np.inf)
    for source, price in zip(sources, prices, strict=True):
        for row in np.flatnonzero(temps <= source.highest):
            cost = price / np.maximum(source.efficiency(nothing + temps[row]), 0.01)
            costs[row] = np.minimum(
                costs[row], cost if source.most is None else np.where(source.most > 0, cost, np.inf)
            )
    known = np.abs(costs[np.isfinite(costs)])
    cost = np.where(np.isfinite(costs), costs, 10 * known.max(initial=0.0)).mean(axis=0)
    spent, takes = np.append(0.0, np.cumsum(cost * np.diff(edges))), DISINFECTION_TAKES + lasting
    ends = np.minimum(starts[slots] + takes, edges[-1])
    means = (np.interp(ends, edges, spent) - spent[slots]) / (ends - starts[slots])
    early = (latest - starts[slots]) / DAY
    return int(slots[np.argmin(means + early * (_LATER * np.abs(means).mean() + 1e-18))])

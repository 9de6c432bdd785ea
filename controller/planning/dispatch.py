"""Store dispatch as a linear program: when to charge and discharge, and which source serves the load.

It minimises the cost of all flows. In each slot, but for penalised slack:

    load = sum(direct) + drawing
    content = kept * content_before + (sum(charging) - drawing - loss_empty) * seconds
    kept = exp(-(loss_full - loss_empty) / capacity * seconds)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.planning.linear_program import DemandCharge, LinearProgram, Term
from plant_models.foundation.arrays import Array

# Penalties for breaking a limit, as multiples of the dearest heat. They keep the program from being infeasible.
_UNMET, _OUT_OF_BOUNDS = 20.0, 30.0
_HOLDING = 2e-3  # a small cost of keeping heat, so that of two equal plans the one that charges later wins
_WHOLE_SLOTS = 24  # `least` is enforced in this many slots; after them, a source may run for part of a slot


@dataclass(frozen=True)
class Way:
    """One path for heat. For each slot: the highest power in W, and the `cost` and `electricity` per joule moved."""

    most: Array
    cost: Array
    electricity: Array


@dataclass(frozen=True)
class Source:
    """A heat source, whose two paths share its `output`. It is off, or runs at the share `least` of that or more."""

    output: Array
    direct: Way
    charging: Way
    least: float = 0.0


@dataclass(frozen=True)
class Store:
    """A store of heat or cold, in joules and watts for each slot. Its loss is linear in its content."""

    content: float
    capacity: Array
    reserve: Array
    end_content: float
    loss_empty: Array
    loss_full: Array
    most_charge: Array
    drawing: Way


@dataclass(frozen=True)
class Dispatch:
    """The planned powers in W for each slot, with a row for each source. `content` is in joules, at each slot's end."""

    direct: Array
    charging: Array
    drawing: Array
    unmet: Array
    electricity: Array
    content: Array


def dispatch(
    seconds: Array, load: Array, sources: Sequence[Source], store: Store, demand: DemandCharge | None = None
) -> Dispatch:
    """Find the cheapest way to serve `load` in slots that last `seconds`. There is always a solution."""
    count, program = len(seconds), LinearProgram()
    ways = [way for source in sources for way in (source.direct, source.charging)] + [store.drawing]
    # Scale the powers, energies and costs to about 1, for the solver's sake.
    watts = max(float(load.max()), *(float(source.output.max()) for source in sources), 1.0)
    hours = seconds / seconds.max()
    joules = watts * seconds.max()
    dearest = max(float(np.abs(way.cost[way.most > 0]).max(initial=0.0)) for way in ways)
    if demand:
        dearest += demand.price * max(float(way.electricity.max()) for way in ways) / seconds.max()
    dearest = dearest or 1.0

    flows = [program.variables(count, high=way.most / watts, cost=way.cost / dearest * hours) for way in ways]
    direct, charging, drawing = flows[0:-1:2], flows[1:-1:2], flows[-1]
    unmet = program.variables(count, cost=_UNMET * hours)
    program.require([(1, flow) for flow in (*direct, drawing, unmet)], load / watts, load / watts)
    program.require([(1, flow) for flow in charging], high=store.most_charge / watts)
    for source, *both in zip(sources, direct, charging, strict=True):
        _share_output(program, source, [(watts, flow) for flow in both])

    highest = np.maximum(store.capacity, store.content) / joules
    content = program.variables(count, high=highest, cost=_HOLDING * hours / hours.sum())
    first = program.variables(1, store.content / joules, store.content / joules)
    found, spilt = (program.variables(count, cost=_OUT_OF_BOUNDS) for _ in range(2))
    kept = np.exp(-np.maximum(store.loss_full - store.loss_empty, 0.0) / np.maximum(store.capacity, 1.0) * seconds)
    lost = store.loss_empty * seconds / joules
    balance: list[Term] = [(-1, content), (kept, np.append(first, content[:-1])), (1, found), (-1, spilt)]
    program.require([*balance, *((hours, flow) for flow in charging), (-hours, drawing)], lost, lost)
    if store.reserve.any():
        under = program.variables(count, cost=_UNMET / 2 * hours / hours.sum())
        program.require([(1, content), (1, under)], low=store.reserve / joules)
    if store.end_content:
        program.require([(1, content[-1:]), (1, program.variables(1, cost=2.0))], low=store.end_content / joules)
    if demand:
        power = [(way.electricity, flow) for way, flow in zip(ways, flows, strict=True)]
        demand.add_to(program, power, watts, dearest * joules)

    solution = np.maximum(program.solve(), 0.0)
    moved = solution[np.array(flows)] * watts
    electricity = (moved * [way.electricity for way in ways]).sum(axis=0)
    return Dispatch(
        moved[0:-1:2], moved[1:-1:2], moved[-1], solution[unmet] * watts, electricity, solution[content] * joules
    )


def _share_output(program: LinearProgram, source: Source, given: list[Term]) -> None:
    shares: list[Term] = [(np.asarray(factor) / np.maximum(source.output, 1.0), flow) for factor, flow in given]
    program.require(shares, high=1.0)
    if source.least:
        near = [(np.asarray(factor)[:_WHOLE_SLOTS], flow[:_WHOLE_SLOTS]) for factor, flow in shares]
        running = program.variables(len(near[0][1]), high=1.0, whole=True)
        program.require([*near, (-1, running)], high=0.0)
        program.require([*near, (-source.least, running)], low=0.0)

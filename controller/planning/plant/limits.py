"""What limits the sources in the plant's linear program: their sizes, their starts and the grid connection.

    least * most * running <= sum(a source's flows) <= most * running
    starts >= running - running_before

`running` is solved for as a share from 0 to 1. In the first steps it is then rounded up and down, one source after
another, and the cheaper plan is kept. That takes at most two more solves for each source, where a search over integers
has no such bound. If the plan before gave less than `least` in a later step, heat then comes in pulses of about an
hour, and bears the cost of their starts.

    own <= the sources' electricity,  own <= PV - other load        own earns (import price - export price)
    the sources' electricity <= grid.most
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from controller.planning.linear_program import LinearProgram, NoPlan, Term, Variables
from controller.planning.plant.problem import Grid, HeatSource
from controller.planning.plant.slots import Steps
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_WHOLE_STEPS, _PULSE = 2, HOUR
_NOTHING = 1e-3  # of a source's output


@dataclass(frozen=True)
class Switched:
    """A source that is on or off in the first steps. Its arrays are for those steps."""

    source: HeatSource
    running: Variables
    flows: Sequence[Variables]
    most: Array

    def choices(self, found: Array) -> list[Array]:
        """`running`, rounded up and down, or nothing if those are the same. A source that is off can stay off."""
        shares = np.sum([found[flow] for flow in self.flows], axis=0) / np.maximum(self.most, 1e-9)
        up, down = shares > _NOTHING, shares > max(self.source.least - _NOTHING, _NOTHING)
        if self.source.start_cost and not self.source.is_running:
            down[:] = False
        return [] if (up == down).all() else [up.astype(float), down.astype(float)]


def limit_source(
    program: LinearProgram, steps: Steps, source: HeatSource, flows: list[Variables], before: Array | None, watts: float
) -> Switched | None:
    """Heat is counted in units of `watts`, and one for an hour usually costs 1. `before` is the last plan's heat."""
    if source.most is None:
        return None
    count, most, heat = len(steps), steps.mean(source.most).clip(0) / watts, [(1.0, flow) for flow in flows]
    if not (source.least or source.start_cost):
        program.require(heat, high=most)
        return None
    running = program.variables(count, high=1.0)
    program.require([*heat, (-most, running)], high=0.0)
    program.require([*heat, (-most * source.least, running)], low=0.0)
    ran = np.append(program.variables(1, source.is_running, source.is_running), running[:-1])
    starts = program.variables(count, cost=most * source.start_cost / HOUR)
    program.require([(1, running), (-1, ran), (-1, starts)], high=0.0)
    if before is not None and source.least:
        pulses = (before < (source.least - _NOTHING) * most) & (np.arange(count) >= _WHOLE_STEPS)
        pulsed = program.variables(count, cost=pulses * steps.hours * source.start_cost / (source.least * _PULSE))
        program.require([*heat, (-1, pulsed)], high=0.0)
    return Switched(source, running[:_WHOLE_STEPS], [flow[:_WHOLE_STEPS] for flow in flows], most[:_WHOLE_STEPS])


def solve_switched(program: LinearProgram, sources: Sequence[Switched]) -> Array:
    """Solve with each source off, or at its `least` or more. Rounding one may make another need it."""
    found, fixed, waiting = program.solve(), list[Term](), list(sources)
    while source := next((each for each in waiting if each.choices(found)), None):
        waiting, tried = [each for each in waiting if each is not source], []
        for choice in source.choices(found):
            with suppress(NoPlan):  # there may be nowhere for the heat to go
                tried.append((program.solve([*fixed, (choice, source.running)]), choice))
        if tried:
            found, choice = min(tried, key=lambda each: program.cost_of(each[0]))
            fixed.append((choice, source.running))
    return found


def connect_grid(
    program: LinearProgram, steps: Steps, grid: Grid, power: Sequence[Term], watts: float, usual: float
) -> None:
    """`power` is the sources' electricity in units of `watts`, and `usual` is the cost of a joule that counts as 1."""
    if grid.most is not None:
        program.require(power, high=steps.mean(grid.most).clip(0) / watts)
    if grid.surplus.any():
        saved = steps.mean(grid.price - grid.export).clip(0) / usual * steps.hours
        own = program.variables(len(steps), high=steps.mean(grid.surplus) / watts, cost=-saved)
        program.require([*power, (-1, own)], low=0.0)

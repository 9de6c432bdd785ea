"""What limits the sources in the plant's linear program: their sizes, their starts and the grid connection.

    least * most * running <= sum(a source's flows) <= most * running
    starts >= running - running_before

`running` is 0 or 1 in the first steps. Later it is the share of a step for which the source runs, which keeps the
program quick, and each step becomes whole as it draws near. Where the plan before gave less than `least` in such a
step, heat comes in pulses of about an hour, and bears the cost of their starts.

    own <= the sources' electricity,  own <= PV - other load        own earns (import price - export price)
    the sources' electricity <= grid.most
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.planning.linear_program import LinearProgram, Term
from controller.planning.plant.problem import Grid, HeatSource
from controller.planning.plant.slots import Steps
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_WHOLE_STEPS, _PULSE = 4, HOUR


def limit_source(
    program: LinearProgram, steps: Steps, source: HeatSource, flows: Sequence[Term], before: Array | None, watts: float
) -> None:
    """Heat is counted in units of `watts`, and one for an hour usually costs 1. `before` is the last plan's heat."""
    if source.most is None:
        return
    count, most = len(steps), steps.mean(source.most).clip(0) / watts
    if not (source.least or source.start_cost):
        program.require(flows, high=most)
        return
    running = program.variables(count, high=1.0, whole=np.arange(count) < _WHOLE_STEPS)
    program.require([*flows, (-most, running)], high=0.0)
    program.require([*flows, (-most * source.least, running)], low=0.0)
    if before is not None and source.least:
        pulses = (before < 0.99 * source.least * most) & (np.arange(count) >= _WHOLE_STEPS)
        pulsed = program.variables(count, cost=pulses * steps.hours * source.start_cost / (source.least * _PULSE))
        program.require([*flows, (-1, pulsed)], high=0.0)
    ran = np.append(program.variables(1, source.is_running, source.is_running), running[:-1])
    starts = program.variables(count, cost=most * source.start_cost / HOUR)
    program.require([(1, running), (-1, ran), (-1, starts)], high=0.0)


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

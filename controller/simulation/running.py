"""A simulation run to its end or to a stop, while it is recorded and watched."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from controller.simulation.simulate import Simulation

_WATCH_EVERY = 0.1


def run_watched(
    simulation: Simulation, recorders: Sequence[Callable[[], None]], go_on: Callable[[float], bool]
) -> bool:
    """Return whether the run reached its end.

    Each recorder is called after each counted step, when the scan still holds that step's values.
    `go_on` hears the share that is done a few times a second, and can stop the run between two steps.
    """
    first, last, due = simulation.steps, simulation.total_steps, 0.0
    for number in range(first, last):
        if (now := time.monotonic()) >= due:
            due = now + _WATCH_EVERY
            if not go_on((number - first) / (last - first)):
                return False
        simulation.step()
        if number >= 0:
            for record in recorders:
                record()
    return True

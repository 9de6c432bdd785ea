"""What a site's expressions will come to, as far as that follows from the time and from forecasts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from controller.scan.block import Runner
from plant_models.foundation.units import FLAG


@dataclass(frozen=True)
class Foresight:
    """`runners` are the blocks behind a planner's inputs that can `foresee`, and `slots` where each name stands.

    All other points and blocks are taken to stay as they are.
    """

    runners: Sequence[Runner] = ()
    slots: Mapping[str, Sequence[int]] = field(default_factory=dict)

    def trace(
        self, present: list[Any], times: Sequence[float], forecasts: Mapping[str, Sequence[float | None]]
    ) -> Iterator[list[Any]]:
        """The values at each Unix time. The list is used again for the next."""
        values = present.copy()
        given = [(slot, series) for name, series in forecasts.items() for slot in self.slots[name]]
        runners = [runner for runner in self.runners if runner.name not in forecasts]
        for index, utc in enumerate(times):
            for slot, series in given:
                values[slot] = series[index]
            for runner in runners:
                if runner.enable is None or runner.enable.evaluate(values):
                    values[runner.slot] = runner.block.foresee(utc, values)
                else:
                    values[runner.slot] = False if runner.block.kind == FLAG else None
            yield values

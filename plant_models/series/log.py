"""A trend log as the studies use it: named series in SI, at even steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array
from plant_models.foundation.units import Kind, Unit, show_duration
from plant_models.series.zones import show_time


@dataclass(frozen=True)
class Trace:
    """One series of a log, in SI, with NaN for no reading. On and off are 1 and 0, or the share of the step spent on.

    `unit` is the file's unit, for messages. `step` is the logging interval, or infinity if logged on change of value.
    """

    header: str
    kind: Kind
    unit: Unit
    values: Array
    step: float

    def show(self, value: float, difference: bool = False) -> str:
        return self.kind.show(value) if self.kind.form == "flag" else self.unit.show(value, difference)


@dataclass(frozen=True)
class Log:
    """Series on one even time grid. Row i covers `step` from `times[i]`, a Unix time unless the log is `elapsed`.

    A trace is named after its point, `POINT.command` or block. If it has none, it is named by its header.
    """

    times: Array
    step: float
    traces: dict[str, Trace]
    zone: tzinfo = UTC
    elapsed: bool = False
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.times)

    def __contains__(self, name: str) -> bool:
        return name in self.traces

    def __getitem__(self, name: str) -> Array:
        return self.traces[name].values

    @property
    def duration(self) -> float:
        return len(self) * self.step

    def commanded(self, output: str) -> Array | None:
        """An output's logged command, or else its read-back value, or None if neither is logged."""
        return next((self[name] for name in (f"{output}.command", output) if name in self), None)

    def between(self, start: float = -math.inf, end: float = math.inf) -> Log:
        rows = slice(*np.searchsorted(self.times, [start, end]))
        traces = {name: replace(trace, values=trace.values[rows]) for name, trace in self.traces.items()}
        return replace(self, times=self.times[rows], traces=traces)

    def coarser(self, step: float) -> Log:
        """The log averaged over groups of rows, at the largest multiple of its step that is at most `step`."""
        if (rows := int(step / self.step + 1e-9)) <= 1:
            return self
        cells = np.arange(len(self)) // rows
        count = math.ceil(len(self) / rows)
        traces = {name: replace(t, values=means(cells, t.values, count)) for name, t in self.traces.items()}
        return replace(self, times=self.times[::rows], step=rows * self.step, traces=traces)

    def stamp(self, time: float) -> str:
        """A time of this log as text."""
        return show_duration(time) if self.elapsed else show_time(time, self.zone)


def means(cells: NDArray[np.intp], values: Array, count: int) -> Array:
    """The mean of `values` in each of `count` bins, ignoring NaN. `cells` gives each value's bin."""
    known = ~np.isnan(values)
    totals, readings = (np.bincount(cells[known], weights, count) for weights in (values[known], None))
    return np.asarray(np.divide(totals, readings, out=np.full(count, np.nan), where=readings > 0))

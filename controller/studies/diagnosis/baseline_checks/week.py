"""What the checks of one week share."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.studies.calibration.parameters import PREFIX, parameter
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.logs.logged_flows import held
from controller.studies.logs.logged_plant import LoggedPlant
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import show_duration
from plant_models.series.log import Log, Trace
from plant_models.series.zones import utc_offset

Results = Iterator[Finding | Unchecked]


@dataclass
class Week:
    """`reported` has the kinds and subjects that a later week has shown, which need not be sized again.

    `blamed` has, by component or point, the finding that makes it unfit for further checks.
    """

    logged: LoggedPlant
    operators: dict[Any, Any]  # a cache of the models' step matrices, kept from week to week
    reported: Collection[tuple[str, str]]
    blamed: dict[str, str] = field(default_factory=dict)
    fits: dict[str, Any] = field(default_factory=dict)  # by component: a check's fitted model, for later checks
    slowed: set[str] = field(default_factory=set)  # the fans and pumps whose flow was found to have fallen

    @property
    def log(self) -> Log:
        return self.logged.log

    @property
    def hour_of_day(self) -> Array:
        """By the site's clock, as it stood in the middle of the week."""
        offset = utc_offset(self.logged.site.keys.timezone, float(self.log.times[len(self.log) // 2]))
        return np.asarray((self.log.times + offset) / HOUR % 24)

    def blame(self, finding: Finding, *names: str) -> Finding:
        self.blamed |= dict.fromkeys(names, f"{finding.kind} on {finding.subject}")
        return finding

    def doubt(self, names: Iterable[str]) -> str:
        """Why a check that rests on these cannot be made, if it cannot."""
        return next((f"mend {self.blamed[name]} first" for name in sorted(names) if name in self.blamed), "")

    def finding(
        self, kind: str, subject: str, evidence: str, look_at: str, when: Array, points: Iterable[str], **more: Any
    ) -> Finding:
        """`when` are the times that show it. Traces under `traces` join those of the `points`."""
        traces = {point: self.log.traces[point] for point in points if point in self.log} | more.pop("traces", {})
        start, end = float(when[0]), float(when[-1]) + self.log.step
        return Finding(kind, subject, evidence, look_at, start, end, traces, self.log.times, **more)

    def modelled(self, point: str, values: Array, rows: NDArray[np.intp] | None = None) -> dict[str, Trace]:
        """What the baseline expects of a point: by row, or by pieces of so many `rows`."""
        name, values = f"{point}, by the baseline", values if rows is None else np.repeat(values, rows)
        return {name: replace(self.log.traces[point], header=name, values=values)}

    def switch(self, component: str) -> list[str]:
        """The trace of an actuator's command."""
        output = self.logged.drivers.get(component, "")
        return [name for name in (f"{output}.command", output) if name in self.log][:1]

    def hours(self, rows: Mask) -> float:
        return float(rows.sum()) * self.log.step / HOUR

    def lasted(self, rows: Mask) -> str:
        """The total time of these rows, as text."""
        return show_hours(self.hours(rows))

    def settled(self, rows: Mask, duration: float) -> Mask:
        """These rows, without the first `duration` seconds of each run of them."""
        return np.asarray(rows & held(rows, self.log.step, duration))

    def kelvin(self, point: str, difference: float) -> str:
        """A difference of temperature, in the log's own degrees."""
        unit = self.log.traces[point].unit
        return f"{difference:.1f} K" if unit.gain == 1 else unit.show(difference, difference=True)

    def written(self, name: str, value: float) -> str | float:
        """Of a `component.key`, in the site's own unit."""
        return parameter(self.logged.site, name).written(value, 3)

    def changes(self, values: Mapping[str, float]) -> dict[str, Any]:
        return {PREFIX + name: self.written(name, value) for name, value in values.items()}


def fault(on: str, kind: str, size: float | None = None) -> dict[str, Any]:
    """The change that gives the emulator a fault from the start."""
    return {f"faults.{kind}": {"on": on, "kind": kind} | ({} if size is None else {"size": f"{100 * size:.0f} %"})}


def show_hours(hours: float) -> str:
    return show_duration(round(hours, 0 if hours > 3 else 1) * HOUR)

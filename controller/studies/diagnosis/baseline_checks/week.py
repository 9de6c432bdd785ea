"""One week of a log beside the plant, and the helpers that its checks share."""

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
from plant_models.engine.component import Component
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import show_duration
from plant_models.series.log import Log, Trace
from plant_models.series.zones import utc_offset

LEAST_FLOW = 0.85  # the share of the baseline's flow below which the flow counts as fallen
Results = Iterator[Finding | Unchecked]


@dataclass
class Week:
    """One week under check. `reported` has the kinds and subjects found in a later week, which need not be sized again.

    `blamed` names the finding on each faulty component or point. Further checks do not rely on those.
    """

    logged: LoggedPlant
    operators: dict[Any, Any]  # a cache of the models' step matrices, kept from week to week
    reported: Collection[tuple[str, str]]
    blamed: dict[str, str] = field(default_factory=dict)
    beds: dict[str, Any] = field(default_factory=dict)  # each packed bed's fitted model, for later checks
    slowed: set[str] = field(default_factory=set)  # the fans and pumps whose flow was found to have fallen

    @property
    def log(self) -> Log:
        return self.logged.log

    @property
    def hour_of_day(self) -> Array:
        """Each row's hour by the site's clock, at the UTC offset of the middle of the week."""
        offset = utc_offset(self.logged.site.keys.timezone, float(self.log.times[len(self.log) // 2]))
        return np.asarray((self.log.times + offset) / HOUR % 24)

    def blame(self, finding: Finding, *names: str) -> Finding:
        """Mark these components or points as faulty, and return the finding."""
        self.blamed |= dict.fromkeys(names, f"{finding.kind} on {finding.subject}")
        return finding

    def doubt(self, names: Iterable[str]) -> str:
        """Why a check cannot rely on these components or points. Empty if it can."""
        return next((f"mend {self.blamed[name]} first" for name in sorted(names) if name in self.blamed), "")

    def finding(
        self, kind: str, subject: str, evidence: str, look_at: str, when: Array, points: Iterable[str], **more: Any
    ) -> Finding:
        """Make a finding. `when` holds the times that show it. Any `traces` are added to those of the `points`."""
        traces = {point: self.log.traces[point] for point in points if point in self.log} | more.pop("traces", {})
        start, end = float(when[0]), float(when[-1]) + self.log.step
        return Finding(kind, subject, evidence, look_at, start, end, traces, self.log.times, **more)

    def modelled(self, point: str, values: Array, rows: NDArray[np.intp] | None = None) -> dict[str, Trace]:
        """The trace that the baseline expects of a point. `values` are by row, or by pieces of so many `rows`."""
        name, values = f"{point}, by the baseline", values if rows is None else np.repeat(values, rows)
        return {name: replace(self.log.traces[point], header=name, values=values)}

    def switch(self, component: str) -> list[str]:
        """The name of the trace of an actuator's command, in a list that is empty if it is not logged."""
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
        """A temperature difference as text, in the point's own unit."""
        unit = self.log.traces[point].unit
        return f"{difference:.1f} K" if unit.gain == 1 else unit.show(difference, difference=True)

    def written(self, name: str, value: float) -> str | float:
        """A value of `component.key`, in the unit that the site uses for it."""
        return parameter(self.logged.site, name).written(value, 3)

    def changes(self, values: Mapping[str, float]) -> dict[str, Any]:
        return {PREFIX + name: self.written(name, value) for name, value in values.items()}


def fault(on: str, kind: str, size: float | None = None) -> dict[str, Any]:
    """The change that gives the emulator a fault from the start."""
    return {f"faults.{kind}": {"on": on, "kind": kind} | ({} if size is None else {"size": f"{100 * size:.0f} %"})}


def falling_flow(
    week: Week, mover: Component, share: float, sign: str, when: Array, points: Iterable[str], **more: object
) -> Finding:
    """The finding that a fan or pump moves only this `share` of its flow. `sign` says what shows that."""
    key = f"{mover.name}.flow"
    now, before = (week.written(key, each * mover.rated_flow) for each in (share, 1.0))
    causes = (
        "a slipping belt, worn bearings, a clogged filter"
        if mover.diagnosed_as == "fan"
        else "a worn impeller, air in the pipes, a clogged strainer"
    )
    return week.finding(
        "falling_flow",
        mover.name,
        f"It moves {share:.0%} of the baseline's flow, {now} for {before}: {sign}.",
        f"{mover.name} and its circuit, for {causes}, or a damper or valve that does not open fully.",
        when,
        [*points, *week.switch(mover.name)],
        as_faulty=fault(mover.name, "slip", 1 - share),
        **more,
    )


def show_hours(hours: float) -> str:
    return show_duration(round(hours, 0 if hours > 3 else 1) * HOUR)

"""The yearly cost of a finding, from simulating the site's plant with the fault and without it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from controller.simulation.simulate import Simulation
from controller.site.load import load_site
from controller.site.reading.document import Setting
from controller.site.site import Site
from controller.studies.diagnosis.finding import Finding
from plant_models.foundation.quantities import DAY

_YEAR = 365
_WORK = 1_200_000  # steps times components, for one run: a few seconds
_STEP_WITHOUT_LOOPS = 300.0
_SETTLE = 1
_MOST_COSTED = 10


@dataclass(frozen=True)
class YearlyCost:
    """A fault's effect over a year. `cost` is None if `tariffs` lack a price. `method` says how it was simulated."""

    cost: float | None
    kwh: float
    discomfort_kh: float
    method: str
    currency: str = ""

    def figures(self) -> str:
        money = [] if self.cost is None else [f"{self.cost:+,.0f} {self.currency or 'in cost'}"]
        return ", ".join([*money, f"{self.kwh:+,.0f} kWh bought", f"{self.discomfort_kh:+,.0f} K·h of discomfort"])

    def __str__(self) -> str:
        return f"{self.figures()}, {self.method}"


def yearly_costs(site: Site, findings: Sequence[Finding], notes: list[str]) -> list[YearlyCost | None]:
    """The cost of each finding, or None if it cannot be simulated. Any reasons for that are added to `notes`."""
    costs: list[YearlyCost | None] = [None] * len(findings)
    able = [place for place, finding in enumerate(findings) if finding.as_faulty or finding.as_mended]
    if site.plant is None or not able:
        return costs
    if len(able) > _MOST_COSTED:
        notes.append(f"only the first {_MOST_COSTED} findings are given a yearly cost")
    costing = Costing(_with_a_year_of_weather(site))
    for place in able[:_MOST_COSTED]:
        try:
            costs[place] = costing.of(findings[place])
        except ValueError as error:
            why = site.scrub(str(error).splitlines()[0])
            notes.append(f"{findings[place].kind}.{findings[place].subject} has no yearly cost: {why}")
    return costs


def _with_a_year_of_weather(site: Site) -> Site:
    """The site, without its `--weather` if that covers less than the year."""
    new_year = datetime(site.keys.simulate.start.year, 1, 1, tzinfo=site.keys.timezone).timestamp()
    try:
        site.bench().wired.plant.sky.require(new_year, new_year + _YEAR * DAY)
    except ValueError:
        return load_site(site.path, [c for c in site.changes if not (isinstance(c, Setting) and c.flag == "--weather")])
    return site


class Costing:
    """Simulates the year with and without a fault, in the same weather. If a year is too slow, it samples days."""

    def __init__(self, site: Site) -> None:
        assert site.plant is not None
        self._site = site
        has_loops = any((loop := runner.block.control_loop) and loop.modulates for runner in site.program().runners)
        self._step = max(site.keys.simulate.step, 0.0 if has_loops else _STEP_WITHOUT_LOOPS)
        affordable = int(_WORK / len(site.plant.components) * self._step / DAY)
        self._years: dict[str, list[float]] = {}
        new_year = datetime(site.keys.simulate.start.year, 1, 1)
        if site.plant.weather.get("type") == "sine_day":
            self._periods, self._days = [site.keys.simulate.start], 1
            self._method = "if every day were the one day of the site's weather"
        elif affordable >= _YEAR:
            self._periods, self._days, self._method = [site.keys.simulate.start], _YEAR, "from a simulated year"
        else:
            count = 12 if affordable >= 12 * (1 + _SETTLE) else 4
            self._days = max(affordable // count - _SETTLE, 1)
            middles = ((number + 0.5) * _YEAR / count for number in range(count))
            self._periods = [new_year + timedelta(days=round(middle - self._days / 2)) for middle in middles]
            self._method = f"from {count * self._days} simulated days, spread over the year"

    def of(self, finding: Finding) -> YearlyCost:
        """The yearly cost of a finding. Raises `ValueError` if the site cannot be simulated with its changes."""
        faulty, mended = (self._year(changes) for changes in (finding.as_faulty, finding.as_mended))
        cost, kwh, discomfort = (float(f"{more:.2g}") + 0.0 for more in np.subtract(faulty, mended))
        return YearlyCost(None if math.isnan(cost) else cost, kwh, discomfort, self._method, self._site.currency)

    def _year(self, changes: Mapping[str, Any]) -> list[float]:
        if (key := json.dumps(changes, sort_keys=True)) not in self._years:
            settings = [Setting(f"{path}={json.dumps(value)}") for path, value in changes.items()]
            # The emulator's own faults, which a trial run may have, belong to neither side.
            site = load_site(
                self._site.path, [*self._site.changes, Setting("faults={}"), Setting("expect={}"), *settings]
            )
            totals = np.sum([self._period(site, start) for start in self._periods], axis=0)
            self._years[key] = (totals * _YEAR / self._days / len(self._periods)).tolist()
        return self._years[key]

    def _period(self, site: Site, start: datetime) -> list[float]:
        """The cost, energy and discomfort of one period. The fault also acts in the settling days before it."""
        settle = 0 if self._days == _YEAR else _SETTLE
        span = {"start": start - timedelta(days=settle), "settle": 0.0, "step": self._step}
        keys = site.keys.simulate.model_copy(update=span | {"duration": (settle + self._days) * DAY})
        run = Simulation(replace(site, keys=site.keys.model_copy(update={"simulate": keys})))
        while run.steps * self._step < settle * DAY:
            run.step()
        before = _figures(run) if settle else [0.0] * 3
        run.run()
        return [end - begin for end, begin in zip(_figures(run), before, strict=True)]


def _figures(run: Simulation) -> list[float]:
    kpi = run.accounts.kpis()
    return [
        math.nan if kpi["cost"] is None else kpi["cost"],
        kpi["electricity_kwh"] + kpi["fuel_kwh"],
        kpi["discomfort_kh"],
    ]

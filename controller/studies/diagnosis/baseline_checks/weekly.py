"""Runs the checks of the plant's equipment against the baseline, a week at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from controller.site.site import Site
from controller.studies.diagnosis.baseline_checks.week import Week
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.equipment.registry import checks_of
from controller.studies.logs.logged_plant import LoggedPlant
from controller.studies.logs.pieces import LONGEST_STEP
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import show_duration
from plant_models.series.log import Log

_WEEK, _FINEST = 7 * DAY, 60.0


def against_baseline(site: Site, log: Log) -> Iterator[Finding | Unchecked]:
    """Check each week of the log, the latest first.

    A finding has the evidence of the last week that showed it, and starts with the first week that did. A check is
    reported as not made only if it could be made in no week.
    """
    if why := _hindrance(site, log):
        yield Unchecked("baseline", site.name, why)
        return
    count = max(round(log.duration / _WEEK), 1)
    edges = [*(log.times[0] + np.arange(count) * log.duration / count), math.inf]
    findings: dict[tuple[str, str], Finding] = {}
    unchecked: dict[tuple[str, str], Unchecked] | None = None
    operators: dict[Any, Any] = {}
    for start, end in reversed(list(pairwise(edges))):
        week, lacking = Week(LoggedPlant(site, log.between(start, end).coarser(_FINEST)), operators, set(findings)), {}
        for result in (result for check in checks_of(week.logged.components.values()) for result in check(week)):
            key = result.kind, result.subject
            if isinstance(result, Unchecked):
                lacking[key] = result
            else:
                findings[key] = replace(findings.get(key, result), start=result.start)
        unchecked = lacking if unchecked is None else {key: each for key, each in unchecked.items() if key in lacking}
    yield from findings.values()
    yield from (each for key, each in (unchecked or {}).items() if key not in findings)


def _hindrance(site: Site, log: Log) -> str:
    if site.plant is None:
        return "the site has no `plant` to compare with"
    if log.elapsed:
        return "the log's stamps are not dates"
    if log.step > LONGEST_STEP:
        return f"the log's rows are more than {show_duration(LONGEST_STEP)} apart"
    return "" if log.duration >= DAY / 4 else "the log is shorter than 6 h"

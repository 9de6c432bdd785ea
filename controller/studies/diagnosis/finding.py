"""The results of a check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from plant_models.foundation.arrays import Array
from plant_models.series.log import Trace


@dataclass(frozen=True)
class Finding:
    """A fault that a check found. `kind` and `subject` (a point, block or component) identify it from day to day.

    `traces` are the series that show it, over the rows of the log or at `times`. `as_faulty` holds the changes, by
    dotted path, that give the site's plant the same fault. Its yearly cost = the cost of the site with `as_faulty` -
    the cost with `as_mended`.
    """

    kind: str
    subject: str
    evidence: str
    look_at: str
    start: float
    end: float
    traces: Mapping[str, Trace] = field(default_factory=dict, repr=False)
    times: Array | None = field(default=None, repr=False)
    as_faulty: Mapping[str, Any] = field(default_factory=dict)
    as_mended: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Unchecked:
    """A check that could not be made, and why. It is reported, because no finding does not mean no fault."""

    kind: str
    subject: str
    why: str

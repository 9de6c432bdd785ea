"""What a check finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from plant_models.foundation.arrays import Array
from plant_models.series.log import Trace


@dataclass(frozen=True)
class Finding:
    """`kind` names the fault, and `subject` the point, block or component that has it. The pair stays from day to day.

    `traces` show it, over the rows of the log that was checked or at `times`. `as_faulty` holds the changes, by
    dotted path, that give the site's plant the same fault; its yearly cost is that of the site with them against the
    site with `as_mended`.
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
    """A check that could not be made, and what it lacks. No finding is not the same as no fault."""

    kind: str
    subject: str
    why: str

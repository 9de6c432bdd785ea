"""Events: the entries of the log and of the history's event list."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

EventKind = Literal[
    "alarm", "cleared", "acknowledge", "mode", "output", "override", "adjust", "fault", "access", "run", "record",
    "meter", "correct", "check",
]  # fmt: skip


@dataclass(frozen=True)
class Event:
    """One event. `subject` is its alarm, block or point. `who` and `note` are set if a person made the change."""

    kind: EventKind
    subject: str
    text: str
    severity: str = "info"
    who: str = ""
    note: str = ""
    utc: float = math.nan  # the supervisor stamps it

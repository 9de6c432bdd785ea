"""What is worth a line in the log and in the history."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

EventKind = Literal["alarm", "cleared", "acknowledge", "mode", "output", "override", "adjust", "fault", "access", "run"]


@dataclass(frozen=True)
class Event:
    """`subject` is the alarm, block or point. `who` and `note` are those of a change that a person made."""

    kind: EventKind
    subject: str
    text: str
    severity: str = "info"
    who: str = ""
    note: str = ""
    utc: float = math.nan  # the supervisor stamps it

"""What can go wrong in an emulated plant, and when it does."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

POINT_FAULTS = {
    "stuck": "It keeps its present value, or the value given",
    "drift": "It drifts by the amount given in each hour",
    "open": "It gives no reading: its `invalid` value, NaN, or an error",
}
DEVICE_FAULTS = {
    "slow": "It answers after the delay given (2 s by default)",
    "silent": "It does not answer",
    "restart": "It drops its connections, forgets its outputs, and is silent for 5 s or for the fault's duration",
}
DEFAULT_DELAY = 2.0
RESTART_TIME = 5.0


@dataclass(frozen=True)
class Fault:
    """A fault on a point, a component or a device, from `at` seconds into the run. `size` is in SI."""

    name: str
    scope: Literal["point", "component", "device"]
    target: str
    kind: str
    size: float | None = None
    at: float = 0.0
    duration: float = math.inf

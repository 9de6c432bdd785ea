"""What a site's figures are made from: its meters, the outdoor temperature, its rooms, and what runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from controller.expressions.compiler import Expression

if TYPE_CHECKING:
    from controller.scan.meters import Meter
    from controller.scan.outputs.rules import OutputRules

_COLDEST, _HOTTEST = -90.0, 120.0


def air_temp(reading: Expression | None, values: list[Any]) -> float | None:
    """The temperature, unless no air has it. A broken sensor's 3276.7 °C would spoil a year's figures for good."""
    temp = reading.evaluate(values) if reading else None
    return temp if temp is not None and _COLDEST <= temp <= _HOTTEST else None


@dataclass(frozen=True)
class Room:
    """A comfort band, which applies `when` its condition holds."""

    name: str
    label: str
    measured: Expression
    low: Expression | None = None
    high: Expression | None = None
    when: Expression | None = None

    def miss(self, values: list[Any]) -> float | None:
        """Kelvin outside the band. It is 0 inside it or while it does not apply, and None if that is unknown."""
        if self.when and not (applies := self.when.evaluate(values)):
            return None if applies is None else 0.0
        temp = air_temp(self.measured, values)
        low, high = (end.evaluate(values) if end else temp for end in (self.low, self.high))
        if temp is None or low is None or high is None:
            return None
        miss = float(max(low - temp, temp - high))
        return miss if miss > 1e-9 else 0.0


@dataclass(frozen=True)
class Ratio:
    """The energy of the meters in `of`, divided by that of the meters in `per`."""

    label: str
    of: list[str]
    per: list[str]


@dataclass
class Figures:
    """It is filled once the whole site is built, so a block may keep it in its constructor but read it only later.

    `totalled` names the meters that add up to what the site buys. `runs` are the labels and conditions of what has run
    hours and starts, beside the `outputs`. A simulation counts the meters only if the control `reads_meters`.
    """

    meters: dict[str, Meter] = field(default_factory=dict)
    totalled: list[str] = field(default_factory=list)
    outdoor: Expression | None = None
    rooms: list[Room] = field(default_factory=list)
    ratios: dict[str, Ratio] = field(default_factory=dict)
    outputs: list[OutputRules] = field(default_factory=list)
    runs: dict[str, tuple[str, Expression]] = field(default_factory=dict)
    reads_meters: bool = False

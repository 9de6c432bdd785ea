"""The results of a calibration."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from controller.studies.calibration.parameters import Parameter
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.units import Unit


class Unsuitable(ValueError):  # noqa: N818
    """The log lacks what a method or a check needs. The message says what, without naming the component."""


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its 95 % interval, in SI. If the data cannot determine it, `undetermined` says why."""

    parameter: Parameter
    value: float
    low: float = -math.inf
    high: float = math.inf
    undetermined: str = ""

    @property
    def is_written(self) -> bool:
        """Whether it goes into the scenario."""
        return self.parameter.is_key and not self.undetermined


@dataclass(frozen=True)
class Comparison:
    """One series, in SI: as measured, as modelled with the fitted values, and as modelled `before` the fit."""

    name: str
    unit: Unit
    times: Array
    measured: Array
    modelled: Array
    before: Array
    held_out: Mask

    def error(self, before: bool = False, held_out: bool = True) -> float:
        """The RMS error, over the rows that were held out, or else over those that were fitted."""
        gaps = ((self.before if before else self.modelled) - self.measured)[self.held_out == held_out]
        gaps = gaps[np.isfinite(gaps)]
        return float(np.sqrt(np.mean(gaps**2))) if len(gaps) else math.nan


@dataclass(frozen=True)
class Calibration:
    """The result for one `subject`: a component's name, or "the plant". Only estimates of keys are written."""

    subject: str
    method: str
    estimates: list[Estimate]
    comparisons: list[Comparison]
    notes: list[str] = field(default_factory=list)

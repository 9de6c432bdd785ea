"""What the reader of time series is told, and what it gives back."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.series.sampling import Samples, usual_step
from plant_models.series.sheets import DecimalMark
from plant_models.series.steps import Steps

DateOrder = Literal["dmy", "mdy", "ymd"]
Label = Literal["start", "middle", "end"]

INTO_INTERVAL = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Options:
    """What a file may leave open. An `OptionError` names the one that is needed."""

    timezone: tzinfo | None = None
    """The zone of stamps that carry none."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    time: tuple[str, ...] = ()
    """The header of the stamps, or those of the date and the time of day."""
    missing: tuple[float, ...] = ()
    """Numbers that mean no reading, beside the usual ones."""


@dataclass(frozen=True)
class Column:
    """`values` are in `unit` as the file has it, which may be empty. NaN is missing, and on and off are 1 and 0."""

    unit: str
    values: Array


@dataclass(frozen=True)
class Table:
    """`times` rise strictly. They are Unix times, unless they are the seconds `elapsed` in a test.

    `zone_assumed` tells that some stamps were read in the zone of the options. `notes` say what else was understood.
    """

    times: Array
    columns: dict[str, Column]
    notes: list[str]
    elapsed: bool = False
    zone_assumed: bool = False
    stamped_at_end: bool = False  # its hours are numbered from 1 to 24
    zone: tzinfo | None = None  # the offset that its stamps carry, or the first of those

    @property
    def step(self) -> float:
        """The usual time from one row to the next, or NaN for a single row."""
        return usual_step(self.times)

    def middles(self, label: Label) -> Array:
        """The middle of each row's interval, when its stamp marks that interval's start, middle or end."""
        return self.times + (0.5 - INTO_INTERVAL[label]) * self.step

    def held(self, header: str, times: Array) -> Array:
        """A column of a change-of-value log at other times: each value stands until the next."""
        known = Samples(self.times, self.columns[header].values)
        return Steps(np.append(known.times, np.inf), known.values).at(times)

    def notes_on(self, headers: Collection[str]) -> list[str]:
        """The notes, without those on columns that the caller does not use."""
        others = [f"in '{header}'," for header in self.columns if header not in headers]
        return [note for note in self.notes if not note.startswith((*others, "these columns"))]

"""The local time of day, and the days of rest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, tzinfo

import numpy as np

from controller.scan.calendar import Edition
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

_SATURDAY = 5
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Days:
    """A day of rest is a Saturday, a Sunday, or a day on which one of the `holidays` covers noon."""

    zone: tzinfo
    holidays: Sequence[Edition] = ()

    def at(self, utc: Array) -> tuple[Array, Array]:
        """For each Unix time: the seconds on the local clock, and 1 on a day of rest."""
        hours, index = np.unique(utc // HOUR * HOUR, return_inverse=True)
        offsets = [datetime.fromtimestamp(hour, self.zone).utcoffset() for hour in hours.tolist()]
        local = utc + np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[index]
        days, index = np.unique(local // DAY, return_inverse=True)
        return local % DAY, np.array([self._rests(date.fromordinal(_EPOCH + int(day))) for day in days], float)[index]

    def _rests(self, day: date) -> bool:
        entries = (entry for calendar in self.holidays for entry in calendar.on(day))
        return day.weekday() >= _SATURDAY or any(entry.start <= DAY / 2 < entry.end for entry in entries)

"""Arranges a weather file's rows in even time slots, either for a typical year or for the file's own dates."""

from __future__ import annotations

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY
from plant_models.series.log import means
from plant_models.weather.source import GRID

Slots = NDArray[np.int64]

_STEPS = [cells * GRID for cells in range(1, 289) if 288 % cells == 0]
_LEAP_YEAR = datetime(2012, 1, 1, tzinfo=UTC).timestamp()
_LEAP_DAY = 59
_MOST_SLOTS = 3_000_000


class Calendar:
    """Maps times to slots. Interval `n` begins at `phase + n × step` in standard time, and uses one slot's weather.

    If no day of the year occurs twice, the file `repeats`: it fills a leap year's slots, and serves any year by date.
    """

    def __init__(self, middles: Array, step: float) -> None:
        if step > DAY:
            raise ValueError("its rows are more than a day apart; use hourly weather, or `type: normals`")
        self.step = next(size for size in _STEPS if size >= 0.99 * step)
        phases, counts = np.unique(np.rint((middles - step / 2) % self.step / GRID), return_counts=True)
        self.phase = float(phases[counts.argmax()]) * GRID % self.step if step > 0.99 * self.step else 0.0
        self.per_day = round(DAY / self.step)
        numbers = self.number(middles)
        distinct = np.unique(numbers)
        twice = len(distinct) - len(np.unique(self._slot_in_year(distinct)))
        self.repeats = twice * self.step <= max(self.step, 3 * 3600)  # a year may have both its first and last midnight
        self._first = int(self.number(np.array(_LEAP_YEAR + self.step / 2 - 1e-3)) if self.repeats else distinct[0])
        if self.repeats and self.middle(np.array(self._first)) < _LEAP_YEAR:
            self._first += 1
        self.size = 366 * self.per_day if self.repeats else int(distinct[-1] - distinct[0]) + 1
        if self.size > _MOST_SLOTS:
            raise ValueError(f"its dates span more than the limit of {_MOST_SLOTS:,} steps; look for a mistyped year")
        self._row_slots = self.slot(numbers)
        self.first_slot, self.last_slot = (int(slot) for slot in self.slot(distinct[[0, -1]]))
        leap_rows = np.unique(self._row_slots[self._row_slots // self.per_day == _LEAP_DAY])
        self.lacks_leap_day = self.repeats and len(leap_rows) <= self.per_day // 2

    def number(self, standard_time: Array) -> Slots:
        return np.floor((standard_time - self.phase) / self.step).astype(np.int64)

    def middle(self, numbers: Slots) -> Array:
        return self.phase + (numbers + 0.5) * self.step

    def slot(self, numbers: Slots) -> Slots:
        """The slot of each interval. Outside the file's own dates, it is negative or at least `size`."""
        return self._slot_in_year(numbers) if self.repeats else numbers - self._first

    def slot_middles(self) -> Array:
        return self.middle(self._first + np.arange(self.size))

    def show(self, slot: int) -> str:
        """The start of a slot, as text."""
        begins = datetime.fromtimestamp(self.phase + (self._first + slot) * self.step, UTC)
        return f"{begins.day} {begins:%b %H:%M}" if self.repeats else f"{begins:%Y-%m-%d %H:%M}"

    def arrange(self, values: Array) -> Array:
        """The mean of the rows in each slot, or NaN. If the file has no 29 February, the 28th is repeated."""
        slots = means(self._row_slots, values, self.size)
        if self.lacks_leap_day:
            eve, leap_day, march = slots.reshape(366, -1)[_LEAP_DAY - 1 : _LEAP_DAY + 2]
            for day in (eve, march):  # a change of time zone can push some of their hours onto the leap day
                np.copyto(day, leap_day, where=np.isnan(day))
            leap_day[:] = eve
        return slots

    def _slot_in_year(self, numbers: Slots) -> Slots:
        moments = self.middle(numbers).astype("datetime64[s]")
        year = moments.astype("datetime64[Y]")
        seconds = (moments - year).astype(np.int64)
        common = (year + 1).astype("datetime64[D]") - year.astype("datetime64[D]") == np.timedelta64(365, "D")
        seconds += (common & (seconds >= _LEAP_DAY * DAY)) * int(DAY)
        return np.asarray(seconds // int(self.step))

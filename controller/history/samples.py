"""Samples in memory, with their quality, and how they are averaged into fewer rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array, Mask

# A value that is not good is a NaN, whose lowest bits say why. `MISSING` means that nothing was recorded.
BAD, STALE, MISSING = (np.full(3, np.nan).view(np.uint64) + np.arange(3, dtype=np.uint64)).view(np.float64)
_QUALITIES = np.array(["bad", "stale", "missing", "good"], dtype=object)
_DROPPED_BITS = np.uint64(16)


def qualities(values: Array) -> NDArray[Any]:
    found: NDArray[Any] = _QUALITIES[np.where(np.isnan(values), values.view(np.int64) & 3, 3)]
    return found


@dataclass(frozen=True)
class Rows:
    """Samples by time. A row covers one scan or several from `time` on, of which `count` were good.

    Text, such as a mode, is a number here, and its `mean` is the commonest value. A `broken` row follows a gap.
    """

    time: Array
    broken: Mask
    mean: Array
    low: Array
    high: Array
    count: Array

    @classmethod
    def of_scans(cls, time: Array, values: Array) -> Rows:
        return cls(time, np.zeros(len(time), bool), values, values, values, np.isfinite(values).astype(float))

    @classmethod
    def of_table(cls, time: Array, table: Array) -> Rows:
        mean, low, high, count = (table[:, place::4] for place in range(4))
        inside = np.where(count > 0, np.clip(mean, low, high), mean)
        return cls(time, np.zeros(len(time), bool), inside, low, high, count)

    def table(self) -> Array:
        """Mean, low, high and count for each series. The mean is cut to eleven digits, to compress better."""
        bits = self.mean.view(np.uint64) >> _DROPPED_BITS << _DROPPED_BITS
        mean = np.where(self.count > 0, bits.view(np.float64), self.mean)
        return np.stack([mean, self.low, self.high, self.count], axis=2).reshape(len(self), -1)

    @classmethod
    def join(cls, pieces: Sequence[Rows]) -> Rows:
        return cls(*(np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Any) -> Rows:
        return Rows(*(getattr(self, field.name)[which] for field in fields(self)))

    def thinned(self, width: float, names: Iterable[int]) -> Rows:
        """Average into one row for each `width` seconds that has data. `names` are the columns of text."""
        starts = np.flatnonzero(np.diff(self.time // width, prepend=-np.inf))
        good = self.count > 0
        count = np.add.reduceat(self.count, starts)
        numbers = [np.where(good, values, np.nan) for values in (self.low, self.high)]
        low, high = np.fmin.reduceat(numbers[0], starts), np.fmax.reduceat(numbers[1], starts)
        total = np.add.reduceat(np.where(good, self.mean, 0.0) * self.count, starts)
        mean = np.clip(total / np.maximum(count, 1), low, high)
        for column in names:
            codes, weights = self.mean[:, column], self.count[:, column]
            if len(seen := np.unique(codes[good[:, column]])):
                shares = [np.add.reduceat(weights * (codes == code), starts) for code in seen]
                mean[:, column] = seen[np.argmax(shares, axis=0)]
        mean = np.where(count > 0, mean, self.mean[starts])
        return Rows(self.time[starts], self.broken[starts], mean, low, high, count)

    def with_gaps(self, where: Mask, width: float) -> Rows:
        """Insert an empty row before each row in `where`, at most `width` seconds after the row before."""
        at = np.flatnonzero(where[1:]) + 1
        times = self.time[at - 1] + np.minimum(width, (self.time[at] - self.time[at - 1]) / 2)
        filling: tuple[Any, ...] = (times, False, MISSING, MISSING, MISSING, 0.0)
        arrays = (getattr(self, field.name) for field in fields(self))
        return Rows(*(np.insert(array, at, fill, axis=0) for array, fill in zip(arrays, filling, strict=True)))

"""Shortens long series to a fixed number of rows, and keeps their peaks and troughs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]  # a row for each time and a column for each series, with NaN for no value


def extremes(samples: Samples, size: int) -> Samples:
    """Two rows for each `size` rows: each column's least and greatest, in the order in which they came."""
    padded = np.pad(samples, ((0, -len(samples) % size), (0, 0)), constant_values=np.nan)
    groups = padded.reshape(len(padded) // size, size, samples.shape[1])
    missing = np.isnan(groups)
    places = [np.where(missing, np.inf, groups).argmin(axis=1), np.where(missing, -np.inf, groups).argmax(axis=1)]
    kept = np.take_along_axis(groups, np.sort(np.stack(places, axis=1), axis=1), axis=1)
    return kept.reshape(2 * len(groups), samples.shape[1])


class Thinned:
    """A series of at most `most` rows. Whenever it is full, it halves its resolution.

    Each row stands for `stride` samples, so a peak is shifted by fewer than 2 × `stride` samples.
    """

    def __init__(self, columns: int, most: int) -> None:
        self.stride = 1
        self._most = max(4, most - most % 4)
        self._kept: Samples = np.empty((0, columns), np.float32)
        self._open = self._kept  # the extremes so far of the pair of rows that is not yet full
        self._in_open = 0

    def add(self, samples: Samples) -> None:
        while len(samples):
            if len(self._kept) >= self._most:
                self._kept, self.stride = extremes(self._kept, 4), 2 * self.stride
            pair, room = 2 * self.stride, (self._most - len(self._kept)) * self.stride
            if self.stride == 1:
                taken = room
                self._kept = np.concatenate([self._kept, samples[:taken]])
            elif self._in_open or len(samples) < pair:
                taken = min(pair - self._in_open, len(samples))
                self._open = extremes(np.concatenate([self._open, samples[:taken]]), len(self._open) + taken)
                self._in_open = (self._in_open + taken) % pair
                if not self._in_open:
                    self._kept, self._open = self.rows(), self._open[:0]
            else:
                taken = min(room, len(samples) - len(samples) % pair)
                self._kept = np.concatenate([self._kept, extremes(samples[:taken], pair)])
            samples = samples[taken:]

    def rows(self) -> Samples:
        return np.concatenate([self._kept, self._open])

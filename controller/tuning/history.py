"""A loop's recent history, averaged over blocks of several lengths, so that fast and slow loops can be fitted."""

from __future__ import annotations

from collections import deque
from itertools import islice

import numpy as np

from controller.tuning.fit import FEWEST_ROWS, ROWS, TAPS, fit
from controller.tuning.model import Model

_SHORTEST_PERIOD = 2.0
_LONGEST_PERIOD = 5400.0
_RATIO = 3
_BLOCKS_PER_FIT = 16
_LEAST_STIMULUS = 0.25


class Track:
    """The history at one block length. A block holds the output, measurement, stimulus and usable share of its time.

    The stimulus is the part of the output that is not feedback: it comes from set-point changes and from the probe.
    """

    def __init__(self, period: float) -> None:
        self.period = period
        self.blocks: deque[tuple[float, ...]] = deque(maxlen=ROWS + TAPS)
        self.count = 0
        self.due_at = FEWEST_ROWS + 8

    def fit(self, scan: float) -> Model | None:
        """Fit a model, if the stimulus caused enough of the output's movement, and some of it recently."""
        if len({block[2] for block in islice(reversed(self.blocks), 2 * _BLOCKS_PER_FIT)}) == 1:
            return None
        outputs, measured, stimulus, share = np.array(self.blocks).T
        usable = share > 0.7
        counted = usable[2:][-ROWS:]
        kicks = np.diff(stimulus, n=2)[-ROWS:][counted] ** 2
        moves = np.diff(outputs, n=2)[-ROWS:][counted] ** 2
        if (
            kicks.sum() <= _LEAST_STIMULUS * moves.sum() + 1e-5
            or kicks[-2 * _BLOCKS_PER_FIT :].sum() < 0.05 * kicks.sum()
        ):
            return None
        model = fit(outputs, measured, usable, self.period, scan)
        if model is None:
            return None
        # One or two steps may have coincided with a disturbance, so add doubt. Each shows in two second differences.
        separate_kicks = float(kicks.sum() ** 2 / (kicks**2).sum()) / 2
        return model._replace(doubt=(model.doubt**2 + (0.3 / separate_kicks) ** 2) ** 0.5)


class LoopHistory:
    """The tracks of one loop. Their block lengths grow threefold, from about one `scan` to over half an hour."""

    def __init__(self, scan: float) -> None:
        self.scan = scan
        self._period = scan * max(1, round(_SHORTEST_PERIOD / scan))
        self.tracks = [Track(self._period)]
        while self.tracks[-1].period * _RATIO <= _LONGEST_PERIOD:
            self.tracks.append(Track(self.tracks[-1].period * _RATIO))
        self.due: list[Track] = []
        self._filled = self._output = self._measured = self._stimulus = self._usable = 0.0

    def add(self, seconds: float, output: float, measured: float, stimulus: float, usable: bool) -> None:
        """Add `seconds` of data, and list in `due` the tracks that now have enough new blocks for a fit."""
        period = self._period
        while seconds > 1e-9:
            part = period - self._filled
            if seconds < part:
                part = seconds
            seconds -= part
            share = part / period
            self._filled += part
            self._output += output * share
            self._measured += measured * share
            self._stimulus += stimulus * share
            self._usable += usable * share
            if self._filled > period - 1e-9:
                self._close((self._output, self._measured, self._stimulus, self._usable))
                self._filled = self._output = self._measured = self._stimulus = self._usable = 0.0

    def take_due(self) -> Track:
        """Take one track that is due for a fit. Only one, so that no scan has to do two fits."""
        track = self.due.pop()
        track.due_at = track.count + _BLOCKS_PER_FIT
        return track

    def _close(self, block: tuple[float, ...]) -> None:
        for track in self.tracks:
            blocks = track.blocks
            blocks.append(block)
            track.count += 1
            if track.count == track.due_at:
                self.due.append(track)
            if track.count % _RATIO:
                return
            block = tuple([(a + b + c) / _RATIO for a, b, c in zip(blocks[-3], blocks[-2], block, strict=True)])

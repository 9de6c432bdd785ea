"""Keeps a loop's history, fits models to it, and decides when the probe is needed.

The history is averaged over blocks of several lengths, so that both fast and slow loops can be fitted.
"""

from __future__ import annotations

from collections import deque
from itertools import islice
from typing import Any

import numpy as np

from controller.tuning.fit import FEWEST_ROWS, ROWS, TAPS, fit
from controller.tuning.model import Model
from controller.tuning.probe import BURST, SWEEP, Probe
from plant_models.foundation.quantities import DAY

_SHORTEST_PERIOD = 2.0
_LONGEST_PERIOD = 5400.0
_RATIO = 3
_BLOCKS_PER_FIT = 16
_LEAST_STIMULUS = 0.25
_USABLE_DOUBT = 0.35
_SETTLED_DOUBT = 0.15
_SURPRISE = 1.2  # a fit this far from the model is accepted only when a second one confirms it
_LONGEST_REST = 14 * DAY
_LONGEST_GAP = 10_000  # scans; after a longer gap the history starts again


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


class Learner:
    """Learns a loop's model. The probe waits `rest` seconds between runs, longer each time. `scan` is the mean step."""

    def __init__(self, probe: Probe) -> None:
        self.model: Model | None = None
        self.probe = probe
        self.scan = self.rest = self.rested = 0.0
        self._record: LoopHistory | None = None
        self._surprise: Model | None = None
        self._pinned = 0.0
        self._scans = 0

    def skip(self, seconds: float, output: float, measured: float, stimulus: float) -> None:
        """Mark a time in which the loop was not observed as unusable."""
        if self._record and seconds < _LONGEST_GAP * self._record.scan:
            self._record.add(seconds, output, measured, stimulus, False)
        else:
            self._record = None

    def observe(
        self, dt: float, output: float, measured: float, stimulus: float, in_charge: bool, saturated: bool
    ) -> bool:
        """Record the last `dt` seconds' `output`, and the measurement after it. Return True if the model changed."""
        if self._scans < 50:
            self._scans += 1
        self.scan += (dt - self.scan) / self._scans
        record = self._record
        if record is None or not 0.6 < self.scan / record.scan < 1.6:
            record = self._record = LoopHistory(self.scan)
        usable = in_charge
        self._pinned = self._pinned + dt if saturated else 0.0
        if saturated and in_charge:
            # The response to the move that reached the limit is still to come, so a short stay there is usable.
            usable = self._pinned < (3 * self.model.delay if self.model else self.probe.hold)
        record.add(dt, output, measured, stimulus + self.probe.offset, usable)
        if saturated or not in_charge:
            return False
        if not self.probe.flips_left:
            self.rested += dt
        if not record.due:
            return False
        track = record.take_due()
        found = track.fit(record.scan) if self._worth_fitting(track, record) else None
        return found is not None and found.doubt < _USABLE_DOUBT and self._accept(found)

    def _worth_fitting(self, track: Track, record: LoopHistory) -> bool:
        model, probe = self.model, self.probe
        if model and model.doubt < _USABLE_DOUBT:
            return model.delay / 12 < track.period and (track.period < 2 * model.delay or track is record.tracks[0])
        return not probe.flips_left or track.period > probe.hold / 30

    def _accept(self, found: Model) -> bool:
        known, probe = self.model, self.probe
        if known and known.distance(found) > _SURPRISE:
            seen, self._surprise = self._surprise, found
            if seen is None or seen.distance(found) > _SURPRISE / 2:
                return False
            known = seen
        self._surprise = None
        self.model = known.merged(found) if known else found
        if probe.flips_left > BURST or (probe.flips_left and not known):
            probe.start(BURST)
        elif self.model.doubt < _SETTLED_DOUBT and probe.flips_left < BURST - 8:
            probe.stop()
        if found.doubt < 1.5 * _SETTLED_DOUBT:
            self.rested = 0.0
        return True

    @property
    def overdue(self) -> bool:
        """Whether the model has gone unconfirmed for long."""
        return self.model is not None and self.rested > min(max(400 * self.model.delay, 4 * self.rest), _LONGEST_REST)

    def look_again(self) -> None:
        """Raise the model's doubt and start the probe, if it has rested. Use a sweep if the last run found nothing."""
        model = self.model
        if self.probe.flips_left or self.rested < self.rest:
            return
        self.probe.start(BURST if model and model.doubt < _USABLE_DOUBT else SWEEP)
        self.rest, self.rested = min(max(2 * self.rest, 100 * model.delay if model else DAY), _LONGEST_REST), 0.0
        if model:
            self.model = model._replace(doubt=_USABLE_DOUBT, rate_doubt=max(model.rate_doubt, model.rate / 2))

    def snapshot(self) -> dict[str, Any]:
        return {
            "model": self.model._asdict() if self.model else None,
            "rest": [self.rest, self.rested // 600 * 600],
            "probe": [self.probe.flips_left, self.probe.hold],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.model = Model(**state["model"]) if state["model"] else None
        self.rest, self.rested = state["rest"]
        if self.probe.limit:
            self.probe.flips_left, self.probe.hold = state["probe"]

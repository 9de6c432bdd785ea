"""Decides a loop's tuning from what its record, its probe and its watches show."""

from __future__ import annotations

import math
from typing import Any

from controller.tuning.model import Model
from controller.tuning.probe import BURST, SWEEP, Probe
from controller.tuning.record import Record
from controller.tuning.watch import Noise, Swings

_DAY = 86400.0
_USABLE_DOUBT = 0.35
_SETTLED_DOUBT = 0.15
_LONGEST_REST = 14 * _DAY
_MOST_CAUTION = 64.0
_LONGEST_GAP = 20_000  # scans; after more the record starts anew
_SAVED = ("unit", "band", "integral_time", "caution", "patience", "calm_band", "calm_time", "rest", "rested")


class Tuner:
    """Errors and measurements are signed so that more output raises the measurement.

    `unit` is an error that matters to the loop: 1 K, for a temperature. `caution` widens the band
    after hunting. `patience` is the longest that an error has stood, which is all that tells a slow
    loop from a fast one until there is a model. The probe waits `rest` seconds between its bursts.
    """

    def __init__(self, probe: float, min_band: float | None, max_band: float | None) -> None:
        self.model: Model | None = None
        self.probe = Probe(probe)
        self.unit = self.band = self.integral_time = self.smoothing = 0.0
        self.caution, self.patience = 1.0, 0.0
        self.calm_band = self.calm_time = self.rest = self.rested = 0.0
        self.learning = False
        self._min_band, self._max_band = min_band, max_band
        self._noise, self._swings = Noise(), Swings()
        self._record: Record | None = None
        self._scan = self._pinned = self._stimulus = self._since_retune = 0.0
        self._unrest = self._usual_error = 0.0
        self._scans = 0
        self._setpoint: float | None = None
        self._start: tuple[float | None, float | None] = (None, None)

    def begin(self, unit: float, band: float | None, integral_time: float | None) -> None:
        """Take the starting values. They count for as long as there is no model."""
        self.unit, self._start = self.unit or unit, (band, integral_time)
        if not (self.model and self.band):
            self.band, self.integral_time = self._target()

    def skip(self, seconds: float, output: float, measured: float) -> None:
        """Pass over a time in which the loop was not watched."""
        if self._record and seconds < _LONGEST_GAP * self._record.scan:
            self._record.add(seconds, output, measured, self._stimulus, False)
        else:
            self._record = None
        if seconds > self.integral_time / 4:
            self._swings.forget()

    def observe(self, dt: float, output: float, measured: float, in_charge: bool, saturated: bool) -> None:
        """Take in the `output` that has stood for `dt`, and the measurement that came of it."""
        self._noise.add(measured)
        self._pinned = self._pinned + dt if saturated else 0.0
        self.learning = in_charge and not saturated
        self._scans += 1
        self._scan += (dt - self._scan) / min(self._scans, 50)
        record = self._record
        if record is None or not 0.6 < self._scan / record.scan < 1.6:
            record = self._record = Record(self._scan)
        # The answer to the move that reached the limit is still to come, so a brief stay there counts.
        usable = in_charge and (
            not saturated or self._pinned < (3 * self.model.delay if self.model else self.probe.hold)
        )
        record.add(dt, output, measured, self._stimulus + self.probe.offset, usable)
        if record.due and self.learning:
            self._learn(record)

    def adapt(self, dt: float, setpoint: float, error: float, share: float, in_charge: bool) -> None:
        """Move the probe and the tuning on. `share` is the output without the probe."""
        tolerance = max(0.1 * self.unit, min(2 * self._noise.level, self.band / 20))
        change = 0.0 if self._setpoint is None else setpoint - self._setpoint
        self._setpoint = setpoint
        self._stimulus += change / self.band
        if not in_charge or abs(change) > 2 * tolerance:
            self._swings.forget()
        elif self._swings.hunting(dt, error, share, tolerance, max(0.05, 3 * abs(self.probe.offset))):
            self._calm()
        if not self.learning:
            self._swings.spell = 0.0
            return
        if self.probe.flips_left:
            self.probe.advance(dt, share, self.model, max(0.3 * self.unit, 5 * self._noise.level))
        else:
            self.rested += dt
        self._unrest += abs(error) * dt
        self._since_retune += dt
        if self._since_retune > self.integral_time / 20:
            self._retune(self._since_retune, self._unrest / self._since_retune)
            self._since_retune = self._unrest = 0.0

    def _learn(self, record: Record) -> None:
        track, known = record.due.pop(), self.model
        if known and known.doubt < _USABLE_DOUBT:
            worth_it = known.delay / 12 < track.period < max(2 * known.delay, 1.5 * record.tracks[0].period)
        else:
            worth_it = not self.probe.flips_left or track.period > self.probe.hold / 40
        if not worth_it:
            track.fitted_at = track.count
            return
        found = track.fit(record.scan)
        if found is None or found.doubt > _USABLE_DOUBT:
            return
        self.model = known.merged(found) if known else found
        self.caution **= 0.8
        if self.probe.flips_left > BURST or (self.probe.flips_left and not known):
            self.probe.start(BURST)
        elif self.model.doubt < _SETTLED_DOUBT and self.probe.flips_left < BURST - 8:
            self.probe.stop()
        if found.doubt < 1.5 * _SETTLED_DOUBT:
            self.rested = 0.0

    def _calm(self) -> None:
        """The loop hunts: widen the band at once, and look at the loop again."""
        swings = self._swings
        swings.forget()
        band = 2 * max(self.band, swings.band)
        if not self.model:
            self.calm_band, self.calm_time = band, swings.period
        elif swings.period < 30 * self.model.delay:
            self.caution = min(self.caution * band / self.band, _MOST_CAUTION)
        self.band, self.integral_time = self._target()
        self._look_again()

    def _look_again(self) -> None:
        if self.probe.flips_left or self.rested < self.rest:
            return
        self.probe.start(BURST if self.model and self.model.doubt < _USABLE_DOUBT else SWEEP)
        self.rested = 0.0
        if self.model:
            self.model = self.model._replace(doubt=_USABLE_DOUBT, rate_doubt=1 / self.model.delay)
        self.rest = min(max(2 * self.rest, 100 * self.model.delay if self.model else _DAY), _LONGEST_REST)

    def _retune(self, elapsed: float, error: float) -> None:
        model, spell = self.model, self._swings.spell
        if model is None:
            self.patience = max(self.patience, spell)
        else:
            self.caution **= 0.5 ** (elapsed / max(2 * self.rest, 200 * model.delay))
            self._usual_error += (error - self._usual_error) * min(elapsed / (100 * model.delay), 1)
            # A loop that has lost gain looks just like one with slow loads. Only the probe can tell them apart.
            overdue = self.rested > min(max(400 * model.delay, 4 * self.rest), _LONGEST_REST)
            if overdue and self._usual_error > max(0.05 * self.unit, self._noise.level):
                self._look_again()
        if spell > (80 * model.delay if model else self.integral_time):
            self._look_again()
        band, integral_time = self._target()
        most = 2 ** min(elapsed / model.delay, 1) if model else 2.0
        self.band = min(max(band, self.band / most), self.band * most**2)
        self.integral_time = min(max(integral_time, self.integral_time / most), self.integral_time * most**2)

    def _target(self) -> tuple[float, float]:
        noise = self._noise.level
        if model := self.model:
            self.smoothing = model.delay * min(20 * noise / self.band, 0.15)
            band, integral_time = model.tuning(self.smoothing)
        else:
            least = max(600.0, 10 * self._scan)
            patience = max(self.patience, least)
            band = max(self._start[0] or self.unit * max(40 * (least / patience) ** 0.75, 4), self.calm_band)
            integral_time = self.calm_time or self._start[1] or min(least / 4 + patience / 4, _DAY / 4)
            self.smoothing = integral_time / 40 * min(100 * noise / band, 1)
        narrowest = self._min_band or (max(0.25 * self.unit, 8 * noise) if model else 0.0)
        band = min(max(band * self.caution, narrowest), self._max_band or math.inf)
        return band, min(integral_time, _DAY) if model else integral_time

    def snapshot(self) -> dict[str, Any]:
        model = self.model._asdict() if self.model else None
        probe = [self.probe.flips_left, self.probe.hold]
        return {name: getattr(self, name) for name in _SAVED} | {"model": model, "probe": probe}

    def restore(self, state: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, state[name])
        self.model = Model(**state["model"]) if state["model"] else None
        if self.probe.limit:
            self.probe.flips_left, self.probe.hold = state["probe"]

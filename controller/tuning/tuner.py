"""Chooses a loop's band and integral time, from its model and from its behaviour."""

from __future__ import annotations

import math
from typing import Any

from controller.tuning.learner import Learner
from controller.tuning.probe import Probe
from controller.tuning.watch import Hunting, Noise, Swings
from plant_models.foundation.quantities import DAY

_MOST_CAUTION = 64.0
_SAVED = ("unit", "band", "integral_time", "caution", "patience", "calm_band", "calm_time")


class Tuner:
    """Tunes one loop. Errors and measurements are signed so that more output raises the measurement.

    `unit` is the size of an error that matters: 1 K for a temperature. `smoothing` is the lag of the measurement's
    filter. `caution` multiplies the model's band after hunting. Until there is a model, `calm_band` and `calm_time` are
    the settings found from hunting, and `patience`, the longest time that an error has lasted, shows how slow the loop
    is.
    """

    def __init__(self, probe: Probe, min_band: float | None, max_band: float | None) -> None:
        self.learner = Learner(probe)
        self.probe = probe
        self.learning = False
        self.unit = self.band = self.integral_time = self.smoothing = 0.0
        self.caution = 1.0
        self.patience = self.calm_band = self.calm_time = 0.0
        self._min_band, self._max_band = min_band, max_band or math.inf
        self._start: tuple[float | None, float | None] = (None, None)
        self._noise = Noise()
        self._swings, self._chatter = Swings((7, 0.05), (5, 0.4)), Swings((24, 0.05))
        self._setpoint: float | None = None
        self._tolerance = self._stimulus = self._since_retune = self._unrest = self._usual_error = 0.0

    def begin(self, unit: float, band: float | None, integral_time: float | None) -> None:
        """Set the starting values, which apply for as long as there is no model."""
        self.unit, self._start = self.unit or unit, (band, integral_time)
        self._tolerance = self.unit / 10
        if self.learner.model:
            self.band = self._bounded(self.band)
        else:
            self.band, self.integral_time = self._target()

    def skip(self, seconds: float, output: float, measured: float) -> None:
        """Mark a time in which the loop was not observed as unusable."""
        self.learner.skip(seconds, output, measured, self._stimulus)
        if seconds > self.integral_time / 4:
            self._swings.forget()

    def observe(self, dt: float, output: float, measured: float, in_charge: bool, saturated: bool) -> None:
        """Record the `output` of the last `dt` seconds, and the measurement after it."""
        self.learning = in_charge and not saturated
        if not self.learning:
            self.probe.offset = 0.0
        if in_charge:
            self._noise.add(measured)
        if self.learner.observe(dt, output, measured, self._stimulus, in_charge, saturated):
            self.caution **= 0.8

    def adapt(self, dt: float, setpoint: float, error: float, share: float, in_charge: bool) -> None:
        """Advance the probe and the tuning by `dt`. `share` is the output without the probe."""
        change = 0.0 if self._setpoint is None else setpoint - self._setpoint
        self._setpoint = setpoint
        self._stimulus += change / self.band
        if not in_charge or abs(change) > 2 * self._tolerance:
            self._swings.forget()
            self._chatter.forget()
        elif hunting := self._watch(dt, error, share):
            self._calm(hunting)
        if not self.learning:
            self._swings.spell = 0.0
            return
        if self.probe.flips_left:
            self.probe.advance(dt, error, share, self.learner.model, max(0.3 * self.unit, 5 * self._noise.level))
        self._unrest += abs(error) * dt
        self._since_retune += dt
        if self._since_retune > 4 * dt and self._since_retune > min(self.integral_time / 10, 600):
            self._check_sluggishness(self._since_retune, self._unrest / self._since_retune)
            self._retune(self._since_retune)
            self._since_retune = self._unrest = 0.0

    def _watch(self, dt: float, error: float, share: float) -> Hunting | None:
        hunting = self._swings.add(dt, error, share, self._tolerance, self.probe.offset)
        if hunting or 2 * self._noise.level < self.unit / 10:
            return hunting
        # Hunting with a period of a few scans looks like noise. Only a long, regular run of it shows the difference.
        self._tolerance = 2 * self._noise.level
        return self._chatter.add(dt, error, share, max(self.unit / 10, self.band / 60), 0.0)

    def _calm(self, hunting: Hunting) -> None:
        """Stop hunting: widen the band at once, and probe the loop again."""
        self._swings.forget()
        self._chatter.forget()
        band, model = 2 * max(self.band, hunting.band), self.learner.model
        if model is None:
            self.calm_band, self.calm_time = band, hunting.period
            self.band, self.integral_time = self._target()
        elif hunting.period < 30 * model.delay:  # a slower cycle is not caused by this tuning
            self.caution = min(self.caution * band / self.band, _MOST_CAUTION)
            self.band = max(self.band, self._target()[0])
        self.learner.look_again()

    def _check_sluggishness(self, elapsed: float, error: float) -> None:
        learner, spell = self.learner, self._swings.spell
        if learner.model is None:
            self.patience = max(self.patience, spell)
            suspect = spell > self.integral_time
        else:
            delay = learner.model.delay
            self._usual_error += (error - self._usual_error) * min(elapsed / (100 * delay), 1)
            # A loop that has lost gain looks just like one with slow loads. Only the probe can tell them apart.
            suspect = spell > 80 * delay or (learner.overdue and self._usual_error > self._tolerance / 2)
        if suspect:
            learner.look_again()

    def _retune(self, elapsed: float) -> None:
        """Move towards the target settings. In each dead time they may tighten by a factor of 2, or loosen by 4."""
        most = 2.0
        if model := self.learner.model:
            most **= min(elapsed / model.delay, 1)
            self.caution **= 0.5 ** (elapsed / max(2 * self.learner.rest, 200 * model.delay))
        self._tolerance = max(self.unit / 10, 2 * self._noise.level)
        band, integral_time = self._target()
        self.band = min(max(band, self.band / most), self.band * most**2)
        self.integral_time = min(max(integral_time, self.integral_time / most), self.integral_time * most**2)

    def _target(self) -> tuple[float, float]:
        """The band and integral time to move to. It also sets `smoothing`."""
        noise = self._noise.level
        if model := self.learner.model:
            self.smoothing = model.delay * min(20 * noise / self.band, 0.15)
            band, integral_time = model.tuning(self.smoothing, self.learner.scan)
            narrowest = self._min_band or max(0.25 * self.unit, 8 * noise)
            return self._bounded(max(band, narrowest) * self.caution), min(integral_time, DAY)
        least = max(600.0, 10 * self.learner.scan)
        patience = max(self.patience, least)
        band = max(self._start[0] or self.unit * max(40 * (least / patience) ** 0.75, 4), self.calm_band)
        integral_time = self.calm_time or self._start[1] or min((least + patience) / 4, DAY / 4)
        self.smoothing = integral_time / 40 * min(100 * noise / band, 1)
        return self._bounded(band), integral_time

    def _bounded(self, band: float) -> float:
        return min(max(band, self._min_band or 0.0), self._max_band)

    def snapshot(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED} | self.learner.snapshot()

    def restore(self, state: dict[str, Any]) -> None:
        for name in _SAVED:
            setattr(self, name, state[name])
        self.learner.restore(state)

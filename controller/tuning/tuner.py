"""Chooses a loop's band and integral time, from its behaviour and from its model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from controller.tuning.learner import Learner
from controller.tuning.probe import Probe
from controller.tuning.relapses import Relapses
from controller.tuning.smoothing import Smoother
from controller.tuning.watch import Hunting, Noise, Swings
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import show_duration

_MOST_CAUTION = 64.0
_WIDER = 1.7  # times the ultimate band, after hunting
_QUIET_BAND = 30.0  # times the noise; one step of a coarse sensor then moves the output by a tenth
_LONGEST_SMOOTHING = 360.0  # without a model
_CLEAR, _FORGETS = 1.3, 14 * DAY  # the band stays this far above the ultimate, which halves in this time of errors
_SAVED = ("unit", "band", "integral_time", "caution", "patience", "calm_band", "calm_time", "ultimate")


class Tuner:
    """Tunes one loop. Errors and measurements are signed so that more output raises the measurement.

    Each scan calls `observe` or `skip`, and then `adapt` or `watch`. The loop acts on the measurement from
    `smoother`. `unit` is the size of an error that matters: 1 K for a temperature.

    Without a model, hunting widens `calm_band` and sets `calm_time`, and lasting errors narrow the band again, towards
    the `ultimate` band at which it hunted. `patience`, the longest time that an error has lasted, shows how slow the
    loop is. With a model, `caution` multiplies the model's band after hunting.

    Without `fits` there is never a model. The output pulses below `least`. The loop need not answer in less than
    `quickest` seconds.
    """

    def __init__(
        self,
        probe: Probe,
        min_band: float | None,
        max_band: float | None,
        fits: bool = True,
        least: float = 0.0,
        quickest: float = 0.0,
    ) -> None:
        self.learner = Learner(probe)
        self.probe = probe
        self.learning = False
        self.unit = self.band = self.integral_time = 0.0
        self.caution = 1.0
        self.patience = self.calm_band = self.calm_time = self.ultimate = 0.0
        self._min_band, self._max_band, self._fits, self._quickest = min_band, max_band or math.inf, fits, quickest
        self._start: tuple[float | None, float | None] = (None, None)
        self._stated: tuple[float | None, float | None] = (None, None)
        self.smoother, self._relapses = Smoother(), Relapses()
        self._swings, self._chatter = Swings((7, 0.05), (5, 0.4), least=least), Swings((24, 0.05), least=least)
        self._setpoint: float | None = None
        self._tolerance = self._stimulus = self._since_retune = self._unrest = self._usual_error = self._spell = 0.0
        self._time_before = 0.0

    def begin(self, unit: float, band: float | None, integral_time: float | None) -> None:
        """Set the starting values, which apply until the loop's behaviour or a model gives better ones."""
        self.unit, self._start = self.unit or unit, (band, integral_time)
        self._tolerance = self.unit / 10
        if self.learner.model:
            self.band = self._bounded(self.band)
        else:
            self.band, self.integral_time = self._target()

    def fix(self, band: float | None, integral_time: float | None) -> None:
        """Keep these values as they are given, and tune only the one that is None."""
        self._stated = band, integral_time
        self.band, self.integral_time = band or self.band, integral_time or self.integral_time

    def skip(self, seconds: float, output: float, measured: float) -> None:
        """Mark a time in which the loop was not observed as unusable."""
        self.learner.skip(seconds, output, measured, self._stimulus)
        self.smoother.start(measured)
        if seconds > self.integral_time / 4:
            self._swings.forget()

    def observe(self, dt: float, output: float, measured: float, in_charge: bool, saturated: bool) -> None:
        """Record the `output` of the last `dt` seconds, and the measurement after it."""
        self.learning = in_charge and not saturated
        if not self.learning:
            self.probe.offset = 0.0
        self.smoother.add(dt, measured, self.unit)
        if self._fits and self.learner.observe(dt, output, measured, self._stimulus, in_charge, saturated):
            self.caution **= 0.8

    def adapt(self, dt: float, setpoint: float, error: float, share: float, in_charge: bool) -> None:
        """Advance the probe and the tuning by `dt`. `share` is the output without the probe."""
        change = 0.0 if self._setpoint is None else setpoint - self._setpoint
        self._setpoint = setpoint
        self._stimulus += change / self.band
        self.watch(dt, error, share, in_charge and abs(change) <= 2 * self._tolerance)
        is_lasting = self.learning and abs(error) > self._tolerance and error * self._spell >= 0
        self._spell = self._spell + math.copysign(dt, error) if is_lasting else 0.0
        if not self.learning:
            return
        if self.probe.flips_left:
            answer = max(0.3 * self.unit, 5 * self.smoother.noise.level)
            self.probe.advance(dt, error, share, self.learner.model, answer)
        self._unrest += abs(error) * dt
        self._since_retune += dt
        if self._since_retune > 4 * dt and self._since_retune > min(self.integral_time / 10, 600):
            self._check_sluggishness(self._since_retune, self._unrest / self._since_retune)
            self._retune(self._since_retune)
            self._since_retune = self._unrest = 0.0

    def watch(self, dt: float, error: float, share: float, is_left_alone: bool) -> None:
        """Look for hunting, and end it. A loop `is_left_alone` while it is in charge and its set-point is steady."""
        self._relapses.wait(dt)
        if not is_left_alone:
            self._swings.forget()
            self._chatter.forget()
            return
        noise, least = 4 * self.smoother.left, min(self.unit / 5, self.band / 20)
        hunting = self._swings.add(dt, error, share, max(least, noise), self.probe.offset)
        if not hunting and noise > least:
            # Hunting with a period of a few scans looks like noise. Only a long, regular run shows the difference.
            hunting = self._chatter.add(dt, error, share, least, self.probe.offset)
        if hunting:
            self._swings.forget()
            self._chatter.forget()
            self._answer(hunting, dt)

    def trouble(self, show: Callable[[float], str]) -> str | None:
        """Why the loop needs a person, if it has hunted again and again. `show` puts an error into words."""
        if not (hunting := self._relapses.trouble):
            return None
        swings = f"the loop swings by {show(hunting.height)} every {show_duration(hunting.period)}"
        if self._stated[0]:
            return f"{swings}; widen its `band`, or remove that so that it is tuned"
        if self.band >= self._max_band:
            return f"{swings}; raise its `max_band`"
        return f"{swings}, and a wider band has not ended that; look for equipment that sticks or cycles"

    def _answer(self, hunting: Hunting, dt: float) -> None:
        """Calm the loop, unless the last try showed that its tuning is not the cause."""
        may_widen = self._bounded(2 * self.band) > self.band
        self._relapses.add(hunting, self.unit, may_widen)
        if self._relapses.forced:
            self.calm_time, self.ultimate = self._time_before, 0.0
        else:
            self._time_before = self.integral_time
            self._calm(hunting, max(dt, self._quickest), may_widen)

    def _calm(self, hunting: Hunting, dt: float, may_widen: bool) -> None:
        """Stop hunting: widen the band at once, and probe the loop again.

        A plant that answers within a scan needs a wider band still, and mostly integral action. A small swing may be
        noise, so it moves the settings only part of the way.
        """
        model, sure = self.learner.model, min(2 * hunting.height / self.unit, 1.0)
        band = (_WIDER + 2 * sure * min(dt / hunting.turn, 1.0)) * max(self.band, hunting.band)
        if hunting.period < 8 * dt and sure == 1:
            self.smoother.noise = Noise()  # it has taken the swings for noise
        if model is None:
            time = self.integral_time
            found = max(2 * hunting.turn - 1.5 * dt, 0.7 * dt) if may_widen else max(time, hunting.period)
            self.calm_band, self.calm_time = band, time * (found / time) ** sure
            self.ultimate = max(self.band, hunting.band)
            self.band, self.integral_time = self._target()
        elif hunting.period < 30 * model.delay:  # a slower cycle is not caused by this tuning
            self.caution = min(self.caution * band / self.band, _MOST_CAUTION)
            self.band = max(self.band, self._target()[0])
        if sure == 1:
            self.learner.look_again()

    def _check_sluggishness(self, elapsed: float, error: float) -> None:
        learner, spell = self.learner, abs(self._spell)
        if learner.model is None:
            self.patience = max(self.patience, spell)
            suspect = spell > self.integral_time
            # A short integral time removes errors by itself.
            if spell > HOUR and self.integral_time > HOUR / 2 and (self.calm_band or self._start[0]):
                self.ultimate *= 0.5 ** (elapsed / _FORGETS)
                narrowest = min(max(self.unit / 2, 8 * self.smoother.noise.level, _CLEAR * self.ultimate), self.band)
                self.calm_band = max(self.band * 0.5 ** (elapsed / DAY), narrowest)
        else:
            delay = learner.model.delay
            self._usual_error += (error - self._usual_error) * min(elapsed / (100 * delay), 1)
            # A loop that has lost gain looks just like one with slow loads. Only the probe can tell them apart.
            suspect = spell > 80 * delay or (learner.overdue and self._usual_error > 2 * self._tolerance)
        if suspect:
            learner.look_again()

    def _retune(self, elapsed: float) -> None:
        """Move towards the target settings. In each dead time they may tighten by a factor of 2, or loosen by 4."""
        most = 2.0
        if model := self.learner.model:
            most **= min(elapsed / model.delay, 1)
            self.caution **= 0.5 ** (elapsed / max(2 * self.learner.rest, 200 * model.delay))
        self._tolerance = max(self.unit / 10, 2 * self.smoother.noise.level)
        band, integral_time = self._target()
        self.band = min(max(band, self.band / most), self.band * most**2)
        self.integral_time = min(max(integral_time, self.integral_time / most), self.integral_time * most**2)

    def _target(self) -> tuple[float, float]:
        """The band and integral time to move to. It also sets the filter's lag."""
        noise, step = self.smoother.noise.level, self.smoother.noise.resolution
        if model := self.learner.model:
            self.smoother.lag = model.delay * min(40 * noise / self.band, 0.5)
            band, integral_time = model.tuning(0.3 * self.smoother.lag, self.learner.scan)  # it lags small moves only
            narrowest = self._min_band or max(0.25 * self.unit, _QUIET_BAND * noise)
            if narrowest > band:  # a wider band needs a longer integral time too, or the integral makes a slow swing
                integral_time = max(integral_time, min(integral_time * (narrowest / band) ** 0.5, model.lag))
            band, integral_time = max(band, narrowest) * self.caution, min(integral_time * self.caution**0.5, DAY)
        else:
            least = max(600.0, 10 * self.learner.scan)
            patience = max(self.patience, least)
            band = self.calm_band or self._start[0] or self.unit * max(40 * (least / patience) ** 0.75, 4)
            if step < 0.6 * self.unit and not self._min_band:
                band = max(band, 5 * step)
            integral_time = self.calm_time or self._start[1] or min((least + patience) / 4, DAY / 4)
            smoothing = min(integral_time / 12, _LONGEST_SMOOTHING) * min(40 * noise / band, 1)
            self.smoother.lag = max(smoothing, self._quickest / 2)
        return self._bounded(band), self._stated[1] or integral_time

    def _bounded(self, band: float) -> float:
        return self._stated[0] or min(max(band, self._min_band or 0.0), self._max_band)

    def snapshot(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED} | self.learner.snapshot()

    def restore(self, state: dict[str, Any]) -> None:
        state = {"ultimate": 0.0} | state  # earlier releases did not save it
        for name in _SAVED:
            setattr(self, name, state[name])
        self.learner.restore(state)

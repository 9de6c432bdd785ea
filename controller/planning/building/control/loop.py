"""A zone's feedback loop: the fallback while no plan is in charge, and the correction between plans.

It has the tuner of `adaptive_pi`, with no probe and no fit. So it starts as tight as a slow room needs, widens its band
if it hunts, and narrows it while errors last. Temperatures are signed so that more output raises them. Outputs are
shares of the output's range.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from controller.planning.building.control.fallback import ResetAndPi
from controller.tuning.probe import Probe
from controller.tuning.tuner import Tuner
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import TEMPERATURE_DIFFERENCE

_BAND, _INTEGRAL_TIME = 1.0, 8 * HOUR  # to start with
_WIDE_BAND = 2.0  # K; a wider stated band shows a quick plant, and shortens that integral time
_QUICKEST = 300.0  # no room needs a quicker answer
_WARM_WEIGHT = 0.4
_NOISE = 0.1  # K
_TRIM_FADES = HOUR / 2


class Scanned(NamedTuple):
    """What the loop is told in each scan."""

    dt: float
    measured: float | None  # None while the sensor is lost
    reset: float  # the heating curve's output
    found: float | None  # where the output has been since the last scan
    is_obeyed: bool  # False under an override or an interlock, and in shadow mode
    top: float  # the most that the output may be; above 1, the excess warms the water
    band: float | None  # as the site states them
    integral_time: float | None


class ZoneLoop:
    """Each scan calls either `hold` or `correct`. The output pulses below `least`."""

    def __init__(self, least: float = 0.0) -> None:
        self.tuner = Tuner(Probe(0.0, 0.0), None, None, fits=False, least=least, quickest=_QUICKEST)
        self._pi = ResetAndPi()
        self._has_begun = False
        self._share = self._reset = self._raised = self._trim = 0.0

    @property
    def integral(self) -> float | None:
        """The fallback's share beyond the heating curve."""
        return self._pi.integral

    @property
    def trouble(self) -> str | None:
        """Why the loop needs a person, if it does."""
        return self.tuner.trouble(TEMPERATURE_DIFFERENCE.show)

    def plain(self) -> dict[str, Any]:
        return {"integral": self._pi.integral, "tuning": self.tuner.snapshot()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take what `plain` gave. A state of format 1 has `integral` alone."""
        self._pi.integral, self._has_begun = saved["integral"], False
        if "tuning" in saved:
            self.tuner.restore(saved["tuning"])

    def hold(self, now: Scanned, target: float, leeway: float, is_probing: bool) -> float:
        """The fallback's output. A probe raises the set-point by `leeway`."""
        tuner, pi, temp = self.tuner, self._pi, self._observe(now)
        raised, band, self._trim = leeway * is_probing, tuner.band, 0.0
        above = raised if temp is None else temp - target
        error, is_closed = raised - above, now.is_obeyed and temp is not None
        tuner.adapt(now.dt, target + raised, error, self._share, is_closed)
        if tuner.band != band and pi.integral is not None and 0 < self._share < now.top:
            pi.integral = min(max(pi.integral + error / band - error / tuner.band, -now.reset), 1.0)  # avoids a jump

        # The integral rests while the room is on its way to or from a probe's set-point.
        time = tuner.integral_time
        self._raised += (raised - self._raised) * now.dt / (now.dt + time)
        beyond = (min(max(above, min(raised, self._raised)), max(raised, self._raised)) - above) * is_closed
        if beyond < 0 and not now.integral_time:
            beyond *= _WARM_WEIGHT  # the target is a lower bound, so a sunny noon must not leave a cold evening
        elif beyond > 0 and now.top <= self._share < 1:
            beyond = 0.0
        share = pi.step(now.reset, error / tuner.band, beyond / tuner.band * now.dt / time, now.found)
        self._share = min(share, now.top)
        return self._share

    def correct(self, now: Scanned, planned: float, floor: float, ceiling: float) -> float:
        """The `planned` output, corrected while the zone is below `floor` or above `ceiling`.

        The correction's integral fades, because the next plan allows for what the zone has done.
        """
        tuner, temp = self.tuner, self._observe(now)
        assert temp is not None
        direct = (max(floor - temp - _NOISE, 0.0) - max(temp - ceiling - _NOISE, 0.0)) / tuner.band
        self._trim *= math.exp(-now.dt / _TRIM_FADES)
        if now.is_obeyed:
            lowest, highest = min(self._trim, -planned - direct), max(self._trim, now.top - planned - direct)
            self._trim = min(max(self._trim + direct * now.dt / tuner.integral_time, lowest), highest)
        self._share = min(max(planned + direct + self._trim, 0.0), now.top)
        nearest = floor if temp < (floor + ceiling) / 2 else ceiling
        tuner.watch(now.dt, nearest - temp, self._share - planned, now.is_obeyed)
        if now.is_obeyed:
            self._pi.follow(now.reset, min(self._share, 1.0), now.dt)
        return self._share

    def _observe(self, now: Scanned) -> float | None:
        """Take in the scan's readings, and return the filtered temperature."""
        tuner, pi = self.tuner, self._pi
        if pi.integral is not None and pi.integral < 0 < self._reset:
            # The curve is too strong for this plant, and so are its changes.
            pi.integral = max(pi.integral, -self._reset) * now.reset / self._reset
        self._reset = now.reset
        if not self._has_begun:
            tuner.begin(1.0, _BAND, _INTEGRAL_TIME * min(_WIDE_BAND / (now.band or _BAND), 1.0))
            tuner.smoother.start(now.measured or 0.0)
            self._has_begun = True
        tuner.fix(now.band, now.integral_time)
        if now.measured is None:
            return None
        if now.dt > 0:
            tuner.observe(now.dt, self._share, now.measured, now.is_obeyed, not 0 < self._share < now.top)
        return tuner.smoother.value

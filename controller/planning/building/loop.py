"""A zone's feedback loop: the fallback while no plan is in charge, and the correction between plans.

Temperatures are signed so that more output raises them. Outputs are shares of the output's range.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from controller.planning.building.fallback import ResetAndPi

_BAND, _INTEGRAL_TIME = 2.0, 36000.0
_NOISE = 0.1  # K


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
    """Each scan calls either `hold` or `correct`. `trouble` says why the loop needs a person, if it does."""

    def __init__(self, name: str) -> None:
        self._pi = ResetAndPi()
        self.trouble: str | None = None

    @property
    def integral(self) -> float | None:
        """The fallback's share beyond the heating curve."""
        return self._pi.integral

    def plain(self) -> dict[str, Any]:
        return {"integral": self._pi.integral}

    def restore(self, saved: dict[str, Any]) -> None:
        """Take what `plain` gave. A state of format 1 has `integral` alone."""
        self._pi.integral = saved["integral"]

    def hold(self, now: Scanned, target: float, leeway: float, is_probing: bool) -> float:
        """The fallback's output. A probe raises the set-point by `leeway`, within which the integral rests."""
        band, temp = now.band or _BAND, now.measured
        error = 0.0 if temp is None else target + leeway * is_probing - temp
        beyond = 0.0 if temp is None or not now.is_obeyed else min(max(temp, target), target + leeway) - temp
        growth = beyond / band * now.dt / (now.integral_time or _INTEGRAL_TIME)
        return min(self._pi.step(now.reset, error / band, growth, now.found), now.top)

    def correct(self, now: Scanned, planned: float, floor: float, ceiling: float) -> float:
        """The `planned` output, corrected while the zone is below `floor` or above `ceiling`."""
        assert now.measured is not None
        error = max(floor - now.measured - _NOISE, 0.0) - max(now.measured - ceiling - _NOISE, 0.0)
        share = min(max(planned + error / (now.band or _BAND), 0.0), now.top)
        if now.is_obeyed:
            self._pi.follow(now.reset, min(share, 1.0), now.dt)
        return share

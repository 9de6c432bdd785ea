"""What is known of a loop, and the tuning that follows from it."""

from __future__ import annotations

from typing import NamedTuple


class Model(NamedTuple):
    """A first-order lag with a delay.

    `gain` is how far the output's whole range moves the measurement. `delay` includes half a scan.
    `doubt` is the relative uncertainty of the tuning that follows.
    """

    gain: float
    lag: float
    delay: float
    doubt: float

    def toward(self, other: Model, share: float) -> Model:
        """The model that lies `share` of the way to `other`, in ratios."""
        return Model(*(mine * (theirs / mine) ** share for mine, theirs in zip(self, other, strict=True)))


def simc(model: Model, smoothing: float) -> tuple[float, float]:
    """The band and integral time for a loop whose measurement is filtered with a lag of `smoothing`.

    The SIMC rule with the closed loop as fast as the delay (Skogestad 2003, "Simple analytic rules
    for model reduction and PID controller tuning"), with a third of the delay added to the lag
    (Grimholt and Skogestad 2012). It leaves a gain margin of about 3.
    """
    delay = model.delay + smoothing / 2
    lag = model.lag + delay / 3
    return 2 * delay * model.gain / lag, min(lag, 6 * delay)

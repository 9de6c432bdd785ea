"""The model of a control loop, and the PI settings that follow from it."""

from __future__ import annotations

import math
from typing import NamedTuple

_MOST_LAG_PER_DELAY = 100.0
_SURE = 0.12


class Model(NamedTuple):
    """A first-order lag with dead time, in the terms that can best be measured in a closed loop.

        measurement / output = gain * exp(-delay * s) / (1 + lag * s)
        slope = gain / (lag + delay / 3),  rate = 1 / lag

    `delay` includes half a scan. `doubt` is the relative uncertainty of slope and delay, which set the band.
    `rate_doubt` is the absolute uncertainty of the rate, which is often much larger.
    """

    slope: float
    rate: float
    delay: float
    doubt: float
    rate_doubt: float

    @property
    def lag(self) -> float:
        return 1 / max(self.rate, 1 / (_MOST_LAG_PER_DELAY * self.delay))

    @property
    def gain(self) -> float:
        """The steady-state change of the measurement for a move through the output's whole range."""
        return self.slope * (self.lag + self.delay / 3)

    def distance(self, other: Model) -> float:
        """How far apart the slopes or the delays are, as the logarithm of their ratio."""
        return max(abs(math.log(other.slope / self.slope)), abs(math.log(other.delay / self.delay)))

    def merged(self, new: Model) -> Model:
        """Average this model and a new fit, giving more weight to the more certain one.

        Successive fits share most of their data, so averaging does not reduce the doubt. A fit far from this model
        suggests that the loop has changed, and gets more weight.
        """
        apart = self.distance(new)
        doubt = max(self.doubt, _SURE, min(apart / 3, 0.8 * new.doubt))
        share = min(doubt**4 / (doubt**4 + new.doubt**4), 0.8)
        rate_doubt = max(1.1 * self.rate_doubt, min(apart - 0.3, 1) * new.rate_doubt)
        rate_share = min(rate_doubt**2 / (rate_doubt**2 + new.rate_doubt**2), 0.8)
        return Model(
            self.slope * (new.slope / self.slope) ** share,
            self.rate + (new.rate - self.rate) * rate_share,
            self.delay * (new.delay / self.delay) ** share,
            min(doubt, self.doubt + (new.doubt - self.doubt) * share),
            min(rate_doubt, new.rate_doubt),
        )

    def tuning(self, smoothing: float, scan: float) -> tuple[float, float]:
        """The band and the integral time, for a measurement that is filtered with a lag of `smoothing`.

            band = 2 * delay * slope,  integral time = min(lag + delay / 3, 6 * delay)

        This is the improved SIMC rule (Skogestad 2003; Grimholt and Skogestad 2012), with a gain margin of about 3.
        SIMC has 8 delays where this has 6, because a heating loop's main work is to reject load changes.
        """
        delay = self.delay + smoothing / 2
        reach = delay + max(delay, 1.25 * scan)  # no faster than the scans can follow
        band, integral_time = reach * self.slope, min(self.lag + delay / 3, 3 * reach)
        # The integral takes in a whole scan's error at once, which acts as further proportional gain.
        shorter = max(integral_time - scan / 2, min(integral_time, scan / 4))
        return band * integral_time / shorter, shorter

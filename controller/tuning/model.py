"""What is known of a loop, and the tuning that follows from it."""

from __future__ import annotations

import math
from typing import NamedTuple

_MOST_LAG_PER_DELAY = 100.0
_SURE = 0.12


class Model(NamedTuple):
    """A first-order lag with a delay, in the terms in which a loop under control shows it.

    `slope` is how fast the output's whole range moves the measurement, `rate` is one over the lag,
    and `delay` includes half a scan. `doubt` is the relative uncertainty of slope and delay, which
    set the band. `rate_doubt` is the absolute uncertainty of the rate, which is often much larger.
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
        """How far the output's whole range moves the measurement in the end."""
        return self.slope * (self.lag + self.delay / 3)

    def distance(self, other: Model) -> float:
        """How far apart the slopes or the delays are, as the logarithm of their ratio."""
        return max(abs(math.log(other.slope / self.slope)), abs(math.log(other.delay / self.delay)))

    def merged(self, new: Model) -> Model:
        """The two averaged, the surer counting for more.

        Successive fits share most of their data, so averaging shrinks no doubt. A fit far from
        this model means that the loop may have changed, and counts for more.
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
        """The band and the integral time, when the measurement is filtered with a lag of `smoothing`.

        The SIMC rule with the closed loop as fast as the delay (Skogestad 2003), with a third of the
        delay added to the lag (Grimholt and Skogestad 2012). It leaves a gain margin of about 3.
        The integral time is at most six delays where SIMC has eight, as a plant's work is mostly loads.
        """
        delay = self.delay + smoothing / 2
        reach = delay + max(delay, 1.25 * scan)  # no faster than the scans can follow
        band, integral_time = reach * self.slope, min(self.lag + delay / 3, 3 * reach)
        # The integral takes in a whole scan's error at once, which acts as further proportional gain.
        shorter = max(integral_time - scan / 2, min(integral_time, scan / 4))
        return band * integral_time / shorter, shorter

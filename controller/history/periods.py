"""Hours, days, months and seasons in a site's calendar, through its clock changes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import count

import numpy as np

from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

_MONTHS = re.compile(r"\s*([1-9]\d{0,2})?\s*(?:(months?|mo)|(quarters?)|years?|yr|y|a)\s*")
_A_MONDAY = datetime(1970, 1, 5)
_SHORTEST, _LONGEST = 600.0, 36_500 * DAY


@dataclass(frozen=True)
class Periods:
    """Periods of `seconds` on the local clock, or else of `months` that are counted from the month and day `begins`.

    Weeks begin on Monday. When the clock goes back, an hour comes twice, while any longer period grows by an hour.
    """

    zone: tzinfo
    seconds: float = 0.0
    months: int = 0
    begins: tuple[int, int] = (1, 1)

    def edges(self, first: float, last: float) -> Array:
        """The periods' edges in Unix time, from the start of the one with `first` to the end of that with `last`."""
        found: list[float] = []
        for edge in self._edges_from(first):
            if edge <= first:
                found = [edge]
            elif edge > found[-1]:
                found.append(edge)
                if edge > last:
                    break
        return np.array(found)

    def starts(self, times: Array) -> Array:
        """The start of the period of each time."""
        edges = self.edges(times.min(), times.max())
        return edges[np.searchsorted(edges, times, side="right") - 1]

    def _past_edge(self, utc: float) -> float:
        offset = datetime.fromtimestamp(utc, self.zone).utcoffset() or timedelta()
        return (utc + offset.total_seconds()) % self.seconds

    def _edges_from(self, first: float) -> Iterator[float]:
        """Edges without end, of which the first is not after `first`."""
        if 0 < self.seconds <= HOUR:
            edge = first // 1 - self._past_edge(first // 1)
            while True:
                yield edge
                edge += self.seconds - self._past_edge(edge)
        local = datetime.fromtimestamp(first, self.zone).replace(tzinfo=None)
        if self.months:
            for number in count((12 * local.year + local.month - 1) // self.months - 1):
                year, month = divmod(number * self.months + self.begins[0] - 1, 12)
                yield datetime(year, month + 1, self.begins[1], tzinfo=self.zone).timestamp()
        length = timedelta(seconds=self.seconds)
        for number in count((local - _A_MONDAY) // length - 1):
            yield (_A_MONDAY + number * length).replace(tzinfo=self.zone).timestamp()


def months_in(text: str) -> int:
    """The months in a text such as `3month` or `1 year`. Zero for any other text."""
    match = _MONTHS.fullmatch(text)
    return int(match[1] or 1) * (1 if match[2] else 3 if match[3] else 12) if match else 0


def fits_calendar(seconds: float) -> bool:
    """Whether periods of this length keep to the local clock. Shorter ones need no calendar."""
    whole = HOUR if seconds <= HOUR else DAY
    return _SHORTEST <= seconds <= _LONGEST and (whole % seconds == 0 or seconds % DAY == 0)


def year_before(utc: float, zone: tzinfo) -> float:
    """The same local time a year earlier. All of 29 February becomes the moment at which 1 March begins."""
    local = datetime.fromtimestamp(utc, zone)
    if (local.month, local.day) == (2, 29):
        return datetime(local.year - 1, 3, 1, tzinfo=zone).timestamp()
    return local.replace(year=local.year - 1).timestamp()

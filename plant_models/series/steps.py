"""The one type of time series: values that each hold for an interval, with their means and gaps."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from plant_models.foundation.arrays import Array, runs
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import show_duration
from plant_models.series.zones import show_time, utc_offset

QUARTER = 900.0  # clocks change on a quarter of an hour
_DAYS_SEARCHED = 7


@dataclass(frozen=True)
class Steps:
    """A step function: `values[i]` holds from `edges[i]` to `edges[i + 1]`. NaN, or outside the edges, is unknown."""

    edges: Array
    values: Array

    @classmethod
    def from_rows(cls, starts: Array, ends: Array, values: Array) -> Steps:
        """Each value holds from its start to its end. Where the next starts later, there is a gap."""
        after = np.flatnonzero(ends[:-1] < starts[1:]) + 1
        return cls(np.append(np.insert(starts, after, ends[after - 1]), ends[-1:]), np.insert(values, after, np.nan))

    def at(self, times: Array) -> Array:
        index = np.searchsorted(self.edges, times, side="right") - 1
        inside = (index >= 0) & (index < len(self.values))
        found = np.full(index.shape, np.nan)
        found[inside] = self.values[index[inside]]
        return found

    def between(self, start: float, end: float) -> Steps:
        inner = self.edges[np.searchsorted(self.edges, start, side="right") : np.searchsorted(self.edges, end)]
        edges = np.concatenate([[start], inner, [end]])
        return Steps(edges, self.at(edges[:-1]))

    def means(self, edges: Array) -> Array:
        """The time-weighted mean of each slot between `edges`, or NaN if part of the slot is unknown."""
        cuts = np.union1d(self.between(edges[0], edges[-1]).edges, edges)
        lengths, firsts = np.diff(cuts), np.searchsorted(cuts, edges[:-1])
        shares = lengths / np.diff(edges)[np.searchsorted(edges, cuts[:-1], side="right") - 1]
        return np.add.reduceat(self.at(cuts[:-1]) * shares, firsts)

    def before(self, other: Steps) -> Steps:
        """This series, with its gaps filled from `other`."""
        edges = np.union1d(self.edges, other.edges)
        own = self.at(edges[:-1])
        return Steps(edges, np.where(np.isnan(own), other.at(edges[:-1]), own))

    def gaps(self, longer_than: float = -np.inf) -> list[tuple[float, float]]:
        """The start and end of each unknown stretch."""
        starts, ends = (self.edges[rows] for rows in runs(np.isnan(self.values)))
        long = ends - starts > longer_than
        return list(zip(starts[long].tolist(), ends[long].tolist(), strict=True))

    def filled(self, start: float, end: float, zone: tzinfo) -> Steps:
        """The series from `start` to `end`, with each gap filled from the same local time on the last known day.

        Times before the first value use the first known day. If seven days give no value, the nearest value is used.
        """
        part = self.between(start, end)
        if not (gaps := part.gaps()):
            return part
        known = np.flatnonzero(~np.isnan(self.values))
        starts, ends = self.edges[known], self.edges[known + 1]
        grain = float(np.clip((ends - starts).min(), 60.0, QUARTER))
        grid = [np.arange(first // grain + 1, last / grain) * grain for first, last in gaps]
        edges = np.union1d(part.edges, np.concatenate(grid))
        values = part.at(edges[:-1])
        times = ((edges[:-1] + edges[1:]) / 2)[np.isnan(values)]
        nearest = np.maximum(np.searchsorted(ends, times, side="right") - 1, 0)
        way = np.where(times < starts[0], 1.0, -1.0)
        days = np.ceil(np.where(way > 0, starts[0] - times, times - ends[nearest]) / DAY)
        found, offsets = np.full(len(times), np.nan), _offsets(zone, times)
        for more in range(_DAYS_SEARCHED):
            if (lacking := np.isnan(found)).any():
                then = (times + way * (days + more) * DAY)[lacking]
                found[lacking] = self.at(then + offsets[lacking] - _offsets(zone, then))
        values[np.isnan(values)] = np.where(np.isnan(found), self.values[known[nearest]], found)
        return Steps(edges, values)


def _offsets(zone: tzinfo, times: Array) -> Array:
    halves, index = np.unique(times // 1800, return_inverse=True)
    return np.array([utc_offset(zone, half * 1800) for half in halves.tolist()])[index]


def show_gaps(gaps: list[tuple[float, float]], zone: tzinfo) -> str:
    """Gaps in words, such as `from 2027-01-02 00:00 to 2027-01-02 06:00`."""
    first, last = show_time(gaps[0][0], zone), show_time(gaps[-1][1], zone)
    if len(gaps) == 1:
        return f"from {first} to {last}"
    return f"for {show_duration(sum(end - start for start, end in gaps))} in {len(gaps)} gaps from {first} to {last}"


@dataclass
class Feed:
    """The series last read from a file or a URL, by quantity. `series` is only replaced whole, so it is thread-safe."""

    series: dict[str, Steps] = field(default_factory=dict)
    stale: bool = False

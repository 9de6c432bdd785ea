"""Turns one column of a log into a step function: how long each row lasts, and what a counter's readings mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.series.steps import Samples, Steps, usual_step

Form = Literal["use", "counter", "power"]

DAILY = 0.75 * DAY  # rows at least this far apart are each a period of their own
_GAP = 1.5  # of the usual spacing
_BRIDGED = 6 * HOUR  # a counter's rise is spread over a gap up to this long
_GLITCH, _LEAP = 5, 100  # of a counter's large rises


@dataclass(frozen=True)
class Rows:
    """The rows of one column. `at_end` says that a stamp marks the end of its row, and `ends` are the file's own."""

    times: Array
    values: Array
    at_end: bool = False
    ends: Array | None = None

    def chosen(self, rows: Mask) -> Rows:
        return Rows(self.times[rows], self.values[rows], self.at_end, None if self.ends is None else self.ends[rows])

    def own(self) -> Rows:
        """Without the rows that only other columns fill. Where most rows have a value, a blank is a missing one."""
        known = ~np.isnan(self.values)
        filled = np.flatnonzero(known)
        return self if len(filled) < 2 or 2 * len(filled) > np.ptp(filled) + 1 else self.chosen(known)

    def _forwards(self) -> tuple[Array, Array]:
        """The times and values, mirrored if need be so that each row begins at its stamp."""
        return (-self.times[::-1], self.values[::-1]) if self.at_end else (self.times, self.values)

    def _steps(self, lengths: Array, values: Array) -> Steps:
        times = self._forwards()[0]
        steps = Steps.from_rows(times, np.minimum(times + lengths, np.append(times[1:], np.inf)), values)
        return Steps(-steps.edges[::-1], steps.values[::-1]) if self.at_end else steps

    def _stated(self, per_second: bool) -> Steps:
        assert self.ends is not None
        lengths = self.ends - self.times
        fits = np.isfinite(lengths) & (self.ends <= np.append(self.times[1:], np.inf) + 0.1 * lengths)
        values = np.where(fits, self.values / lengths if per_second else self.values, np.nan)
        return self._steps(np.where(np.isfinite(lengths), lengths, DAY), values)

    def _last_length(self) -> float:
        """The length of the row that has no neighbour to end it. NaN among bills of uneven length."""
        apart = np.diff(self.times)
        step, edge = usual_step(self.times), self.times[0 if self.at_end else -1]
        if not step >= _GAP * DAY or np.mean(np.abs(apart - step) <= HOUR) > 0.8:
            return step
        days = np.round(self.times / DAY).astype("datetime64[D]")
        if np.ptp((days - days.astype("datetime64[M]")).astype(int)) > 1 or step < 27 * DAY:
            return np.nan
        month, months = np.datetime64(round(edge / DAY), "D").astype("datetime64[M]"), round(step / (30.4 * DAY))
        other = month + (-months if self.at_end else months)
        return abs(float((other.astype("datetime64[D]") - month.astype("datetime64[D]")).astype(int))) * DAY

    def levels(self, always_held: bool = False) -> Steps:
        """Values that hold through their rows, such as a temperature. Rows logged on a change hold until the next."""
        if self.ends is not None:
            return self._stated(per_second=False)
        times, values = self._forwards()
        apart, last = np.diff(times), self._last_length()
        is_daily = usual_step(times) >= DAILY
        if not (always_held or (not is_daily and np.isinf(Samples(times, np.zeros(len(times))).step))):
            usual = _usual(apart)
            apart = np.where(apart > np.maximum(_GAP * usual, HOUR), usual, apart)
        return self._steps(np.append(apart, last if last > 0 else DAY), values)

    def amounts(self) -> Steps:
        """The use per second, where each value is the use in its row's interval."""
        if self.ends is not None:
            return self._stated(per_second=True)
        times, values = self._forwards()
        apart = np.diff(times)
        usual = _usual(apart)
        gaps = apart > _GAP * usual
        if _fill_their_spacing(values[:-1], apart, gaps):
            gaps = apart > 3 * np.quantile(apart, 0.9)
        # A row before a gap is as long as the usual one. Of bills that is not known, as one may cover two months.
        lengths = np.append(np.where(gaps, np.where(usual < 8 * DAY, usual, np.nan), apart), self._last_length())
        return self._steps(np.where(np.isnan(lengths), usual_step(times), lengths), values / lengths)

    def rises(self) -> tuple[Steps, int]:
        """The use per second, from a counter's readings, and how often it fell or leapt. Those rows are unknown."""
        known = ~np.isnan(self.values)
        times, values = self.times[known], self.values[known]
        sound = ~_glitches(values)
        times, values = times[sound], values[sound]
        apart = np.diff(times)
        rates = _moves(values) / apart
        broken = (rates < 0) | (rates > _LEAP * _large(rates))
        step = usual_step(times)
        if step < _GAP * DAY:  # the weather and the arm of several days must not be mixed
            on_change = step < DAILY and np.isinf(Samples(times, values).step)
            rates[apart > (7 * DAY if on_change else max(_GAP * step, _BRIDGED))] = np.nan
        return Steps(times, np.where(broken, np.nan, rates)), int(broken.sum() + (np.diff(sound * 1) < 0).sum())

    def is_counter(self) -> bool | None:
        """Whether the values keep rising, but for daily resets, wraps and small slips. None if they hardly move."""
        known = ~np.isnan(self.values)
        times, values = self.times[known], self.values[known]
        values = values[~_glitches(values)]
        moves = _moves(values)
        rises, falls = moves > 0, moves < 0
        if not falls.any() and rises.sum() < 2:
            return None
        resets = falls & (values[1:] < values[:-1] / 2)
        if rises.sum() < max(2 * falls.sum(), 4 * resets.sum()) or resets.sum() > np.ptp(times) / DAY + 2:
            return False
        return bool(falls.sum() <= min(2, rises.sum() / 8) or -moves[falls & ~resets].sum() < 0.02 * moves[rises].sum())


def _usual(apart: Array) -> Array:
    """The spacing of the rows around each, had none been lost. The logging rate may change along the log."""
    from scipy.ndimage import rank_filter

    if len(apart) < 9:
        return np.full(len(apart), np.median(apart) if len(apart) else np.nan)
    return np.asarray(np.maximum(*(rank_filter(apart, 1, size=9, origin=side, mode="mirror") for side in (-4, 4))))


def _fill_their_spacing(values: Array, apart: Array, long: Mask) -> bool:
    """Whether the rows are uneven, and not even with some lost: those followed by a long wait then hold more."""
    known = ~np.isnan(values)
    if long.mean() < 0.1 or not (known & long).any() or not (known & ~long).any():
        return False
    longer = np.median(apart[long]) / np.median(apart[~long])
    return bool(values[known & long].mean() > np.sqrt(longer) * values[known & ~long].mean())


def _moves(readings: Array) -> Array:
    """The changes of a counter, without the floating-point error of one that stands still."""
    moves = np.diff(readings)
    return np.where(np.abs(moves) > 1e-12 * np.abs(readings[1:]), moves, 0.0)


def _large(moves: Array) -> float:
    return float(np.quantile(moves[moves > 0], 0.9, method="lower")) if (moves > 0).any() else np.inf


def _glitches(values: Array) -> Mask:
    """The readings between a counter's leap and its leap back, such as zeros while it was out of reach."""
    moves = _moves(values)
    moved = np.flatnonzero(moves)
    there, back = moves[moved[:-1]], moves[moved[1:]]
    size = np.minimum(np.abs(there), np.abs(back))
    undone = (there * back < 0) & (size > _GLITCH * _large(moves)) & (there + back >= 0)
    wrong, clear = np.zeros(len(values), dtype=bool), -1
    for first, last in zip(moved[:-1][undone].tolist(), moved[1:][undone].tolist(), strict=True):
        if first > clear:
            wrong[first + 1 : last + 1], clear = True, last
    return wrong

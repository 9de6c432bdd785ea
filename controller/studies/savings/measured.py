"""What was measured over time, whether it came from a log or from a history, and its sums by day or by bill."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone, tzinfo
from functools import reduce

import numpy as np

from controller.history.queries import moment
from controller.trials.estimate import Periods
from plant_models.foundation.arrays import Array, Mask, Rows
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.series.steps import Steps
from plant_models.series.zones import utc_offset

ENERGY, COST, CO2, COMFORT = "energy", "cost", "co2", "comfort"
NO_USE, NO_OUTDOOR = "too few readings of the use", "too few outdoor temperatures"
NO_ARM, WASH_OUT, SHORT = "no arm, or a mix of both", "wash-out", "parts of days under 3 h"
_ENOUGH, _ENOUGH_OF_A_BILL = 0.5, 0.9  # as in CalTRACK
_PURE, _SHORTEST = 0.95, 3 * HOUR
_OLD, _NEW, _UNKNOWN, _WASHING = range(4)


@dataclass(frozen=True)
class Clock:
    """Local time: by the `offsets` that the timestamps state, or else by a zone."""

    zone: tzinfo = UTC
    offsets: Steps | None = None

    def local(self, utc: Array) -> Array:
        if self.offsets:
            return utc + self.offsets.at(utc)
        return np.array([time + utc_offset(self.zone, time) for time in utc.tolist()])

    def utc(self, local: Array) -> Array:
        near = 2 * local - self.local(local)
        return local - (self.local(near) - near)

    def moment(self, text: str, flag: str, last: float) -> float:
        """The time that a flag gives. One such as `-7d` counts back from `last`."""
        if re.fullmatch(r"\d{1,7}|\d\d?[./-]\d\d?[./-]\d+", text.strip()):
            raise ValueError(f"{flag}: write the date as year-month-day, such as 2027-01-15")
        time = moment(text, flag, last, self.zone)
        if self.offsets:
            return moment(text, flag, last, timezone(timedelta(seconds=self.offsets.at(np.array([time]))[0])))
        return time

    def days(self, first: float, last: float, begin: float = 0.0) -> Array:
        """The edges of the days that cover a span. Each day begins `begin` seconds after midnight."""
        days = (self.local(np.array([first, last - 1e-3])) - begin) // DAY
        return self.utc(np.arange(days[0], days[1] + 2) * DAY + begin)


@dataclass
class Measured:
    """`rates` has the amounts per second, with the use under `ENERGY`. `arm` is 1 under the new control, 0 the old.

    `edges` are those of the log's own rows, where these are days or bills. `counts` is 0 in a trial's own wash-outs.
    """

    rates: dict[str, Steps]
    outdoor: Steps
    arm: Steps | None = None
    clock: Clock = field(default_factory=Clock)
    edges: Array | None = None
    counts: Steps | None = None
    name: str = ""
    units: dict[str, str] = field(default_factory=dict)
    form: str = ""
    in_fahrenheit: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lacking: str = ""
    trial: str = ""  # the label of the `trial` block that drew the arm

    def within_trial(self, counts: Steps) -> Measured:
        """Without the time before the first and after the last that `counts`, since that was not drawn."""
        if not len(counted := np.flatnonzero(counts.values > 0.5)):
            return self
        first, last = counts.edges[counted[0]], counts.edges[counted[-1] + 1]
        rates = {}
        for name, steps in self.rates.items():
            edges = np.unique(steps.edges.clip(first, last))
            rates[name] = Steps(edges, steps.at(edges[:-1])) if len(edges) > 1 else steps
        return replace(self, rates=rates)

    @classmethod
    def nothing(cls, lacking: str, name: str, unit: str, notes: list[str]) -> Measured:
        """What stands for a log that is too empty to read. `lacking` says why."""
        unknown = Steps(np.array([0.0, 1.0]), np.array([np.nan]))
        return cls({ENERGY: unknown}, unknown, name=name, units={ENERGY: unit}, notes=notes, lacking=lacking)


@dataclass(frozen=True)
class Sums:
    """The periods that count, in order: days, parts of days under one arm, or bills.

    `start` and `end` are in days since 1970 in local time, and `length` is the measured time in days. `temps` has a
    row for each period with its days' mean temperatures, filled up with NaN. `left_out` is in days, by cause.
    """

    start: Array
    end: Array
    length: Array
    outdoor: Array
    new: Mask
    amounts: dict[str, Array]
    temps: Array
    left_out: dict[str, float]

    @property
    def are_bills(self) -> bool:
        return bool(len(self.start) and np.median(self.end - self.start) > 1.5)

    @property
    def periods(self) -> Periods:
        return Periods(self.start, self.length, self.outdoor, self.new)

    def chosen(self, rows: Mask) -> Sums:
        start, end, length, outdoor = (each[rows] for each in (self.start, self.end, self.length, self.outdoor))
        amounts = {name: values[rows] for name, values in self.amounts.items()}
        return Sums(start, end, length, outdoor, self.new[rows], amounts, self.temps[rows], self.left_out)


def _switches(arm: Steps) -> Array:
    """The times at which an arm first follows the other."""
    pure = np.flatnonzero(np.isin(arm.values, (0, 1)))
    return np.asarray(arm.edges[pure[1:][np.diff(arm.values[pure]) != 0]])


def _day_begins(switches: Array, clock: Clock) -> float:
    """The time of day at which the arms mostly change, so that few days are split. Otherwise midnight."""
    minutes = Counter((np.round(clock.local(switches[:1000]) / 60) * 60 % DAY).tolist())
    return next((time for time, count in minutes.most_common(1) if 2 * count > minutes.total()), 0.0)


def _states(measured: Measured, times: Array, switches: Array, wash_out: float) -> Rows:
    if measured.arm is None:
        return np.full(len(times), _OLD)
    arm = measured.arm.at(times)
    washing = times - np.append(-np.inf, switches)[np.searchsorted(switches, times, side="right")] < wash_out
    if measured.counts:
        washing |= measured.counts.at(times) < 0.5
    return np.select([~np.isin(arm, (0, 1)), washing, arm == 1], [_UNKNOWN, _WASHING, _NEW], _OLD)


def add_up(measured: Measured, span: tuple[float, float] = (-np.inf, np.inf), wash_out: float = 0.0) -> Sums:
    """Sum by day and arm, or by the log's own rows. A period's missing time is left out of its `length`."""
    use, clock, by_row = measured.rates[ENERGY], measured.clock, measured.edges is not None
    first, last = use.edges[[0, -1]] if measured.lacking else (max(use.edges[0], span[0]), min(use.edges[-1], span[1]))
    if not first < last:
        raise ValueError("the log has no use between --from and --to; `stoker inspect` shows what it covers")
    switches = _switches(measured.arm) if measured.arm else np.empty(0)
    midnights = clock.days(first, last)
    edges = clock.days(first, last, _day_begins(switches, clock)) if measured.edges is None else measured.edges

    # Cut the time into pieces in which nothing changes.
    series = [*measured.rates.values(), measured.outdoor, measured.arm, measured.counts]
    marks = [edges, midnights, switches + wash_out, *(steps.edges for steps in series if steps)]
    cuts = np.concatenate([[first], (cuts := reduce(np.union1d, marks))[(cuts > first) & (cuts < last)], [last]])
    times, seconds = cuts[:-1], np.diff(cuts)
    period, state = np.searchsorted(edges, times, side="right") - 1, _states(measured, times, switches, wash_out)
    rates, outdoor = {name: steps.at(times) for name, steps in measured.rates.items()}, measured.outdoor.at(times)

    known, whole = ~np.isnan(rates[ENERGY]), np.diff(edges)
    enough = np.bincount(period, seconds * known, len(whole)) >= (_PURE if by_row else _ENOUGH) * whole
    if by_row:  # a row cannot be split, so it has one state
        shares = np.bincount(4 * period + state, seconds, 4 * len(whole)).reshape(-1, 4) / whole[:, None]
        mixed = np.where(shares[:, _WASHING] > 0, _WASHING, _UNKNOWN)
        state = np.where(shares.max(axis=1) >= _PURE, shares.argmax(axis=1), mixed)[period]
    part, count = 2 * period + (state == _NEW), 2 * len(whole)
    counted = known & enough[period] & (state <= _NEW)
    length, has_outdoor = np.bincount(part, seconds * counted, count), counted & ~np.isnan(outdoor)
    least = np.where(length > 1.5 * DAY, _ENOUGH_OF_A_BILL, _ENOUGH) * length
    causes = {
        NO_USE: ~known | ~enough[period],
        NO_ARM: state == _UNKNOWN,
        WASH_OUT: state == _WASHING,
        SHORT: (length < _SHORTEST)[part],
        NO_OUTDOOR: (np.bincount(part, seconds * has_outdoor, count) < least)[part],
    }
    cause = np.select([*causes.values()], range(len(causes)), len(causes))
    left_out = dict(zip(causes, (np.bincount(cause, seconds, len(causes) + 1) / DAY).tolist(), strict=False))

    kept = cause == len(causes)
    times, seconds, outdoor = times[kept], seconds[kept], outdoor[kept]
    parts, firsts, part = np.unique(part[kept], return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    parts, firsts, row = parts[order], firsts[order], np.argsort(order)[part]
    length, ends = length[parts], np.zeros(len(parts))
    np.maximum.at(ends, row, times + seconds)
    amounts = {name: _means(row, seconds, values[kept]) * length for name, values in rates.items()}

    day = np.searchsorted(midnights, times, side="right")
    day = (day - day[firsts][row]) * (length > 1.5 * DAY)[row]
    temps = np.full((len(parts), day.max(initial=0) + 1), np.nan)
    by_day = _means(row * temps.shape[1] + day, seconds, outdoor, 0.0)
    temps.flat[: len(by_day)] = by_day
    start, end = clock.local(times[firsts]) / DAY, clock.local(ends) / DAY
    left_out = {cause: days for cause, days in left_out.items() if days >= 0.005}
    return Sums(start, end, length / DAY, _means(row, seconds, outdoor, 0.0), parts % 2 == 1, amounts, temps, left_out)


def _means(group: Rows, seconds: Array, values: Array, least: float = _ENOUGH) -> Array:
    """The mean over time in each group, or NaN if less than the share `least` of it is known."""
    known = ~np.isnan(values)
    time, total = np.bincount(group, seconds * known), np.bincount(group, seconds * np.where(known, values, 0.0))
    sound = (time > 0) & (time >= (least - 1e-9) * np.bincount(group, seconds))
    return np.asarray(np.divide(total, time, out=np.full(len(time), np.nan), where=sound))

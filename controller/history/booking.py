"""Books the rows of a `Tally` into the hours of the ledger.

A meter is booked by the rise of its running sums since its mark. The mark is saved with the hours, so nothing is lost
or counted twice, whichever of the ledger and the saved state was written last before a kill.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from controller.history.ledger import Ledger, Sheet, hourly
from controller.history.periods import Periods
from controller.history.tally import OF_A_METER, TIMES, Plan
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import DAY, HOUR

_AMOUNTS = ("energy", "cost", "co2")
_LONGEST_GAP = 5 * 366 * DAY  # a longer one comes from a wrong clock
_INSTANT = 1e-3


class Entries(NamedTuple):
    """Rows of `sums`, each of which accrued evenly from its start to its end.

    One that `takes_off` is shared among its hours in proportion to what they hold in the first of the `columns`.
    """

    columns: list[str]
    starts: Array
    ends: Array
    sums: Array
    takes_off: bool = False


def _entries(
    things: Sequence[str], names: Sequence[str], starts: Any, ends: Any, sums: Any, off: bool = False
) -> Entries:
    """The same sums for each of the `things`."""
    ends = np.atleast_1d(ends)
    starts = np.clip(starts, ends - _LONGEST_GAP, ends - _INSTANT)
    columns = [f"{thing}/{name}" for thing in things for name in names]
    return Entries(columns, starts, ends, np.tile(np.reshape(sums, (len(ends), len(names))), len(things)), off)


def _by_hour(entries: Entries, edges: Array) -> Array:
    first, last = np.searchsorted(edges, entries.starts, "right") - 1, np.searchsorted(edges, entries.ends) - 1
    table, is_within = np.zeros((len(edges) - 1, len(entries.columns))), first == last
    for hour in np.unique(first[is_within]):
        table[hour] = entries.sums[is_within & (first == hour)].sum(axis=0)
    for row in np.flatnonzero(~is_within):
        seconds = np.diff(np.clip(edges[first[row] : last[row] + 2], entries.starts[row], entries.ends[row]))
        table[first[row] : last[row] + 1] += np.outer(seconds / seconds.sum(), entries.sums[row])
    return table


class _Account:
    """Makes the entries of one meter, for it and its totals (the `things`), and moves its `mark` on."""

    def __init__(self, things: list[str], mark: dict[str, Any], utc: Array, dt: Array, table: Array) -> None:
        self._things, self._mark, self._utc, self._dt = things, mark, utc, dt
        self._metered, self._dated = table[:, :3].copy(), table[:, 3:10]
        demand, self._demand_at, self._booked_at = table[:, 9:12].T
        self._is_trusted, self.is_measured, self._has_jumped = table[:, 12:].T > 0
        self._metered[:, 1] -= demand
        self._began = utc.copy()  # when each row's energy began to be used

    def rises(self, is_counter: bool, follows: bool) -> Iterator[Entries]:
        """The energy of each scan, and a counter's over each gap. The first row `follows` the mark, or else a gap."""
        mark, rows = self._mark, np.flatnonzero(self._is_trusted | (not is_counter))
        if not len(rows):
            return
        metered, ends = self._metered[rows], self._utc[rows]
        rises = np.diff(metered, axis=0, prepend=[mark.get("metered", metered[0])])
        rises[rises[:, 0] <= 0] = 0.0  # the saved state may be older than the mark
        before = np.concatenate([[mark.get("utc", ends[0])], ends[:-1]])
        mark |= {"metered": metered[-1].tolist(), "utc": float(ends[-1])}
        is_gap = ~self.is_measured[rows] & is_counter
        is_gap[0] |= is_counter and not follows and self._dt[0] > 0
        starts = np.where(is_gap, before, ends - self._dt[rows])
        if not (is_counter or follows):  # it was counted before a kill, or in rows that were dropped
            starts[0], ends[0] = before[0], min(max(self._booked_at[0], before[0]), ends[0])
        self._began[rows] = starts
        yield _entries(self._things, _AMOUNTS, starts, ends, rises)
        gaps = _entries(self._things[:1], ["estimated"], starts[is_gap], ends[is_gap], np.zeros(is_gap.sum()))
        yield gaps._replace(sums=(gaps.ends - gaps.starts)[:, None])

    def amendments(self, days: Periods) -> Iterator[Entries]:
        """What belongs to earlier times: a jump that is taken back, a correction of today, and a demand charge."""
        mark, things = self._mark, self._things
        changes = np.diff(self._dated, axis=0, prepend=[mark.get("dated", self._dated[0])])
        mark["dated"] = self._dated[-1].tolist()
        for row in np.flatnonzero(changes.any(axis=1) | (self._is_trusted & (self._has_jumped | ~self.is_measured))):
            taken_back, corrected, charge = changes[row, :3], changes[row, 3:6], changes[row, 6]
            began, now = float(self._began[row]), float(self._utc[row])
            midnight = float(days.edges(now, now)[0])
            day, earliest = mark.get("today", (None, None))  # the meter's `today` holds all of a gap that ended today
            mark["today"] = midnight, min(earliest if day == midnight else midnight, began)
            if taken_back[0] < 0:
                first, last = mark.get("jump", (now, now))
                yield _entries(things, _AMOUNTS, first, last, taken_back, off=True)
            if self._has_jumped[row]:
                mark["jump"] = began, now
            if corrected.any():
                yield _entries(things, _AMOUNTS, mark["today"][1], now, corrected, off=corrected[0] < 0)
            if charge > 0:
                at = self._demand_at[row] if abs(now - self._demand_at[row]) < _LONGEST_GAP else now
                yield _entries(things, ["cost", "demand_cost"], at, at, [charge, charge])


def _starts(running: Array, before: Array) -> tuple[Array, Array]:
    """Where each column rises from its last known value, and its last known value at the end."""
    states = np.vstack([before, running])
    latest = np.maximum.accumulate(np.where(np.isnan(states), 0, np.arange(len(states))[:, None]), axis=0)
    states = np.take_along_axis(states, latest, axis=0)
    return (np.diff(states, axis=0) > 0).astype(float), states[-1]


def _level_entries(plan: Plan, utc: Array, dt: Array, levels: Array, running: dict[str, float]) -> Iterator[Entries]:
    """The entries of the rooms, the means and the runs. This brings `running` up to the last row."""
    first_run = len(plan.rooms) + len(plan.means)
    levels = np.where(np.isfinite(levels), levels, np.nan)
    levels[:, first_run:] = np.sign(np.round(np.abs(levels[:, first_run:] - list(plan.runs.values())), 6))
    starts, last = _starts(levels[:, first_run:], np.array([running.get(key, np.nan) for key in plan.runs]))
    running.update(zip(plan.runs, last.tolist(), strict=True))
    things = [*plan.rooms, *plan.means, *plan.runs]
    for keys, name, rates in (
        (things, "measured", np.isfinite(levels)),
        (things, "integral", np.nan_to_num(levels)),
        (plan.rooms, "outside", levels[:, : len(plan.rooms)] > 0),
    ):
        yield Entries([f"{key}/{name}" for key in keys], utc - np.maximum(dt, _INSTANT), utc, rates * dt[:, None])
    yield Entries([f"{key}/starts" for key in plan.runs], utc - _INSTANT, utc, starts)


class Booker:
    """Books rows in the order of their scans. It remembers the last of them, and what ran in it."""

    def __init__(self) -> None:
        self._running: dict[str, float] = {}
        self._now = -math.inf

    def book(self, ledger: Ledger, plan: Plan, table: Array, is_real: bool) -> dict[int, Sheet]:
        """Return the sheets that have changed, and update the index. If the file fails, nothing has changed."""
        index, zone, (utc, now, dt) = ledger.index, ZoneInfo(plan.settings["zone"]), table[:, :TIMES].T
        rewinds = not is_real and utc[0] < index.until - _INSTANT
        marks = {key: {} if rewinds else dict(index.marks.get(key, {})) for key in plan.meters}
        running, follows = self._running.copy(), now[0] - dt[0] < self._now + 1
        found = list(_level_entries(plan, utc, dt, table[:, TIMES + len(plan.meters) * OF_A_METER :], running))
        measured = {"site/recorded": dt}
        for place, (key, totals) in enumerate(plan.meters.items()):
            account = _Account(
                [key, *totals], marks[key], utc, dt, table[:, TIMES + place * OF_A_METER :][:, :OF_A_METER]
            )
            found += [*account.rises(plan.things[key]["is_counter"], follows), *account.amendments(Periods(zone, DAY))]
            measured |= {thing: measured.get(thing, dt) * account.is_measured for thing in (key, *totals)}
        found += [_entries([thing], ["measured"], utc - dt, utc, seconds) for thing, seconds in measured.items()]
        found = sorted(filter(None, map(_without_zeros, found)), key=lambda entries: entries.takes_off)

        hours = Periods(zone, HOUR)
        changed = _emptied(ledger, hours.edges(utc[0], utc[0])[0]) if rewinds else {}
        spans = [hours.edges(entries.starts.min(), math.nextafter(entries.ends.max(), 0)) for entries in found]
        for first, last in {(edges[0] // DAY * DAY, edges[-2] // DAY * DAY) for edges in spans}:
            changed = ledger.sheets(first, last) | changed
        for entries, edges in zip(found, spans, strict=True):
            _add(changed, entries, edges, is_real)
        if any(entries.columns[0].endswith("/estimated") for entries in found):
            _estimate_totals(changed.values(), plan.meters)
        index.since, index.until = float(min(utc[0], index.since or math.inf)), float(utc[-1])
        index.settings, index.marks = plan.settings, marks if rewinds else index.marks | marks
        index.things = {key: each for key, each in index.things.items() if key not in plan.things} | plan.things
        self._running, self._now = running, now[-1]
        return changed


def _estimate_totals(sheets: Collection[Sheet], meters: dict[str, list[str]]) -> None:
    """A total is known for as much of an hour as the least known of its meters. The unmeasured part is estimated."""

    def known(sheet: Sheet, thing: str) -> Array:
        return sheet.column(f"{thing}/measured") + sheet.column(f"{thing}/estimated")

    for total in dict.fromkeys(total for totals in meters.values() for total in totals):
        for sheet in sheets:
            least = np.min([known(sheet, meter) for meter, totals in meters.items() if total in totals], axis=0)
            sheet.add(sheet.hours, [f"{total}/estimated"], (least - known(sheet, total)).clip(0)[:, None])


def _without_zeros(entries: Entries) -> Entries | None:
    rows = entries.sums.any(axis=1)
    return (
        entries._replace(starts=entries.starts[rows], ends=entries.ends[rows], sums=entries.sums[rows])
        if rows.any()
        else None
    )


def _emptied(ledger: Ledger, start: float) -> dict[int, Sheet]:
    """The sheets without the hours from `start` on, which a simulated plant is about to go through again."""
    found = {}
    for day, sheet in ledger.sheets(start, ledger.index.until).items():
        if not sheet.is_real:
            kept = [row for row, hour in enumerate(sheet.hours) if hour < start]
            found[day] = Sheet([sheet.hours[row] for row in kept], dict(sheet.columns), sheet.table[kept])
    return found


def _add(sheets: dict[int, Sheet], entries: Entries, edges: Array, is_real: bool) -> None:
    table, days = _by_hour(entries, edges), (edges[:-1] // DAY).astype(int)
    if entries.takes_off:
        held = hourly(sheets.values(), edges).get(entries.columns[0], np.zeros(1)).clip(0)
        table = np.outer(held / held.sum(), entries.sums[0]) if held.any() else table
    for day in np.unique(days).tolist():
        sheet = sheets.setdefault(day, Sheet())
        sheet.add(edges[:-1][days == day].tolist(), entries.columns, table[days == day])
        sheet.is_real |= is_real

"""Time zones, and the conversion of local clock times to Unix times."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import HOUR

QUARTER = 900.0  # in every time zone, clocks change and months begin on a quarter of an hour

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
# fmt: off
_ABBREVIATIONS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2,
    "EEST": 3, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5,
    "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}
# fmt: on


def parse_zone(written: object) -> tzinfo:
    """Parse a zone's name such as `Europe/Vienna`, or a fixed offset such as `UTC+01:00`."""
    text = str(written).strip()
    if _OFFSET.fullmatch(text) and (offset := marked_offset(text)) is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{text[:60]}' is not a time zone; write one such as Europe/Vienna or UTC+01:00") from None


def marked_offset(mark: str, zone: tzinfo | None = None) -> float | None:
    """The UTC offset in seconds of `+01:00` or `CST`. If `zone` uses the abbreviation, its meaning there is taken."""
    if match := _OFFSET.fullmatch(mark):
        seconds = int(match[2]) * HOUR + int(match[3] or 0) * 60
        return None if seconds > 14 * HOUR else -seconds if match[1] == "-" else seconds
    for moment in (datetime(2024, month, 15, tzinfo=zone or UTC) for month in (1, 7)):
        if moment.tzname() == mark.upper():
            return utc_offset(zone or UTC, moment.timestamp())
    hours = _ABBREVIATIONS.get(mark.upper())
    return None if hours is None else hours * HOUR


def show_time(utc: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(utc, zone):%Y-%m-%d %H:%M}"


def utc_offset(zone: tzinfo, utc: float) -> float:
    return (datetime.fromtimestamp(utc, zone).utcoffset() or timedelta()).total_seconds()


def standard_offset(zone: tzinfo, utc: float) -> float:
    """The UTC offset of standard (winter) time in that year, in either hemisphere."""
    year = datetime.fromtimestamp(utc, UTC).year
    return min(utc_offset(zone, datetime(year, month, 15, tzinfo=UTC).timestamp()) for month in (1, 7))


def from_wall_clock(wall: Array, zone: tzinfo, series: NDArray[np.intp]) -> tuple[Array, list[str]]:
    """Convert local times, in file order, to Unix times, with notes. Rows of one `series` must be in time order."""
    quarters, quarter = np.unique(wall // QUARTER, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(seconds=QUARTER * number) for number in quarters.tolist()]
    before, after = (
        np.array([(zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds() for moment in moments])
        for fold in (0, 1)
    )
    skipped, doubled = before < after, np.flatnonzero((before > after)[quarter])
    utc = wall - before[quarter]
    again = np.zeros(len(wall), dtype=bool)
    newest_first = np.count_nonzero(np.diff(wall) < 0) > np.count_nonzero(np.diff(wall) > 0)
    nights: dict[tuple[int, float], list[int]] = {}
    for row in doubled[:: -1 if newest_first else 1].tolist():
        nights.setdefault((series[row], wall[row] // 86400), []).append(row)
    for rows in nights.values():
        again[rows] = _second_pass(wall[rows])
    utc[again] = wall[again] - after[quarter[again]]

    runs_through_spring = np.isin(quarters[skipped] + (after - before)[skipped] / QUARTER, quarters).any()
    skips_in_spring = ((np.diff(before) > 0) & (np.diff(quarters) <= 8)).any()
    runs_through_autumn = len(doubled) and not again.any() and not skips_in_spring and _is_unbroken(wall, doubled[0])
    if runs_through_spring or runs_through_autumn:
        note = f"its clock does not follow the clock changes of {zone}, so it is read as standard time all year"
        return wall - standard_offset(zone, wall[0]), [note]
    note = "the hour that repeats when summer time ends is told apart by the order of the rows"
    return utc, [note] if again.any() else []


def _second_pass(wall: Array) -> Mask:
    """Which rows of autumn's repeated hour are its second pass: all after the clock steps back, or else duplicates."""
    steps = np.diff(wall, prepend=-np.inf)
    return np.cumsum(steps < 0) > 0 if (steps < 0).any() else steps == 0


def _is_unbroken(wall: Array, row: int) -> bool:
    """Whether the rows are evenly spaced, at most an hour apart, for three hours on each side of `row`."""
    near = np.unique(wall[np.abs(wall - wall[row]) <= 3 * HOUR])
    steps = np.diff(near)
    return bool(near[-1] - near[0] >= 5 * HOUR and steps.max() <= min(HOUR, 1.5 * steps.min()))

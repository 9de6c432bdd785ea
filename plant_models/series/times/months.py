"""Tables whose rows are whole months, such as `2027-01`, `01/2027`, `January 2027` or `Jan-27`."""

from __future__ import annotations

import re

import numpy as np

from plant_models.series.sheets import Row
from plant_models.series.times.stamps import readings
from plant_models.series.times.time_columns import has_date

_MONTH = re.compile(r"(\d{4})[-/M](\d\d)|(\d\d?)[-/](\d{4})|([^\W\d]{3,10})\.?[- /]'?(\d\d|\d{4})")
_ALONE = re.compile(rf"(?<![\d/-])(?:{_MONTH.pattern})(?![\d/-])")  # and not as a part of a whole date
_LONGEST = 100_000  # characters


def may_have_months(text: str) -> bool:
    return len(text) < _LONGEST and bool(_ALONE.search(text))


def _first_day(cell: str) -> int | None:
    if not (match := _MONTH.fullmatch(cell)):
        return None
    text = f"1 {match[5]} {match[6]}" if match[5] else f"{match[1] or match[4]}-{match[2] or match[3]}-01"
    return readings(text).get("dmy")


def with_first_days(rows: list[Row]) -> list[Row] | None:
    """The rows with each month written as its first day. None unless most rows have one, a month or so apart.

    So the subtotals in a log of days, and days written as `Jan-27`, are not taken for months.
    """
    for column in range(3):
        days = [_first_day(cells[column]) if column < len(cells) else None for _, cells in rows]
        known = [day for day in days if day is not None]
        if 2 * len(known) > len(rows) and len(set(known)) > 1 and np.median(np.diff(np.unique(known))) < 100:
            dated = [
                row if day is None else Row(row.line, [*row.cells[:column], _iso(day), *row.cells[column + 1 :]])
                for row, day in zip(rows, days, strict=True)
            ]
            return None if 2 * sum(any(map(has_date, cells[:30])) for _, cells in rows) > len(known) else dated
    return None


def _iso(day: int) -> str:
    return str(np.datetime64(day, "D"))

"""What yearly savings are worth. The capital is paid at the start, and each saving comes at its year's end."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate


def balances(capital: float, savings: Sequence[float], rate: float, years: int) -> list[float]:
    """The net present value after 0, 1, … `years` years. The last of `savings` repeats."""
    present = (savings[min(year, len(savings)) - 1] / (1 + rate) ** year for year in range(1, years + 1))
    return list(accumulate(present, initial=0.0 - capital))


def break_even(course: Sequence[float]) -> float | None:
    """The years after which `balances` stay at or above zero, going evenly within a year. None if they end below it."""
    if course[-1] < 0:
        return None
    last = max((year for year, balance in enumerate(course) if balance < 0), default=None)
    return 0.0 if last is None else last + course[last] / (course[last] - course[last + 1])

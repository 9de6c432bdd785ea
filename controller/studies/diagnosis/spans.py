"""Stretches of rows, and figures over them."""

from __future__ import annotations

import numpy as np

from plant_models.foundation.arrays import Array, Mask, Rows, runs
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.series.log import means


def covered(count: int, starts: Rows, ends: Rows) -> Mask:
    marks = np.zeros(count + 1, np.int32)
    np.add.at(marks, starts, 1)
    np.add.at(marks, ends, -1)
    return np.cumsum(marks[:-1]) > 0


def lasting(mask: Mask, least: float) -> Mask:
    """Keep only the runs of at least `least` true rows."""
    return covered(len(mask), *runs(mask, least))


def mostly(mask: Mask, rows: float, share: float) -> Mask:
    """The true rows of each window of `rows` in which at least `share` are true."""
    width = max(round(rows), 1)
    totals = np.concatenate([[0], np.cumsum(mask)])
    starts = np.flatnonzero(totals[width:] - totals[:-width] >= share * width)
    return mask & covered(len(mask), starts, starts + width)


def longest(mask: Mask) -> tuple[int, int]:
    starts, ends = runs(mask)
    best = int(np.argmax(ends - starts))
    return int(starts[best]), int(ends[best])


def in_blocks(values: Array, rows: float) -> Array:
    """The mean of each block of `rows`."""
    cells = np.arange(len(values)) // max(round(rows), 1)
    return means(cells, values, int(cells[-1]) + 1)


def middle(values: Array) -> float:
    """The median of the readings, or NaN."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else float("nan")


def spread(values: Array) -> float:
    """The greatest reading minus the least."""
    known = values[~np.isnan(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def show_time(seconds: float) -> str:
    if seconds >= 2 * DAY:
        return f"{seconds / DAY:.1f}".removesuffix(".0") + " days"
    if seconds >= HOUR:
        return f"{seconds / HOUR:.1f}".removesuffix(".0") + " h"
    return f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"

"""What a mean hides: the modes that were not the commonest, and the scans with no good value.

A table of sightings has three columns: a time, the place of a series, and a mode's code or `NO_VALUE`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.history.samples import Rows
from plant_models.foundation.arrays import Array

NO_VALUE = -1.0
NONE = np.empty((0, 3))
_A_NUMBER = -2.0


def sightings(rows: Rows, names: Sequence[int], first_place: int = 0) -> Array:
    """Both ends of each run of one mode, or of no value. A run that a period's mean hides has an end in that period.

    `names` are the columns of text, and the series are numbered from `first_place`.
    """
    states = np.full(rows.mean.shape, _A_NUMBER)
    states[:, names] = rows.mean[:, names]
    states[rows.count == 0] = NO_VALUE
    changes = np.diff(states, axis=0, prepend=np.nan, append=np.nan) != 0
    row, place = np.nonzero((changes[:-1] | changes[1:]) & (states != _A_NUMBER))
    return np.column_stack([rows.time[row], place + first_place, states[row, place]])


def extremes(rows: Rows, names: Sequence[int]) -> Array:
    """The lowest and the highest code of each mixed row. They are all that a chunk with no sightings still knows."""
    row, which = np.nonzero(rows.low[:, names] < rows.high[:, names])
    place = np.array(names, int)[which]
    return np.concatenate([np.column_stack([rows.time[row], place, end[row, place]]) for end in (rows.low, rows.high)])


def once_each(tables: Sequence[Array], period: float) -> Array:
    """Join tables, and keep one sighting of each kind in each `period` seconds."""
    table = np.concatenate([NONE, *tables])
    keys = np.column_stack([table[:, 0] // period, table[:, 2], table[:, 1]])
    order = np.lexsort(keys.T)
    kept: Array = table[order[np.diff(keys[order], axis=0, prepend=np.nan).any(axis=1)]]
    return kept


def rows_of(table: Array, rows: Rows) -> list[int]:
    """The index of the row that covers each sighting."""
    found: list[int] = np.maximum(np.searchsorted(rows.time, table[:, 0], side="right") - 1, 0).tolist()
    return found

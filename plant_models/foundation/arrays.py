"""The array types, runs of true rows, and the filling of gaps."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]


def runs(mask: Mask, least: float = 1) -> tuple[Rows, Rows]:
    """The first row of each run of at least `least` true rows, and the row after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    long = ends - starts >= least
    return starts[long], ends[long]


def slices(mask: Mask) -> list[slice]:
    """A slice for each run of true rows."""
    return [slice(int(start), int(end)) for start, end in zip(*runs(mask), strict=True)]


def bridged(values: Array, otherwise: float = 0.0) -> Array:
    """Fill the gaps by linear interpolation, or with `otherwise` if no value is known."""
    rows, known = np.arange(len(values)), np.isfinite(values)
    return np.asarray(np.interp(rows, rows[known], values[known])) if known.any() else np.full(len(rows), otherwise)

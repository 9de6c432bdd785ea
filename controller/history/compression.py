"""Lossless compression for a table of floats.

A plant's values repeat and change in small steps. So the distinct values are sorted into one list, and each column is
stored as differences between indices into it. The bytes are then grouped by significance, which suits zlib.
"""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_models.foundation.arrays import Array

_HEAD = struct.Struct("<III")


def _planes(numbers: NDArray[Any]) -> bytes:
    return numbers.view(np.uint8).reshape(-1, numbers.itemsize).T.tobytes()


def _from_planes(data: bytes, kind: str) -> NDArray[Any]:
    return np.frombuffer(data, np.uint8).reshape(np.dtype(kind).itemsize, -1).T.copy().view(kind).ravel()


def _step_type(distinct: int) -> str:
    return "<i2" if distinct < 2**14 else "<i4"


def pack(table: Array) -> bytes:
    distinct, places = np.unique(table.T.ravel().view(np.uint64), return_inverse=True)
    gaps = np.diff(distinct, prepend=np.uint64(0)).astype("<u8")
    steps = np.diff(places, prepend=0)
    folded = ((steps << 1) ^ (steps >> 63)).astype(_step_type(len(distinct)))  # 0, -1, 1, -2 become 0, 1, 2, 3
    squeezer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    head = _HEAD.pack(*table.shape, len(distinct))
    return squeezer.compress(head + _planes(gaps) + _planes(folded)) + squeezer.flush()


def unpack(packed: bytes) -> Array:
    """Raises `zlib.error` if the bytes fail their checksum."""
    data = zlib.decompress(packed)
    rows, columns, count = _HEAD.unpack_from(data)
    middle = _HEAD.size + 8 * count
    distinct = _from_planes(data[_HEAD.size : middle], "<u8").cumsum(dtype=np.uint64).view(np.float64)
    folded = _from_planes(data[middle:], _step_type(count))
    table: Array = distinct[((folded >> 1) ^ -(folded & 1)).cumsum()]
    return table.reshape(columns, rows).T

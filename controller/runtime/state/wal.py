"""Finds damage in SQLite's write-ahead log.

SQLite takes the first bad frame for the end of the log, and drops the commits after it without an error.
The format is at https://www.sqlite.org/fileformat.html#the_write_ahead_log.
"""

from __future__ import annotations

import struct
from pathlib import Path

_HEADER = struct.Struct(">I4xI4x8s2I")  # magic number, page size, salt, checksum
_FRAME = struct.Struct(">4xI8s2I")  # not zero in a commit, salt, checksum; a page follows
_BYTE_ORDERS = {0x377F0682: "<", 0x377F0683: ">"}


def is_log_damaged(path: Path) -> bool:
    """Whether a commit follows a bad frame. A kill can tear only the log's last frame."""
    try:
        log = path.read_bytes()
    except FileNotFoundError:
        return False
    if len(log) <= _HEADER.size:
        return False
    magic, page_size, salt, *checksum = _HEADER.unpack_from(log)
    order = _BYTE_ORDERS.get(magic)
    if order is None or checksum != _add_up(log[: _HEADER.size - 8], order, [0, 0]):
        return True
    size, has_ended = _FRAME.size + page_size, False
    for start in range(_HEADER.size, len(log) - size + 1, size):
        commits, frame_salt, *stored = _FRAME.unpack_from(log, start)
        is_current = frame_salt == salt  # the file is used again, so older frames lie beyond the end
        if not has_ended:
            checksum = _add_up(log[start : start + 8] + log[start + _FRAME.size : start + size], order, checksum)
            has_ended = not is_current or checksum != stored
        elif is_current and commits:
            return True
    return False


def _add_up(data: bytes, order: str, checksum: list[int]) -> list[int]:
    first, second = checksum
    for even, odd in struct.iter_unpack(f"{order}2I", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return [first, second]

"""Finds complete replies in a stream of bytes, and skips noise and broken frames."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pymodbus.framer import FramerRTU

EXCEPTION = 0x80


class Frame(NamedTuple):
    """One reply. `body` begins with the function code. `number` is the transaction id, or 0 under RTU."""

    unit: int
    number: int
    body: bytes


def tcp_frames(data: bytes) -> tuple[list[Frame], int]:
    """The complete frames in `data`, and how many bytes were consumed."""
    frames, at = [], 0
    while at + 8 <= len(data):
        length = data[at + 5]
        if data[at + 2 : at + 5] != b"\0\0\0" or length < 3:
            at += 1
            continue
        if (end := at + 6 + length) > len(data):
            break
        frames.append(Frame(data[at + 6], data[at] << 8 | data[at + 1], data[at + 7 : end]))
        at = end
    return frames, at


def rtu_frames(data: bytes, expected: Callable[[int, bytes], bool]) -> tuple[list[Frame], int]:
    """The frames with a good checksum whose unit and first bytes are `expected`, and how many bytes were consumed."""
    frames, at = [], 0
    while at + 5 <= len(data):
        if expected(data[at], data[at + 1 : at + 6]):
            function = data[at + 1]
            end = at + (5 if function & EXCEPTION else 5 + data[at + 2] if function <= 4 else 8)
            if end > len(data):
                break
            if _is_sound(data[at:end]):
                frames.append(Frame(data[at], 0, data[at + 1 : end - 2]))
                at = end
                continue
        at += 1
    return frames, at


def _is_sound(frame: bytes) -> bool:
    return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))


def fits(body: bytes, shape: bytes) -> bool:
    """Whether this reply, or beginning of one, could answer a request whose reply begins with `shape`."""
    return shape.startswith(body[: len(shape)]) or body[0] == shape[0] | EXCEPTION

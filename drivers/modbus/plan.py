"""Groups a device's points into blocks of registers, each of which is read in one request."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

from drivers.modbus.addresses import BIT_TABLES, Register, addresses_of
from drivers.modbus.codec import block_decoder
from drivers.points import Device, Point

_BITS_PER_REGISTER = 16
_MISSES_THAT_DISPROVE = 3


class Block:
    """Points of one table that are read in one request, in address order, and how the device has answered so far.

    If a block is `proven`, the device answers it, so a missing reply is blamed on the line. Otherwise `silences` counts
    how often the device ignored it while answering other requests. `ever_answered` means that its addresses exist, or
    once did.
    """

    def __init__(self, points: Sequence[Point], ever_answered: bool = False) -> None:
        self.points = points
        self.ever_answered = ever_answered
        first = Register.of(points[0])
        self.span = first.table, first.address, max(addresses_of(point).stop for point in points) - first.address
        self.decode = block_decoder(points, first.address)
        self.proven = False
        self.silences = 0
        self.refusals = 0
        self._misses = 0
        self.skip_until = -math.inf
        self.keep_whole_until = -math.inf

    def note_answer(self) -> None:
        self.proven = self.ever_answered = True
        self.silences = self.refusals = self._misses = 0

    def note_miss(self) -> None:
        """Record a missing reply that is blamed on the line, and so does not count among the `silences`.

        After a few the block is no longer `proven`, since the device may have lost the module that holds it.
        """
        self._misses += 1
        self.proven &= self._misses < _MISSES_THAT_DISPROVE

    def halves(self) -> list[Block]:
        """Split at the widest gap, or else in the middle. Points that share registers stay together."""
        cuts, end = [], 0
        for index, own in enumerate(map(addresses_of, self.points)):
            if index and own.start >= end:
                cuts.append((own.start - end, -abs(2 * index - len(self.points)), index))
            end = max(end, own.stop)
        if not cuts:
            return []
        *_, cut = max(cuts)
        return [Block(points, self.ever_answered) for points in (self.points[:cut], self.points[cut:])]


def is_written_multiple(point: Point) -> bool:
    """Whether the point is written with function 15 or 16, which take several coils or registers."""
    return Register.of(point).write_multiple or point.width > 1


def plan_blocks(points: Sequence[Point], device: Device) -> list[Block]:
    """Group the points into as few blocks as the device's `max_gap` and `max_block` allow."""
    blocks = []
    in_order = sorted(points, key=lambda point: (Register.of(point).table, Register.of(point).address))
    for table, group in groupby(in_order, key=lambda point: Register.of(point).table):
        per_register = _BITS_PER_REGISTER if table in BIT_TABLES else 1
        run: list[Point] = []
        end = 0
        for point in group:
            own = addresses_of(point)
            too_far = own.start - end > device.max_gap * per_register
            if run and (too_far or own.stop - Register.of(run[0]).address > device.max_block * per_register):
                blocks.append(Block(run))
                run = []
            run.append(point)
            end = max(end, own.stop)
        blocks.append(Block(run))
    return blocks

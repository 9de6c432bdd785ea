"""The queue of one link's writes, which shares the link's time between them and the reads."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from drivers.points import Point
from drivers.readings import Rank, Write


def _key(write: Write) -> object:
    return write if write.once else write.point.slot


class WriteQueue:
    """Writes by rank. They go freely while no read is due, and may delay a due round of reads only for a limited time.

    `round_time` is how long a round of reads takes. `shelf_life` is how long the shortest-lived reading stays good.
    """

    def __init__(self) -> None:
        self.round_time = 0.0
        self.shelf_life = math.inf
        self._waiting: dict[Rank, dict[object, Write]] = {rank: {} for rank in Rank}
        self._spent: dict[bool, float] = {}  # seconds since the round fell due: on heartbeats (True), and on others
        self._last_rank = Rank.ORDINARY

    def __bool__(self) -> bool:
        return any(self._waiting.values())

    def add(self, write: Write) -> None:
        """Queue a write. It takes the position of an older one of its point and rank, so that no output is starved."""
        key = _key(write)
        for rank, waiting in self._waiting.items():
            if rank != write.rank:
                waiting.pop(key, None)
        self._waiting[write.rank][key] = write

    def first(self, reads_are_due: bool) -> Write | None:
        """The next write to send, or None if the reads must go first."""
        ranks = [rank for rank, waiting in self._waiting.items() if waiting]
        if ranks[:2] == [Rank.INTERLOCK, Rank.HEARTBEAT] and self._last_rank == Rank.INTERLOCK:
            ranks[:2] = Rank.HEARTBEAT, Rank.INTERLOCK  # they take turns, so that neither holds the other up
        rank = next((rank for rank in ranks if not reads_are_due or self._has_time(rank)), None)
        return None if rank is None else next(iter(self._waiting[rank].values()))

    def like(self, first: Write) -> Iterator[Write]:
        """`first`, and the later writes of its rank and device. A write that is sent `once` goes alone."""
        waiting = self._waiting[first.rank].values()
        alike = (write for write in waiting if write.point.device == first.point.device and not write.once)
        return iter([first]) if first.once else alike

    def _has_time(self, rank: Rank) -> bool:
        """Whether writes of this rank may delay the round further. One heartbeat and one other request always may."""
        spare = (self.shelf_life - self.round_time) / 2
        share = min(self.round_time, spare) if rank == Rank.ORDINARY else max(spare, self.round_time / 4)
        return (rank == Rank.HEARTBEAT) not in self._spent or sum(self._spent.values()) < share

    def take(self, writes: list[Write]) -> None:
        self._last_rank = writes[0].rank
        for write in writes:
            del self._waiting[write.rank][_key(write)]

    def spend(self, rank: Rank, seconds: float) -> None:
        beat = rank == Rank.HEARTBEAT
        self._spent[beat] = self._spent.get(beat, 0.0) + seconds

    def end_round(self, round_time: float) -> None:
        self.round_time, self._spent = round_time, {}

    def carry_over(self, successors: Mapping[Point, Point]) -> None:
        """After a reload, keep only the writes whose points are still written in the same way."""
        waiting, self._waiting = self._waiting, {rank: {} for rank in Rank}
        for write in (write for ranked in waiting.values() for write in ranked.values()):
            if write.point in successors:
                write.point = successors[write.point]
                self.add(write)

"""What a replay needs beside the readings: the scan's state, what people changed, and when writes landed."""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal, NamedTuple

from controller.scan.adjustable import adjustables
from controller.scan.events import Event
from controller.scan.scan import Scan

_STATE_EVERY = 3600.0


class Mark(NamedTuple):
    """What held, or happened, before the scan in `row` of its batch.

    A run or a reload has a `start` with the state that it took up. A `state` is for a replay that begins later.
    It comes twice in a row, because the first scan from a saved state integrates nothing.
    """

    row: int
    kind: Literal["start", "state", "override", "adjust", "acknowledge", "stop", "landing"]
    subject: str = ""
    data: Any = None


class Journal:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._marks = [Mark(0, "start", "shadow" if scan.shadow else "", scan.restored)]
        self._stopping = False
        self._state_at: float | None = None
        self._states_owed = 0

    def scanned(self, row: int) -> None:
        scan = self._scan
        if scan.stopping and not self._stopping:
            self._stopping = True
            self._marks.append(Mark(row, "stop"))
        self._marks += [Mark(row, "landing", name, rest) for name, *rest in scan.landings]
        if self._state_at is None:
            self._state_at = scan.tick.now
        elif scan.tick.now - self._state_at >= _STATE_EVERY:
            self._state_at, self._states_owed = scan.tick.now, 2
        if self._states_owed:
            self._states_owed -= 1
            self._marks.append(Mark(row + 1, "state", "shadow" if scan.shadow else "", scan.snapshot(complete=True)))

    def noted(self, row: int, event: Event) -> None:
        name = event.subject
        if event.kind == "override" and (output := self._scan.outputs.get(name)):
            self._marks.append(Mark(row, "override", name, output.override and asdict(output.override)))
        elif event.kind == "adjust" and (found := adjustables(self._scan.program).get(name)):
            self._marks.append(Mark(row, "adjust", name, found[1].adjustment))
        elif event.kind == "acknowledge":
            self._marks.append(Mark(row, "acknowledge", name))

    def take(self, rows: int) -> list[Mark]:
        """Those of a batch of so many rows. What came after its last scan belongs to the next."""
        taken = [mark for mark in self._marks if mark.row < rows]
        self._marks = [mark._replace(row=0) for mark in self._marks if mark.row >= rows]
        return taken


def pack_marks(marks: Sequence[Mark]) -> bytes:
    return zlib.compress(json.dumps(marks, default=lambda other: None).encode())


def unpack_marks(packed: bytes) -> list[Mark]:
    return [Mark(*mark) for mark in json.loads(zlib.decompress(packed))]

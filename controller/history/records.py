"""The records that pass from the scan to the history's file."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from controller.history.layout import Layout
from controller.scan.events import Event
from plant_models.foundation.arrays import Array


def _new_key() -> str:
    return secrets.token_hex(8)


@dataclass
class Era:
    """A period that ends when an unset clock gets set. Adding `shift` then corrects its times before 2023."""

    key: str = field(default_factory=_new_key)
    shift: float = 0.0


@dataclass
class Stretch:
    """A run of scans with one layout, no gap and no jump of the clock.

    `follows` is the key of the previous stretch, if no gap lies between. Text, such as a mode, is stored as its index
    in `words`. An emulated plant `rewinds` its clock at each start, which hides earlier records of later times.
    """

    layout: Layout
    era: Era
    follows: str = ""
    rewinds: bool = False
    words: list[str] = field(default_factory=list)
    key: str = field(default_factory=_new_key)


class Mark(NamedTuple):
    """Something that a replay needs beside the readings. It applies before the scan in `row` of its batch.

    A `start` holds the state with which a run or a reload began. A `state` is saved hourly, so that a replay can begin
    later. It is saved for two scans in a row, because the first scan after a restore integrates nothing.
    """

    row: int
    kind: Literal["start", "state", "override", "adjust", "stay", "acknowledge", "stop", "landing"]
    subject: str = ""
    data: Any = None


class Batch(NamedTuple):
    """A row for each scan. The columns of `times` are the tick's `utc`, `now` and `dt`."""

    stretch: Stretch
    times: Array
    values: Array
    marks: Sequence[Mark] = ()


class Entry(NamedTuple):
    id: int
    era: Era
    event: Event

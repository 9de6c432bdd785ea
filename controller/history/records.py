"""What passes from the scan to the disk."""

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
    """Lasts until a clock that was not set is set. `shift` then puts its times before 2023 right."""

    key: str = field(default_factory=_new_key)
    shift: float = 0.0


@dataclass
class Stretch:
    """Scans with one layout, no gap and no jump of the clock. It `follows` another if there is no gap between them.

    A name, such as a mode, is recorded as its place in `words`.
    One that `rewinds` is of an emulated plant, whose former future no longer counts.
    """

    layout: Layout
    era: Era
    follows: str = ""
    rewinds: bool = False
    words: list[str] = field(default_factory=list)
    key: str = field(default_factory=_new_key)


class Mark(NamedTuple):
    """What held, or happened, before the scan in `row` of its batch.

    A run or a reload has a `start` with the state that it took up. A `state` is for a replay that begins later.
    It comes twice in a row, because the first scan from a saved state integrates nothing.
    """

    row: int
    kind: Literal["start", "state", "override", "adjust", "acknowledge", "stop", "landing"]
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

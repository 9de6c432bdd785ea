"""Turns the arguments of `stoker compare` into the runs of each column."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from controller.site.examples import examples, find_site
from controller.site.reading.document import BASE, Change, Scenario

_MOST_DAYS = 366


@dataclass(frozen=True)
class Variant:
    """A site file with changes: one run."""

    path: Path
    changes: Sequence[Change]


def other_site(column: str, scenarios: Collection[str]) -> str | None:
    """The other site that a column names, if any. A scenario wins over an example of the same name."""
    for name in (column, column.partition("+")[0].strip()):
        if name in (BASE, *scenarios):
            return None
        if name in examples() or Path(name).suffix in (".yaml", ".yml") or "/" in name:
            return name
    return None


def variant(column: str, path: Path, scenarios: Collection[str], day: str | None, shared: Sequence[Change]) -> Variant:
    """One column's run. The day's scenarios apply first, then the column's, then the changes that all share."""
    site = other_site(column, scenarios)
    own = column if site is None else column.strip().removeprefix(site)
    changes = [Scenario(text.strip()) for text in (day or "", own) if text.strip()]
    return Variant(path if site is None else find_site(site), [*changes, *shared])


def run_name(column: str, day: str | None) -> str:
    return column if day is None else f"{column}, {day}"


def parse_days(texts: Sequence[str]) -> Mapping[str, float]:
    """Read each `SCENARIO=COUNT`."""
    counts: dict[str, float] = {}
    for text in texts:
        name, _, number = (part.strip() for part in text.rpartition("="))
        try:
            count = float(number)
        except ValueError:
            count = math.nan
        if not name or not count > 0:
            raise ValueError(f"--days {text}: write a scenario and its days in a year, such as typical-winter=151")
        if name in counts:
            raise ValueError(f"--days: {name} is given twice; remove one")
        counts[name] = count
    if sum(counts.values()) > _MOST_DAYS:
        raise ValueError(f"--days: these add up to {sum(counts.values()):g}, but a year has {_MOST_DAYS} at most")
    return counts

"""The record of the point-to-point check: one line of JSON for each result, kept for good in the state folder."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from controller.runtime.state.folder import Mode, reclaim, replace_file
from controller.site.site import Site
from drivers.points import Point

FILE_NAME = "point-checks.jsonl"
Result = Literal["pass", "fail", "skip"]
Shown = bool | float | str | None
"""A value in the `unit` of its check, or None where there was no good one."""


class _Entry(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


class OutputTest(_Entry):
    """One test value of an output, and how the output stood when that test ended."""

    asked: Shown
    command: Shown
    """What passed the interlocks and the guards."""
    read_back: Shown
    """Null if the output cannot be read."""
    proof: bool | None = None
    """Whether its `proof` held. Null if it has none."""
    held_back: str = ""
    """Why the equipment was not given what was asked."""
    time: AwareDatetime | None = None


class PointCheck(_Entry):
    """One result. Stoker itself fills in all but `result`, `note` and `reference`."""

    format: Literal[1] = 1
    point: str
    result: Result
    who: str
    time: AwareDatetime
    note: str = ""
    mode: Mode
    """Only a `live` check is one of the real plant."""
    unit: str = ""
    """The unit of every value here: the point's own at that time."""
    reading: Shown = None
    problem: str = ""
    """Why there was no good reading."""
    reference: Shown = None
    """What the engineer's own instrument showed."""
    command: Shown = None
    """An output's command at that time."""
    tests: list[OutputTest] = []
    wiring: str
    """A fingerprint of the point's address and scaling."""


class Standing(NamedTuple):
    """A point's latest check. It is `outdated` if the point's address or scaling has changed since."""

    check: PointCheck
    outdated: bool


class CheckRecord(NamedTuple):
    """Every result in the order given, and the number of lines that are damaged or from a later Stoker."""

    checks: list[PointCheck]
    unreadable: int = 0

    def standing(self, site: Site, mode: Mode = "live") -> dict[str, Standing | None]:
        """The latest check in this `mode` of each point that is to be checked, device by device.

        A skip does not replace a pass or a fail of the same wiring.
        """
        latest: dict[str, PointCheck] = {}
        for check in (check for check in self.checks if check.mode == mode):
            before = latest.get(check.point)
            if check.result != "skip" or not before or before.result == "skip" or before.wiring != check.wiring:
                latest[check.point] = check
        return {
            name: Standing(latest[name], latest[name].wiring != wiring) if name in latest else None
            for name, wiring in wirings(site).items()
        }


def wiring_of(site: Site, point: Point) -> str:
    """The fingerprint of a point's address and scaling."""
    device = next(device for device in site.devices if device.name == point.device)
    return hashlib.sha256(f"{device.place_of(point)} {point.encoding}".encode()).hexdigest()[:16]


def wirings(site: Site) -> dict[str, str]:
    """The points to be checked, each with its fingerprint. Heartbeats and the like are left out."""
    return {name: wiring_of(site, point) for name, point in site.points.items() if name not in site.inventory.reserved}


def _lines(folder: Path) -> list[str]:
    try:
        text = (folder / FILE_NAME).read_text(encoding="utf-8-sig", errors="replace")
    except FileNotFoundError:
        return []
    return [line for line in text.split("\n") if line.strip()]


def read_checks(folder: Path) -> CheckRecord:
    """Read a state folder's record, also while Stoker runs. It is empty if there is none. Raises `OSError`."""
    lines, checks = _lines(folder), []
    for line in lines:
        try:
            checks.append(PointCheck.model_validate_json(line))
        except ValidationError:
            continue
    return CheckRecord(checks, len(lines) - len(checks))


def append_check(folder: Path, check: PointCheck) -> None:
    """Add a result, and return once it is on the disk. Unreadable lines are kept. Raises `OSError`."""
    reclaim(folder)
    replace_file(folder / FILE_NAME, "\n".join([*_lines(folder), check.model_dump_json()]))

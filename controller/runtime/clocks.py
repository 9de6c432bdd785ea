"""Where a supervisor's time comes from, and how it is carried across a restart."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from drivers.emulator.emulator import Emulator

CLOCK_WAS_SET = 1.7e9  # a Unix time before this is a box that has not found the time yet


class Clock(Protocol):
    speed: float

    def elapsed(self) -> float:
        """Seconds since the run began. It never goes back."""

    def utc(self) -> float: ...


class WallClock:
    """Real time or, from a given `start`, real time sped up."""

    def __init__(self, speed: float = 1.0, start: float | None = None) -> None:
        self.speed = speed
        self._start = start
        self._began = time.monotonic()

    def elapsed(self) -> float:
        return (time.monotonic() - self._began) * self.speed

    def utc(self) -> float:
        return time.time() if self._start is None else self._start + self.elapsed()


@dataclass
class PlantClock:
    """The time of a plant that is emulated in this process."""

    emulator: Emulator
    speed: float

    def elapsed(self) -> float:
        return self.emulator.elapsed

    def utc(self) -> float:
        return self.emulator.plant.time


class LockstepClock:
    """The time that a simulator announces. Once it is `release`d it goes on at the pace of the wall clock."""

    speed = 1.0

    def __init__(self) -> None:
        self._utc: float | None = None
        self._elapsed = 0.0
        self._released_at: float | None = None

    def set(self, utc: float) -> None:
        if self._utc is not None:
            self._elapsed += max(0.0, utc - self._utc)
        self._utc = utc

    def release(self) -> None:
        self._released_at = time.monotonic()

    def _since_release(self) -> float:
        return 0.0 if self._released_at is None else time.monotonic() - self._released_at

    def elapsed(self) -> float:
        return self._elapsed + self._since_release()

    def utc(self) -> float:
        return time.time() if self._utc is None else self._utc + self._since_release()


def machine_time() -> dict[str, Any]:
    """What this machine knows of the time, for saving."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        boot = None
    return {"boot": boot, "uptime": time.monotonic(), "utc": time.time()}


def downtime(before: dict[str, Any], after: dict[str, Any]) -> tuple[float, float]:
    """The time between two `machine_time`s: what has certainly passed, and what probably has.

    Within one boot both are known exactly, whatever the wall clock did. Across a reboot only the
    new uptime is certain, and the wall clock is believed if it was set on both sides.
    """
    if before["boot"] is not None and before["boot"] == after["boot"]:
        passed = max(0.0, after["uptime"] - before["uptime"])
        return passed, passed
    by_wall = max(0.0, after["utc"] - before["utc"]) if min(before["utc"], after["utc"]) > CLOCK_WAS_SET else 0.0
    certain = by_wall if before["boot"] is None else after["uptime"]
    return certain, max(certain, by_wall)

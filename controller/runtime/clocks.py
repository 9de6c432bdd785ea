"""The supervisor's clocks, and the downtime across a restart."""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from drivers.emulator.emulator import Emulator

CLOCK_WAS_SET = 1.7e9  # an earlier Unix time means that the machine's clock has not been set yet


class Clock(Protocol):
    speed: float

    def elapsed(self) -> float:
        """Seconds since the run began. It never goes back."""

    def utc(self) -> float: ...


class WallClock:
    """Real time. With a `start`, time runs from there at `speed` times real time."""

    def __init__(self, speed: float = 1.0, start: float | None = None) -> None:
        self.speed = speed
        self.start = start
        self._began = time.monotonic()

    def elapsed(self) -> float:
        return (time.monotonic() - self._began) * self.speed

    def utc(self) -> float:
        return time.time() if self.start is None else self.start + self.elapsed()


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
    """The time that a simulator announces. After `release`, it runs on at the rate of the wall clock."""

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


def is_simulated(clock: Clock) -> bool:
    """Whether the date is a simulated plant's, and not the computer's."""
    return isinstance(clock, PlantClock | LockstepClock) or (isinstance(clock, WallClock) and clock.start is not None)


def machine_time() -> dict[str, Any]:
    """The machine's boot id, uptime and wall clock, to be saved for `downtime`."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        boot = None
    return {"boot": boot, "uptime": time.monotonic(), "utc": time.time()}


def downtime(before: dict[str, Any], after: dict[str, Any]) -> tuple[float, float]:
    """The seconds between two `machine_time`s, as (certain, probable).

    Within one boot both are exact, whatever the wall clock did. Across a reboot only the new uptime is certain, and the
    wall clock gives the probable time if it was set both before and after.
    """
    if before["boot"] is not None and before["boot"] == after["boot"]:
        passed = max(0.0, after["uptime"] - before["uptime"])
        return passed, passed
    by_wall = max(0.0, after["utc"] - before["utc"]) if min(before["utc"], after["utc"]) > CLOCK_WAS_SET else 0.0
    certain = by_wall if before["boot"] is None else after["uptime"]
    return certain, max(certain, by_wall)

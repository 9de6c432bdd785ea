"""What follows a running supervisor: its history, its webhook, its service manager."""

from __future__ import annotations

from controller.scan.alarms import Cause
from controller.scan.events import Event


class Watcher:
    """All of these are called on the scan's event loop, and must not hold it up."""

    async def start(self) -> None:
        """Before the first scan."""

    def scanned(self) -> None:
        """After each scan and its events. After a reload, the supervisor has another `site` and `scan`."""

    def noted(self, event: Event) -> None:
        """The event is stamped, and its text has no secrets."""

    async def flush(self) -> bool:
        """Called before a person's change is answered. Returns whether what was noted has reached the disk."""
        return True

    def causes(self) -> dict[str, Cause]:
        """Its own alarms."""
        return {}

    async def close(self) -> None:
        """After the outputs have been left as `on_stop` says."""

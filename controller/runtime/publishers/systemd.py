"""Reports the supervisor's state to systemd by sd_notify(3). Without `NOTIFY_SOCKET` it does nothing."""

from __future__ import annotations

import logging
import math
import os
import socket
import time
from pathlib import Path

from controller.runtime.log_lines import printable
from controller.runtime.supervisor import Supervisor, Watcher

log = logging.getLogger(__name__)

_MICRO = 1_000_000
_LONGEST_GAP = 1.0
_MISSED_SCANS = 3
_MORE_TIME = 60.0
_LONGEST_STATUS = 500


def _watchdog_time() -> float:
    """The unit's `WatchdogSec`, or 0 if it has none or it is meant for another process."""
    micros, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    return int(micros) / _MICRO if micros.isdecimal() and os.environ.get("WATCHDOG_PID", own) == own else 0.0


class ServiceManager(Watcher):
    """Notifies systemd. Only a finished scan feeds the watchdog or extends a timeout, so a hang is detected."""

    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor, self._site = supervisor, supervisor.site
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket: socket.socket | None = None
        self._watchdog = _watchdog_time()
        self._gap = min(_LONGEST_GAP, self._watchdog / 4 or _LONGEST_GAP)
        self._sent_at = -math.inf
        self._sent_facts: dict[str, str] = {"watchdog": f"WATCHDOG_USEC={round(self._watchdog * _MICRO)}"}
        self._complained = False

    async def start(self) -> None:
        if self._address:
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
            self._send({"status": "STATUS=Reading the devices"})

    def scanned(self) -> None:
        if self._socket is None:
            return
        supervisor, now = self._supervisor, time.monotonic()
        if supervisor.stopping:
            if now - self._sent_at >= self._gap or self._sent_facts.get("phase") != "STOPPING=1":
                self._notify("STOPPING=1", "Stopping: leaving the outputs safe", wants_time=True)
        elif supervisor.site is not self._site:
            self._site = supervisor.site
            self._notify("RELOADING=1", "Reloading")
            self._notify("READY=1", self._status())
        elif now - self._sent_at >= self._gap:
            if any(output.retiring for output in supervisor.scan.outputs.values()):
                self._notify("RELOADING=1", "Reloading: making the outputs that have gone safe", wants_time=True)
            else:
                self._notify("READY=1", self._status())

    async def close(self) -> None:
        if self._socket:
            self._send({"phase": "STOPPING=1", "status": "STATUS=Stopped"})
            self._socket.close()
            self._socket = None

    def _status(self) -> str:
        supervisor, site = self._supervisor, self._site
        devices, alarms = len(site.devices), len(supervisor.scan.alarms.standing())
        up = devices - len(supervisor.bus.readings.down)
        status = f"{site.name} ({supervisor.mode}): {up} of {devices} devices up, {alarms} alarm{'s' * (alarms != 1)}"
        return f"{status}; {supervisor.reload_trouble}" if supervisor.reload_trouble else status

    def _notify(self, phase: str, status: str, wants_time: bool = False) -> None:
        site, self._sent_at = self._site, time.monotonic()
        # Allow for a slow scan and for devices' timeouts, so that systemd does not take them for a hang.
        longest = site.keys.scan / self._supervisor.pace.clock.speed + max(device.timeout for device in site.devices)
        needed = _MISSED_SCANS * longest
        facts = {"phase": phase, "status": f"STATUS={printable(site.scrub(status))[:_LONGEST_STATUS]}"}
        lines = []
        if self._watchdog:
            facts["watchdog"] = f"WATCHDOG_USEC={round(max(self._watchdog, needed) * _MICRO)}"
            lines.append("WATCHDOG=1")
        if wants_time:
            lines.append(f"EXTEND_TIMEOUT_USEC={round(max(_MORE_TIME, needed) * _MICRO)}")
        if phase == "RELOADING=1" and self._sent_facts.get("phase") != phase:
            lines.append(f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        self._send(facts, *lines)

    def _send(self, facts: dict[str, str], *lines: str) -> None:
        """Send `lines`, and the `facts` that have changed. A fact that fails to send is retried next time."""
        news = [line for key, line in facts.items() if self._sent_facts.get(key) != line]
        try:
            if self._socket and (news or lines):
                self._socket.sendto("\n".join([*news, *lines]).encode(errors="replace"), self._address)
        except OSError as error:
            if not self._complained:
                log.warning("cannot reach systemd at NOTIFY_SOCKET: %s", error.strerror or error)
            self._complained = True
        else:
            self._sent_facts |= facts
            self._complained = False

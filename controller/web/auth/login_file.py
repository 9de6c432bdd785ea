"""Keeps the logins in the state folder, so that they survive a restart. The file holds nothing that can log in."""

from __future__ import annotations

import asyncio
import json
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from controller.runtime.clocks import downtime, machine_time
from controller.runtime.state.folder import replace_file
from controller.web.auth.sessions import Sessions

log = logging.getLogger(__name__)

LOGINS_FILE = "logins.json"
_FORMAT = 1
_LARGEST_FILE = 8 * 2**20
_SAVE_INTERVAL = 3600.0
_LONGEST_WAIT = 5.0


class LoginFile:
    """Restores `sessions` from the folder, and saves them from a thread."""

    def __init__(self, folder: Path, sessions: Sessions) -> None:
        self._path = folder / LOGINS_FILE
        self._sessions = sessions
        self._disk = ThreadPoolExecutor(1, "logins")
        self._saved_at = time.monotonic()
        self._has_unsaved_use = False
        try:
            with self._path.open("rb") as file:
                document = json.loads(file.read(_LARGEST_FILE))
            if document["format"] != _FORMAT:
                raise ValueError
            stopped_for = downtime(document["clock"], machine_time())[1]
            sessions.restore(document["logins"], stopped_for)
            self._saved_at -= stopped_for
        except FileNotFoundError:
            pass
        except (OSError, ValueError, LookupError, TypeError, RecursionError, OverflowError):
            log.warning("%s cannot be used, so everyone must log in again", self._path)

    async def save(self) -> None:
        """Save, and wait for a disk that is working."""
        await asyncio.wait([self._begin_save()], timeout=_LONGEST_WAIT)

    def note_use(self) -> None:
        """A login has been used. That is saved once an hour, to spare the disk."""
        self._has_unsaved_use = True
        if time.monotonic() - self._saved_at >= _SAVE_INTERVAL:
            self._begin_save()

    async def close(self) -> None:
        if self._has_unsaved_use:
            await self.save()
        self._disk.shutdown(wait=False)

    def _begin_save(self) -> asyncio.Future[None]:
        self._saved_at, self._has_unsaved_use = time.monotonic(), False
        document = {"format": _FORMAT, "clock": machine_time(), "logins": self._sessions.snapshot()}
        return asyncio.get_running_loop().run_in_executor(self._disk, self._write, document)

    def _write(self, document: object) -> None:
        try:
            replace_file(self._path, json.dumps(document))
        except OSError as error:
            log.error("cannot write %s, so a restart will end the logins: %s", self._path, error.strerror)
            with suppress(OSError):  # the old file would bring back a login that has ended
                self._path.unlink()

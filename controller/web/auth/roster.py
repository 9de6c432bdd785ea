"""The users as a running server sees them. The disk and the hashing each have a thread, away from the scan."""

from __future__ import annotations

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from controller.web.auth.users import USERS_FILE, User, is_password_of, key_of, read_users

log = logging.getLogger(__name__)

_MOST_WAITING = 8


class Roster:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._users: dict[str, User] = {}
        self._read_as: tuple[int, ...] | None = None
        self._disk = ThreadPoolExecutor(1, "users")
        self._hashing = ThreadPoolExecutor(1, "passwords")
        self._waiting = 0

    @property
    def busy(self) -> bool:
        return self._waiting >= _MOST_WAITING

    async def users(self) -> dict[str, User]:
        """As the file has them now."""
        return await asyncio.get_running_loop().run_in_executor(self._disk, self._read_if_changed)

    async def find(self, name: str) -> User | None:
        return (await self.users()).get(key_of(name))

    async def check(self, name: str, password: str) -> tuple[User | None, bool]:
        """The user of that name, and whether the password is theirs."""
        self._waiting += 1
        try:
            user = await self.find(name)
            return user, await asyncio.get_running_loop().run_in_executor(self._hashing, is_password_of, user, password)
        finally:
            self._waiting -= 1

    def close(self) -> None:
        for threads in (self._disk, self._hashing):
            threads.shutdown(wait=False, cancel_futures=True)

    def _read_if_changed(self) -> dict[str, User]:
        try:
            found = (self._folder / USERS_FILE).stat()
            version: tuple[int, ...] = (found.st_ino, found.st_size, found.st_ctime_ns)
        except OSError:
            version = ()
        if version != self._read_as:
            self._read_as = version
            try:
                self._users = read_users(self._folder)
            except ValueError as error:
                self._users = {}
                log.error("no user can log in, though the tokens still work: %s", error)
        return self._users

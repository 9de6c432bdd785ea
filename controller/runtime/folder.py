"""The state folder: its lock, its tokens, and the address of the supervisor that holds it."""

from __future__ import annotations

import fcntl
import logging
import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

log = logging.getLogger(__name__)

Mode = Literal["live", "shadow", "emulated"]
CERTIFICATE_NOTE = "certificate.pem"
TOKEN_VARIABLES = {"token": "STOKER_TOKEN", "read-token": "STOKER_READ_TOKEN"}


def _home() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "stoker"


def default_folder(site_name: str, mode: str) -> Path:
    return _home() / (re.sub(r"[^\w-]+", "_", site_name)[:60] or "site") / re.sub(r"\W", "", mode)


def used_folders() -> list[Path]:
    """The default folders in which something has listened, the latest first."""
    notes = sorted(_home().glob("*/*/address"), key=lambda note: note.stat().st_mtime, reverse=True)
    return [note.parent for note in notes]


def replace_file(path: Path, text: str) -> None:
    """In one step. Only the folder's owner can read it, also when root has written it."""
    handle, draft = tempfile.mkstemp(prefix=f"{path.name}.", suffix=".new", dir=path.parent)
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            if os.geteuid() == 0:
                with suppress(OSError):  # not every file system has owners
                    os.fchown(handle, path.parent.stat().st_uid, -1)
            file.write(text + "\n")
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def read_note(folder: Path, name: str) -> str:
    """A small file of the folder, or nothing if it cannot be read."""
    try:
        return (folder / name).read_text(encoding="utf-8-sig", errors="replace").strip()
    except OSError:
        return ""


class StateFolder:
    """Held by one process while it is entered. A disk that is full or read-only does not stop the run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: int | None = None

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.__exit__()
            raise ValueError(
                f"another Stoker is using the state folder {self.path}; stop it, or give this one its own --state-dir"
            ) from None
        except (PermissionError, FileExistsError, NotADirectoryError) as error:
            raise ValueError(
                f"cannot use {self.path} as the state folder: {error.strerror}; give another --state-dir"
            ) from None
        except OSError as error:
            log.error("cannot make the state folder %s: %s", self.path, error.strerror)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def token(self, name: str) -> str:
        """From the environment, or from the folder, or new."""
        token = os.environ.get(TOKEN_VARIABLES[name], "").strip() or read_note(self.path, name)
        if not token:
            token = secrets.token_urlsafe(32)
            self.write_note(name, token)
        return token

    def write_note(self, name: str, text: str) -> None:
        try:
            replace_file(self.path / name, text)
        except OSError as error:
            log.error("cannot write %s: %s", self.path / name, error.strerror)

"""Records each scan."""

from pathlib import Path

from controller.runtime.supervisor import Supervisor
from controller.runtime.watcher import Watcher


class History(Watcher):
    def __init__(self, supervisor: Supervisor, folder: Path) -> None:
        self._supervisor, self._folder = supervisor, folder

"""The queue of the webhook or of one recipient of messages, kept on the disk."""

from __future__ import annotations

import asyncio
import uuid
from pathlib import Path
from typing import Any

from controller.runtime.state.autosave import Keeper
from controller.runtime.state.store import Store
from controller.scan.scan import LOST, State

MOST_WAITING = 1000
Post = dict[str, Any]


class Outbox:
    """The posts to be sent. `loss` says why a post was lost.

    `told` has what the receiver knows of each alarm, and `reported` the months for which a report has been queued.
    """

    def __init__(self, path: Path) -> None:
        self._store = Store(path, mirrored=False)
        self._keeper = Keeper(self._store, self._snapshot, lambda: 0.0)
        state, _ = self._keeper.load()
        own, lost = state.pop("outbox", {}), state.pop(LOST, None)
        self.waiting: dict[int, Post] = dict(sorted((post["sequence"], post) for post in state.values()))
        self.told: dict[str, dict[str, Any]] = dict(own.get("told", {}))
        self.reported: list[str] = own.get("reported", [])
        self.loss: str | None = own.get("loss")
        if lost:
            self.loss = f"{path.name} was damaged and has been set aside, with any posts that waited in it"
        self._sequence = own.get("sequence", 0)
        self._changes = self._saved_changes = 0

    def _snapshot(self) -> State:
        own = {"sequence": self._sequence, "told": dict(self.told), "loss": self.loss, "reported": self.reported}
        return {f"post/{number}": post for number, post in self.waiting.items()} | {"outbox": own}

    @property
    def trouble(self) -> str | None:
        failing = self._keeper.on_disk("outbox") is None
        return f"{self._store.path} cannot be written, so a restart would lose what waits" if failing else None

    def add(self, post: Post) -> None:
        """Queue a post. A full queue drops its oldest post, since the newest describe the plant as it is now."""
        self._sequence += 1
        self.waiting[self._sequence] = post | {"id": str(uuid.uuid4()), "sequence": self._sequence}
        if len(self.waiting) > MOST_WAITING:
            self.remove(next(iter(self.waiting)), f"more than {MOST_WAITING} posts waited, and the oldest were dropped")
        self.changed()

    def changed(self) -> None:
        """Note a change, such as one to `told`, that `secure` must wait for."""
        self._changes += 1
        self._keeper.save_soon()

    def remove(self, sequence: int, loss: str | None = None) -> None:
        self.waiting.pop(sequence, None)
        self.loss = loss or self.loss
        self._keeper.save_soon()

    async def secure(self) -> bool:
        """Save the queue if it has changed, and return whether it is on the disk."""
        return self._saved_changes == self._changes or await self.save()

    async def save(self) -> bool:
        changes = self._changes
        if saved := await self._keeper.save():
            self._saved_changes = changes
        return saved

    def keep(self) -> asyncio.Task[None]:
        """Start the task that saves the queue. Nothing is saved unless it runs."""
        return asyncio.create_task(self._keeper.run())

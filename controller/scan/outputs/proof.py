"""Proof of running: evidence, such as a flow switch, that equipment which was told to run really does."""

from __future__ import annotations

from typing import Any

from controller.expressions.compiler import Expression


class Proof:
    def __init__(self, when: Expression, within: float) -> None:
        self.when = when
        self.within = within
        self.holds = False
        self.missing_since: float | None = None

    def update(self, now: float, values: list[Any], running: bool) -> None:
        self.holds = bool(self.when.evaluate(values))
        if self.holds or not running:
            self.missing_since = None
        elif self.missing_since is None:
            self.missing_since = now

    def failed(self, now: float) -> bool:
        return self.missing_since is not None and now - self.missing_since >= self.within

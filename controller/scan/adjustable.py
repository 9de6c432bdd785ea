"""Blocks with a setting that an operator may change while the plant runs."""

from __future__ import annotations

from typing import Any

from controller.scan.block import Block, Runner
from controller.scan.planner import replan
from controller.scan.program import Program


class Adjustable(Block):
    """A block that an operator can adjust. The subclass calls `allow_adjusting` if the site file allows that.

    `adjustment` is the operator's setting as plain data, or None while the site file's value applies.
    """

    is_adjustable = False
    _adjustment: Any = None

    def allow_adjusting(self) -> None:
        self.is_adjustable, self.saved = True, ("adjustment",)

    def adjust(self, written: Any) -> None:
        """Apply a setting as an operator writes it. None restores the site file's. Raises `ValueError` if invalid."""
        raise NotImplementedError

    def describe(self) -> str:
        """The setting in force, for the event log."""
        raise NotImplementedError

    def view(self) -> dict[str, Any]:
        """The setting in force, the site file's setting and the limits, for the API."""
        raise NotImplementedError

    @property
    def adjustment(self) -> Any:
        return self._adjustment

    @adjustment.setter
    def adjustment(self, saved: Any) -> None:
        try:
            self.adjust(saved)
        except ValueError:
            self.adjust(None)
        if self._adjustment != saved:
            self.adjust(None)
            self.trouble = f"the site no longer allows the operator's setting {saved}, so {self.describe()} holds"


def adjust(program: Program, name: str, written: Any) -> str | None:
    """Change a block's setting, and return the line for the log. The next scan runs the block, and plans again."""
    runner, block = adjustables(program)[name]
    before = block.describe()
    block.adjust(written)
    runner.seen = block.trouble = None
    replan(program)
    return f"{program.labels.of(name)} changed from {before} to {block.describe()}"


def adjustables(program: Program) -> dict[str, tuple[Runner, Adjustable]]:
    found = ((runner, runner.block) for runner in program.runners)
    return {r.name: (r, block) for r, block in found if isinstance(block, Adjustable) and block.is_adjustable}

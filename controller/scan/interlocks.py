"""Interlocks: conditions that force outputs, above everything else."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from controller.expressions.compiler import Expression
from controller.scan.block import Tick
from drivers.points import Raw


@dataclass
class Interlock:
    name: str
    when: Expression
    force: dict[str, Raw]
    delay: float = 0.0
    release_when: Expression | None = None
    latch: bool = False
    trip_on_bad: bool = True
    immediate: bool = False
    severity: str = "critical"

    tripped: bool = False
    acknowledged: bool = False
    cause: str = ""
    _holds_since: float | None = None

    def update(self, tick: Tick) -> None:
        values = tick.values
        holds = self.when.evaluate(values)
        missing = self.when.not_good(values) if self.trip_on_bad else ()
        if not (holds or missing or (holds is None and self.trip_on_bad)):
            self._holds_since = None
            if self.tripped and holds is not None and self._may_release(values):
                self.tripped = False
            return
        if self._holds_since is None:
            self._holds_since = tick.now
            self.acknowledged &= not self.tripped  # a fault that comes back needs a fresh acknowledgement
        if not self.tripped and tick.now - self._holds_since >= self.delay - 1e-6:
            self.tripped, self.acknowledged = True, False
            self.cause = f"{' and '.join(missing)} is not good" if missing else self.when.explain(values)

    def _may_release(self, values: list[Any]) -> bool:
        if self.latch and not self.acknowledged:
            return False
        return self.release_when is None or bool(self.release_when.evaluate(values))

    def reason(self) -> str:
        held = ""
        if self.latch and not self.acknowledged:
            held = "; held until it is acknowledged"
        elif self.release_when and self._holds_since is None:
            held = f"; held until {self.release_when.text}"
        return f"interlock {self.name}: {self.cause}{held}"

    def snapshot(self) -> dict[str, Any]:
        return {
            "tripped": self.tripped,
            "acknowledged": self.acknowledged,
            "cause": self.cause,
            "holds_since": self._holds_since,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.tripped, self.acknowledged = state["tripped"], state["acknowledged"]
        self.cause, self._holds_since = state["cause"], state["holds_since"]

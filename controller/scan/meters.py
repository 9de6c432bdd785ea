"""Energy, cost and CO₂ of a running site, counted from its points."""

from __future__ import annotations

from datetime import datetime, tzinfo
from typing import Any

from controller.expressions.compiler import Expression
from controller.scan.block import Tick
from controller.scan.wire import Rate

_SAVED = ("total", "today", "day", "last_count")


class Meter:
    """One meter. `total` and `today` are each [joules, cost, kg of CO₂]. Cost and CO₂ stay zero without a tariff."""

    def __init__(
        self, name: str, carrier: str, source: Expression, counts: bool, rates: list[Rate | None], zone: tzinfo
    ) -> None:
        self.name = name
        self.carrier = carrier
        self.has_price, self.has_co2 = (rate is not None for rate in rates)
        self.total, self.today = [0.0] * 3, [0.0] * 3
        self.day = ""
        self.last_count: float | None = None
        self.power: float | None = None
        self._source, self._counts, self._rates, self._zone = source, counts, rates, zone
        self._quarter = -1.0
        self._fell_to: float | None = None

    def update(self, tick: Tick) -> None:
        if tick.utc // 900 != self._quarter:  # every zone's midnight falls on a quarter of an hour
            self._quarter = tick.utc // 900
            if (day := datetime.fromtimestamp(tick.utc, self._zone).date().isoformat()) != self.day:
                self.day, self.today = day, [0.0] * 3
        if (joules := self._since_last_scan(tick)) > 0:
            amounts = [joules, *(joules * ((rate(tick.utc) if rate else None) or 0.0) for rate in self._rates)]
            self.total = [a + b for a, b in zip(self.total, amounts, strict=True)]
            self.today = [a + b for a, b in zip(self.today, amounts, strict=True)]

    def _since_last_scan(self, tick: Tick) -> float:
        """The joules since the last scan. A counter's next reading includes any time in which it was not read.

        A counter that falls is taken as reset only once it counts up from there. If it jumps back, the fall was a
        glitch.
        """
        value = self._source.evaluate(tick.values)
        if not self._counts:
            self.power = value
            return float((value or 0.0) * tick.dt)
        if value is None or (value == 0 and self.last_count):  # a meter that is starting up shows zero
            return 0.0
        before = value if self.last_count is None else self.last_count
        if value < before:
            if self._fell_to is None or value <= self._fell_to:
                self._fell_to = value
                return 0.0
            before = self._fell_to
        self.last_count, self._fell_to = value, None
        return float(value - before)

    def snapshot(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED} | {"source": self._source.text}

    def restore(self, state: dict[str, Any]) -> None:
        self.total, self.today, self.day = state["total"], state["today"], state["day"]
        self.last_count = state["last_count"] if state["source"] == self._source.text else None

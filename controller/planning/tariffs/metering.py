"""A running site's meter under a demand charge."""

from __future__ import annotations

from typing import Any

from controller.planning.tariffs.demand import Peaks
from controller.scan.block import Tick
from controller.scan.meters import Meter


class DemandMeter(Meter):
    """The meters of one carrier share their `peaks`. Each rise of the month's peak is charged as it is found."""

    def __init__(self, *meter: Any, peaks: Peaks) -> None:
        super().__init__(*meter)
        self._peaks = peaks
        self._read_at: float | None = None

    def update(self, tick: Tick) -> None:
        before = self.total[0]
        super().update(tick)
        joules = self.total[0] - before
        if self._counts and self._source.evaluate(tick.values) is not None:
            if self._read_at is None or tick.now - self._read_at > self._peaks.demand.window:
                joules = 0.0  # when a counter's backlog was bought is not known, so it makes no peak
            self._read_at = tick.now
        if charge := self._peaks.add(tick.utc, tick.utc, joules) * self._peaks.demand.price_per_watt:
            self.total = [self.total[0], self.total[1] + charge, *self.total[2:]]
            self.today = [self.today[0], self.today[1] + charge, *self.today[2:]]

    def snapshot(self) -> dict[str, Any]:
        peaks = self._peaks
        return super().snapshot() | {"peaks": [dict(sorted(peaks.highest.items())[-2:]), peaks.window, peaks.joules]}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if "peaks" in state:
            highest, self._peaks.window, self._peaks.joules = state["peaks"]
            self._peaks.highest = dict(highest)

"""The `open_window` block."""

from __future__ import annotations

from collections import deque

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import written
from plant_models.foundation.units import TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME, show_duration


class OpenWindow(Block):
    """Detects an open window from a quick fall of the room's temperature, so that the heating can pause.

    It switches off when the room warms again, or after `longest`. While `measured` is bad it is off, and not bad.
    """

    type_name = "open_window"
    speaks_for_itself = True
    saved = ("opened_at", "lowest")

    class Params(BlockParams):
        measured: Formula
        """The room's temperature."""
        drop: Formula = written("1 K")
        """The fall that shows an open window."""
        within: Formula = written("5 min")
        """The time within which the room must fall by `drop`."""
        rise: Formula = written("0.3 K")
        """The rise above the lowest temperature that shows that the window is shut again."""
        longest: Formula = written("30 min")
        """The longest time for which one fall keeps the block on."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._measured = wire.expression(params.measured, TEMPERATURE, "measured")
        self.needs = [
            wire.positive(params.drop, TEMPERATURE_DIFFERENCE, "drop"),
            wire.positive(params.within, TIME, "within"),
            wire.positive(params.rise, TEMPERATURE_DIFFERENCE, "rise"),
            wire.positive(params.longest, TIME, "longest"),
        ]
        self.opened_at: float | None = None
        self.lowest = 0.0
        self._peaks: deque[tuple[float, float]] = deque()  # the times and readings that no later reading has reached

    def step(self, tick: Tick, drop: float, within: float, rise: float, longest: float) -> bool:
        measured, peaks = self._measured.evaluate(tick.values), self._peaks
        if measured is None:
            return self.rest()
        if self.opened_at is not None:
            self.lowest = min(self.lowest, measured)
            if measured < self.lowest + rise - 1e-9 and tick.now - self.opened_at < longest:
                return True
            self.rest()
        while peaks and tick.now - peaks[0][0] > within + 1e-6:
            peaks.popleft()
        while peaks and peaks[-1][1] <= measured:
            peaks.pop()
        peaks.append((tick.now, measured))
        if peaks[0][1] - measured >= drop - 1e-9:
            self.opened_at, self.lowest = tick.now, measured
        return self.opened_at is not None

    def rest(self) -> bool:
        self.opened_at = None
        self._peaks.clear()
        return False

    def give_rule(self, say: Say) -> str:
        drop, within, rise, longest = map(say.value, self.needs)
        return (
            f"Switches on when {say.value(self._measured)} falls by {drop} within {within}, as with an open window. "
            f"Switches off when it has risen by {rise}, or after {longest}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self._measured.evaluate(why.values) is None:
            return why.state(self._measured)
        if self.opened_at is None:
            return f"{why.noun(self._measured)} has not fallen quickly"
        fell_at = why.clock(why.tick.utc - (why.tick.now - self.opened_at))
        left = show_duration(self.opened_at + self.needs[3].evaluate(why.values) - why.tick.now)
        text = f"{why.noun(self._measured)} fell quickly at {fell_at}, as if a window were open"
        return text if why.is_brief else f"{text}; {why.me} ends when the room warms again, or in {left}"

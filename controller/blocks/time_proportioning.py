"""The `time_proportioning` block."""

from __future__ import annotations

import math

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import FRACTION, show_duration


class TimeProportioning(Block):
    """Turns a percentage into on and off times, for a thermal actuator or an electric heater.

    At 25 % it is on for a quarter of each `period`. It carries over whatever a pulse was too long or too short, so the
    mean equals the input with any scan. Where a pulse or a pause would be shorter than `shortest_pulse`, the period
    grows instead. A new input takes effect at once, and not only in the next period.
    """

    type_name = "time_proportioning"
    saved = ("on", "owed", "switched_at")

    class Params(BlockParams):
        input: Formula
        """The share of the time for which to be on, from 0 to 100 %."""
        period: Duration = written("15 min")
        """The time from the start of one pulse to the start of the next."""
        shortest_pulse: Duration | None = None
        """The shortest pulse, and the shortest pause. By default, a tenth of `period`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.expression(params.input, FRACTION, "input")]
        self._period = params.period
        self._shortest = params.period / 10 if params.shortest_pulse is None else params.shortest_pulse
        if self._period <= 0 or self._period < 2 * self._shortest:
            raise Mistake("this must be more than zero, and at least twice `shortest_pulse`", "period")
        self.on = False
        self.owed = 0.0  # the seconds of on time that were asked for, less those that were given
        self.switched_at = -math.inf
        self._share: float | None = None

    def step(self, tick: Tick, share: float) -> bool:
        if self._share is not None:
            self.owed += (self._share - self.on) * tick.dt
        self._share = share = min(max(share, 0.0), 1.0)
        if tick.now - self.switched_at < self._shortest - 1e-6:
            return self.on
        # In one period `owed` rises by `swing` during the pause, and falls by as much during the pulse.
        swing = max(self._period * share * (1 - share), self._shortest * max(share, 1 - share))
        owed = self.owed + (share - self.on) * tick.dt / 2  # so that it switches in the nearest scan
        on = share == 1 if share in (0, 1) else owed > -swing / 2 if self.on else owed >= swing / 2
        if on != self.on:
            self.on, self.switched_at = on, tick.now
        return on

    def interrupt(self) -> None:
        self.on, self.owed, self._share = False, 0.0, None

    def rest(self) -> bool:
        self.interrupt()
        return False

    def give_rule(self, say: Say) -> str:
        return (
            f"On for a share of every {say.time(self._period)}, which is {say.value(self.needs[0])}. "
            f"No pulse or pause is shorter than {say.time(self._shortest)}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        state, share = why.state(self.needs[0]), self._share or 0.0
        if share in (0, 1):
            return state
        period = max(self._period, self._shortest / min(share, 1 - share))
        return f"{state}, so {why.me} is on for {show_duration(share * period)} in every {show_duration(period)}"

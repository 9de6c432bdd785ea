"""The `limiter` block."""

from __future__ import annotations

from typing import Literal

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Tick, Wire
from plant_models.foundation.declarations import written
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import FLAG, FRACTION


class Limiter(Block):
    """Passes on a request, such as a firing rate, as far as a measurement can be kept from passing a limit.

    Its value rises the more slowly the nearer the measurement is to the limit, and falls past it. It follows a lower
    request at once. It goes on from what an interlock or a guard left of its output, and from zero after it has rested
    or been blind. One scan moves it no further than one `time` would, so the same settings hold at any step.
    Its part `limiting` is on while it holds the request back.
    """

    type_name = "limiter"
    saved = ("allowed",)

    class Params(BlockParams):
        input: Formula
        """The request, from 0 to 100 %."""
        measured: Formula
        """What must be kept within the limit."""
        limit: Formula
        """Where it is held. A drifting process takes it a little beyond, so leave a margin."""
        band: Formula
        """At least as much as the whole range of the request moves the measurement."""
        time: Period = written("10 min")
        """At least as long as the measurement takes to answer."""
        side: Literal["high", "low"] = "high"
        """Whether the request drives the measurement up to the limit, or down to it."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        measured = wire.number(params.measured, "measured")
        self.needs = [
            wire.expression(params.input, FRACTION, "input"),
            measured,
            wire.expression(params.limit, measured.kind, "limit"),
            wire.positive(params.band, measured.kind.difference, "band"),
        ]
        self.kind, self.parts = FRACTION, {"limiting": FLAG}
        self._time, self._sign = params.time, 1.0 if params.side == "high" else -1.0
        self.allowed, self.limiting = 0.0, False

    def step(self, tick: Tick, request: float, measured: float, limit: float, band: float) -> float:
        for drive in self.drives:
            if drive.command is not None:
                self.allowed = min(self.allowed, drive.command)
        reach = self.allowed + self._sign * (limit - measured) / band * min(tick.dt / self._time, 1.0)
        self.limiting = reach < request
        self.allowed = max(min(reach, request, 1.0), 0.0)
        return self.allowed

    def interrupt(self) -> None:
        self.allowed, self.limiting = 0.0, False

    def rest(self) -> float:
        self.interrupt()
        return 0.0

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        request, measured, limit, _ = (need.explain(tick.values) for need in self.needs)
        return f"less than {request}, to keep {measured} within {limit}" if self.limiting else request

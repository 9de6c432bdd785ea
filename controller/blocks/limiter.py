"""The `limiter` block."""

from __future__ import annotations

from typing import Literal

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import written
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import FLAG, FRACTION


class Limiter(Block):
    """Cuts a request, such as a firing rate, back as far as is needed to keep a measurement within a limit.

    With `measured` one `band` below the `limit`, its value may rise from 0 to 100 % in `time`. It rises more slowly
    nearer the limit, and falls beyond it: change per scan = (`limit` - `measured`) / `band` × min(scan / `time`, 1). A
    lower request passes at once. If an interlock or a guard lowers the output, the block carries on from there. After
    it was disabled or had a bad input, it starts from zero. Its part `limiting` is on while it cuts the request back.
    """

    type_name = "limiter"
    saved = ("allowed",)

    class Params(BlockParams):
        input: Formula
        """The request, from 0 to 100 %."""
        measured: Formula
        """The measurement to keep within the limit."""
        limit: Formula
        """The limit. A drifting process goes a little beyond it, so leave a margin."""
        band: Formula
        """How far the measurement moves when the request goes from 0 to 100 %. If in doubt, give more."""
        time: Period = written("10 min")
        """How long the measurement takes to respond to the request. If in doubt, give more."""
        side: Literal["high", "low"] = "high"
        """`high` if the request raises the measurement towards an upper limit, `low` if it lowers it to a lower one."""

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

    def give_rule(self, say: Say) -> str:
        request, measured, limit, _ = map(say.value, self.needs)
        return (
            f"Equals {request}, cut back as needed to keep {measured} {'below' if self._sign > 0 else 'above'} {limit}."
        )

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        request, measured, limit, _ = self.needs
        if not self.limiting:
            return why.follows(request)
        return f"cut back from {why.noun(request)}, because {why.state(measured)} and its limit is {why.target(limit)}"

"""The `thermostat` block."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, ControlLoop, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import FLAG, PLAIN, show_duration


class Thermostat(Block):
    """On/off control in one or more stages.

    For heating, the first stage switches on below `setpoint` - `dead_band` / 2, and off above `setpoint` + `dead_band`
    / 2. For cooling it is the other way round. With several stages, the block's value is the number that are on, and
    `drives` lists one output for each stage.
    """

    type_name = "thermostat"
    speaks_for_itself = True
    saved = ("stages_on", "changed_at")

    class Params(BlockParams):
        measured: Formula
        """The measurement to control."""
        setpoint: Formula
        """The middle of the first stage's dead band."""
        dead_band: Formula
        """The difference between a stage's switch-on and switch-off points."""
        action: Literal["heating", "cooling"] = "heating"
        """`heating` switches on when the measurement is too low, `cooling` when it is too high."""
        stages: Annotated[int, Field(ge=1, le=16)] = 1
        """The number of stages."""
        stage_gap: Formula | None = None
        """The distance between one stage's switching points and the next stage's. By default, the dead band."""
        stage_delay: Duration = written("0 s")
        """How long a stage runs before the next may switch on."""
        watch_only: bool = False
        """For a season or a frost guard: nothing holds the measurement at the set-point, so it is shown as no loop."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self._params = params
        measured = wire.number(params.measured, "measured")
        dead_band = wire.positive(params.dead_band, measured.kind.difference, "dead_band")
        gap = params.stage_gap and wire.expression(params.stage_gap, measured.kind.difference, "stage_gap")
        setpoint = wire.expression(params.setpoint, measured.kind, "setpoint")
        self.needs = [measured, setpoint, dead_band, gap or dead_band]
        cooling = params.action == "cooling"
        self._loop = ControlLoop(measured, setpoint, cooling, modulates=False, dead_band=dead_band)
        self.control_loop = None if params.watch_only else self._loop
        if params.stages > 1:
            self.kind = PLAIN
            if len(params.drives) not in (0, params.stages):
                raise Mistake(f"list one output for each of the {params.stages} stages", "drives")
            self.set_own_drives([wire.drive(name, FLAG, "drives", i) for i, name in enumerate(params.drives)])
        self._sign = 1.0 if params.action == "heating" else -1.0
        self.stages_on = 0
        self.changed_at = 0.0
        self._delayed = False

    def step(self, tick: Tick, measured: float, setpoint: float, dead_band: float, gap: float) -> float:
        params, shortfall = self._params, self._sign * (setpoint - measured)
        stages, self._delayed = min(self.stages_on, params.stages), False
        while stages and shortfall < (stages - 1) * gap - dead_band / 2 - 1e-9:
            stages, self.changed_at = stages - 1, tick.now
        while stages < params.stages and shortfall > stages * gap + dead_band / 2 + 1e-9:
            if stages and tick.now - self.changed_at < params.stage_delay:
                self._delayed = True
                break
            stages, self.changed_at = stages + 1, tick.now
        self.stages_on = stages
        if params.stages == 1:
            return stages > 0
        for stage, drive in enumerate(self.drives):
            drive.set(stage < stages)
        return stages

    def has_settled(self) -> bool:
        return not self._delayed

    def rest(self) -> float:
        self.stages_on = 0
        return 0 if self._params.stages > 1 else False

    def give_rule(self, say: Say) -> str:
        (measured, setpoint, dead_band, gap), params = self.needs, self._params
        short, beyond = ("below", "above") if self._sign > 0 else ("above", "below")
        if say.is_set(dead_band):
            on, off = (say.beside(setpoint, dead_band, side * self._sign / 2) for side in (-1, 1))
            text = f"Switches on when {say.value(measured)} is {short} {on}, and off when it is {beyond} {off}."
        else:
            lead = f"Switches on half a dead band {short} its set-point, and off half a dead band {beyond} it."
            inputs = {"Measured": measured, "Set-point": setpoint, "Dead band": dead_band}
            text = say.lines(lead, (f"{name}: {say.value(each)}" for name, each in inputs.items()))
        if params.stages == 1:
            return text
        wait = f", and waits {say.time(params.stage_delay)} for the one before" * bool(params.stage_delay)
        further = f"That is stage 1 of {params.stages}. Each further stage lies {say.value(gap)} {short} that{wait}."
        return f"{text}\n{further} Its value is the number of stages that are on."

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        loop, params, on = self._loop, self._params, self.stages_on
        measured, setpoint, dead_band, gap = (need.evaluate(why.values) for need in self.needs)
        start, stop = (
            why.show(loop.measured.kind, setpoint - self._sign * offset)
            for offset in (on * gap + dead_band / 2, (on - 1) * gap - dead_band / 2)
        )
        beyond, short = ("above", "below") if self._sign > 0 else ("below", "above")
        if not on or self._sign * (measured - setpoint) >= 0 or self.sayings[True] or params.watch_only:
            turn = f"stops {beyond} {stop}" if on else f"starts {short} {start}"
            state = why.state(loop.measured)
            why.rests_on(loop.setpoint)
            return f"{state}, and {why.me} {turn}"
        text = loop.give_reason(why)
        if why.is_brief or params.stages == 1:
            return text
        if self._delayed:
            left = show_duration(self.changed_at + params.stage_delay - why.tick.now)
            return f"{text}, and stage {on + 1} starts in {left}"
        if on < params.stages:
            return f"{text}, and stage {on + 1} starts {short} {start}"
        return f"{text}, so all {on} stages are on"

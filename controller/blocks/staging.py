"""The `staging` block."""

from __future__ import annotations

import math

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Tick, Why, Wire
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Mistake, a_few, suggest, written
from plant_models.foundation.quantities import Duration, Efficiency, Period
from plant_models.foundation.units import FLAG, FRACTION, PLAIN, show_duration


class Staging(Block):
    """Runs as many of several equal boilers or pumps as the demand needs, and evens out their running hours.

    `drives` lists the units, and the block's value is the number that run. The unit with the fewest hours starts first,
    and the one with the most stops first. Modulating units share the demand equally. A unit that is not `available`, or
    that an interlock or an override holds off, is replaced by another at once.
    """

    type_name = "staging"
    saved = ("running", "failed", "run_time", "wish", "handover")
    saves_names = True
    trouble_action = "Stoker uses the other units first."
    trouble_advice = "Check that unit's fuse, its local switch and its fault lamp."

    class Params(BlockParams):
        demand: Formula
        """The demand as a share of all duty units together, such as a `pi` block's value. On counts as 100 %."""
        standby: int = Field(0, ge=0)
        """The number of spare units. They count for no capacity: even at full demand, this many stay off."""
        stage_up: Efficiency = 0.9
        """Another unit starts when the load on each running unit is above this."""
        stage_down: Efficiency = 0.7
        """A unit stops when the load on each of the remaining units would be below this."""
        delay: Duration = written("5 min")
        """How long the load must be past either limit. The first start and the stop at zero demand are not delayed."""
        rotate_after: Period = written("7 d")
        """A running unit hands over to an idle one when it has this much more running time."""
        overlap: Duration = written("30 s")
        """In a hand-over, how long the old unit keeps running after the new one is seen to run."""
        available: dict[str, Formula] = Field(default_factory=dict)
        """For each unit, the condition under which it can be used, such as `not boiler_1_fault`."""
        retry_after: Period = written("24 h")
        """A unit that fails its output's `proof` raises an alarm, and is the last choice for this long."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        if len(params.drives) < max(2, params.standby + 1):
            raise Mistake("list at least two units, and more than `standby`", "drives")
        if params.stage_down >= params.stage_up:
            wire.report("units would start and stop by turns; make this less than `stage_up`", "stage_down")
        for name in params.available.keys() - set(params.drives):
            wire.report(f"it does not drive '{name}'; {suggest(name, params.drives)}", "available", name)
        self.kind, self._params = PLAIN, params
        self.needs = [wire.expression(params.demand, FRACTION, "demand")]
        self._units = {name: wire.drive(name, FLAG, "drives", i) for i, name in enumerate(params.drives)}
        self.set_own_drives(list(self._units.values()))
        self._available = {
            name: wire.expression(when, FLAG, "available", name) for name, when in params.available.items()
        }
        self._duty = len(self._units) - params.standby
        self._usable: list[str] = []
        self.running: list[str] = []
        self.failed: dict[str, float] = {}
        self.run_time: dict[str, float] = {}
        self.wish: list[float] | None = None  # to stage up (1) or down (-1), and since when
        self.handover: tuple[str, str, float] | None = None  # from, to, and when `to` was last seen off

    def step(self, tick: Tick, demand: float) -> int:
        self.run_time = {
            name: self.run_time.get(name, 0.0) + tick.dt * _runs(drive) for name, drive in self._units.items()
        }
        self._usable = sorted(
            (name for name in self._units if self._can_use(name, tick)), key=self.run_time.__getitem__
        )
        load = min(max(demand, 0.0), 1.0) * self._duty
        count = min(self._count(load, tick.now), len(self._usable))
        self._note_failures(tick.now)
        self.running = sorted(self._usable, key=lambda name: (name in self.failed, name not in self.running))[:count]
        serving = self._rotate(tick.now)
        for name, drive in self._units.items():
            rules, share = drive.rules, min(load / count, 1.0) if name in serving else 0.0
            drive.value = name in serving if rules.point.is_flag else rules.off + share * (rules.on - rules.off)
        return count

    def _note_failures(self, now: float) -> None:
        """Keep a unit that failed its `proof` as the last choice, until it is seen to run or `retry_after` is over."""
        failed = self.failed | {name: now for name, drive in self._units.items() if drive.unproven}
        self.failed = {
            name: at
            for name, at in failed.items()
            if name in self._units and now - at < self._params.retry_after and not _runs(self._units[name])
        }
        self.trouble = f"{a_few(list(self.failed))} did not run when told to" if self.failed else None

    def _can_use(self, name: str, tick: Tick) -> bool:
        drive = self._units[name]
        held_off = not drive.in_charge and not _runs(drive) and drive.value is not None
        return not held_off and (name not in self._available or bool(self._available[name].evaluate(tick.values)))

    def _count(self, load: float, now: float) -> int:
        params, count = self._params, min(max(len(self.running), 1), self._duty)
        wish = 1 if load > params.stage_up * count and count < self._duty else -(load < params.stage_down * (count - 1))
        if not (load and wish):
            self.wish = None
            return count if load else 0
        if self.wish is None or self.wish[0] != wish:
            self.wish = [wish, now]
        if now - self.wish[1] < params.delay - 1e-6:
            return count
        self.wish = [wish, now]
        return count + wish

    def _rotate(self, now: float) -> list[str]:
        """Hand over from the unit with the most hours to the one with the fewest. Return the units to be on."""
        idle = [name for name in self._usable if name not in self.running and name not in self.failed]
        worn = max(self.running, key=self.run_time.__getitem__, default=None)
        lead = self.run_time[worn] - self.run_time[idle[0]] if worn and idle else -math.inf
        if worn and not self.handover and lead >= self._params.rotate_after:
            self.running = [idle[0] if name == worn else name for name in self.running]
            self.handover = worn, idle[0], math.inf
        if self.handover:
            old, new, seen_off = self.handover
            if old in self._usable and new in self.running and old not in self.running:
                seen_off = min(seen_off, now) if _runs(self._units[new]) else now
                if not _runs(self._units[new]) or now - seen_off < self._params.overlap:
                    self.handover = old, new, seen_off
                    return [*self.running, old]
            self.handover = None
        return self.running

    def rest(self) -> int:
        self.running, self.wish, self.handover, self.trouble = [], None, None, None
        return 0

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        name = drive.rules.point.name if drive else None
        if name and name not in self._usable:
            when = self._available.get(name)
            cause = why.because(when) if when and not when.evaluate(why.values) else "something else holds it off"
            return with_cause("it is not available", cause)
        if self.handover and name == self.handover[0]:
            return f"it is handing over to {why.labels.of(self.handover[1])}"
        demand = why.target(self.needs[0], FRACTION)
        text = f"the demand is {demand}, and it runs {why.called(self.running) or 'no unit'}"
        if self.wish and (left := self.wish[1] + self._params.delay - why.tick.now) > 0:
            return f"{text}; if that lasts, a unit {'starts' if self.wish[0] > 0 else 'stops'} in {show_duration(left)}"
        return text


def _runs(drive: Drive) -> bool:
    return drive.reading is not None and drive.rules.is_on(drive.reading) and drive.proven

"""The `three_point` block."""

from __future__ import annotations

import math

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from plant_models.foundation.declarations import Mistake, written
from plant_models.foundation.quantities import Duration
from plant_models.foundation.units import FLAG, FRACTION, TIME

_SLACK = 1.25  # the actuator may be this many times slower or faster than `travel_time` says
_END = 1e-3  # an input this near to 0 or 1 asks for that end
_WIDEST_DEAD_BAND = 0.75
_BRIEF_GAP = 2.0  # an output that switched unseen within this many seconds spoils no estimate


def _share(value: float) -> float:
    return 0.0 if value < 1e-9 else 1.0 if value > 1 - 1e-9 else value


class ThreePoint(Block):
    """Positions a three-point (floating) actuator, which has one output to open it and one to close it.

    Its value is the estimated position. That comes from how long each output has read as on, so overrides and
    interlocks count too. Asked for 0 % or 100 %, it drives until the actuator must be at its end stop, for at most 1.25
    travel times, and then switches off. It also drives shut to find the position: at a first start, after the actuator
    may have moved unseen, and after `sync_every` without an end stop. The part `syncing` is on meanwhile.

    A pulse lasts at least one scan, and the block starts none that would pass the input. So a 30 s scan moves a 120 s
    actuator in steps of 25 %. The two outputs are never on together, even under overrides and interlocks: the one with
    the higher priority waits until the other reads as off. The block's own pulses are not in the event log.

    While it is disabled it drives shut. While its input is bad, the outputs take their safe values.
    """

    type_name = "three_point"
    kind = FRACTION
    saved = ("position", "bounds", "syncing", "synced_at", "seen_at", "moving", "may_move")

    class Params(BlockParams):
        input: Formula
        """The position to go to, from 0 to 100 %."""
        open: str
        """The output that opens the actuator."""
        close: str
        """The output that closes the actuator."""
        travel_time: Formula = written("120 s")
        """The actuator's time from one end to the other."""
        shortest_pulse: Duration = written("2 s")
        """The shortest pulse. A smaller move waits until it has grown."""
        pause: Duration = written("2 s")
        """The rest before a move in the other direction."""
        sync_every: Duration = written("24 h")
        """The longest time between two runs to an end stop. `0 s` turns these runs off."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        if params.drives:
            raise Mistake("this block drives the outputs under `open` and `close`; remove this", "drives")
        if params.open == params.close:
            raise Mistake("this is the output that opens; name the one that closes", "close")
        self._params, self.parts = params, {"syncing": FLAG}
        self.needs = [wire.expression(params.input, FRACTION, "input")]
        self._travel = wire.constant(params.travel_time, TIME, "travel_time")
        if self._travel <= 2 * params.shortest_pulse:
            raise Mistake("this must be more than twice `shortest_pulse`", "travel_time")
        opens, closes = wire.drive(params.open, FLAG, "open"), wire.drive(params.close, FLAG, "close")
        if opens.rules.is_on(opens.rules.safe) and closes.rules.is_on(closes.rules.safe):
            raise Mistake("both outputs have the safe value on; make one of them `safe: off`", "open")
        opens.opposite, closes.opposite = closes, opens
        opens.pulses = closes.pulses = True
        self.set_own_drives([opens, closes])

        self.position = 0.5
        self.bounds = [0.0, 1.0]  # the true position lies between these
        self.syncing = True
        self.synced_at = self.seen_at = -math.inf
        self.moving = 0  # as the outputs last read: 1 opening, -1 closing
        self.may_move = False  # an output has been on, or commanded on, since then
        self._way = 0  # as the block asks
        self._pulse = 0.0  # how long the present move has lasted
        self._last_way, self._moved_at = 0, -math.inf

    def step(self, tick: Tick, target: float) -> float | None:
        if not self._track(tick):
            return None
        way = self._choose(tick, _share(target))
        if way and way == -self._last_way and (self.moving or tick.now - self._moved_at < self._params.pause - 1e-6):
            way = 0
        self._way = way
        self.drives[0].set(way > 0)
        self.drives[1].set(way < 0)
        return self.position

    def step_disabled(self, tick: Tick) -> float | None:
        self.drives[0].value = self.drives[1].value = None
        return self.step(tick, 0.0)

    def step_blind(self, tick: Tick) -> None:
        self._track(tick)
        self._way = 0

    def _track(self, tick: Tick) -> bool:
        """Move the estimate by what the outputs have done. Return whether they can be read."""
        opens, closes = self.drives
        self.may_move = self.may_move or any(each.command and each.rules.is_on(each.command) for each in self.drives)
        if opens.reading is None or closes.reading is None:
            self._way = 0
            return False
        opening, closing = opens.rules.is_on(opens.reading), closes.rules.is_on(closes.reading)
        moving, elapsed = opening - closing, max(tick.now - self.seen_at, 0.0)
        was_unseen = elapsed > tick.dt + _BRIEF_GAP  # a lost link, a stall or a restart
        stayed = moving == self.moving and (moving or not self.may_move)
        if (opening and closing) or (was_unseen and not stayed):
            self._lose_position()
        elif moving:
            self._move(moving, elapsed)
        if moving or self.moving:
            self._pulse = (self._pulse if moving == self.moving else 0.0) + (tick.dt if moving else 0.0)
            self._last_way = moving or self.moving
            self._moved_at = tick.now if moving else self._moved_at
        if self.bounds in ([0.0, 0.0], [1.0, 1.0]) and (moving or self.syncing):
            self.position, self.syncing, self.synced_at = self.bounds[0], False, tick.now
        elif not self.syncing and tick.now - self.synced_at > self._params.sync_every > 0:
            self._lose_position()
        self.seen_at, self.moving, self.may_move = tick.now, moving, bool(moving)
        return True

    def _lose_position(self) -> None:
        self.bounds, self.syncing = [0.0, 1.0], True

    def _move(self, way: int, seconds: float) -> None:
        move = way * seconds / self._travel
        moves = sorted((move * _SLACK, move / _SLACK))
        self.position = _share(self.position + move)
        self.bounds = [_share(bound + each) for bound, each in zip(self.bounds, moves, strict=True)]

    def _choose(self, tick: Tick, target: float) -> int:
        """Which way to drive: 1 to open, -1 to close, or 0."""
        shortest = self._params.shortest_pulse
        if self._way and self._way == self.moving and self._pulse < shortest - 1e-6:
            return self._way
        if target > 1 - _END and not (self.syncing and self._way < 0):
            return int(self.bounds[0] < 1)
        if target < _END or self.syncing:
            return -int(self.bounds[1] > 0)
        seconds = (target - self.position) * self._travel
        if self._way * seconds > tick.dt / 2:
            return self._way
        if not tick.dt:  # the first scan does not show how long a pulse would last
            return 0
        pulse = min(tick.dt * max(math.ceil(shortest / tick.dt - 0.01), 1), _WIDEST_DEAD_BAND * self._travel)
        return (seconds >= pulse - 1e-6) - (seconds <= 1e-6 - pulse)

    def _shown(self) -> str:
        return FRACTION.show(round(self.position, 2))

    def give_rule(self, say: Say) -> str:
        params = self._params
        text = f"Pulses the actuator open or shut to follow {say.value(self.needs[0])}."
        text += f" It takes {say.time(self._travel)} from end to end."
        sync = f" To find its position, it drives to an end stop at least every {say.time(params.sync_every)}."
        return text + sync * bool(params.sync_every)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if lost := [each.rules.point.name for each in self.drives if each.reading is None]:
            return why.missing(lost)
        if self.moving and not self.drives[self.moving < 0].in_charge:
            moved = self.drives[self.moving < 0].rules.point.name
            return f"{why.me} waits at about {self._shown()}, while {why.called([moved])} is forced on"
        if self.syncing:
            return f"{why.me} drives {'open' if self._way > 0 else 'shut'} to find its position"
        doing = ("stands", "is opening,", "is closing,")[self._way]
        return f"{why.me} {doing} at about {self._shown()}; {why.state(self.needs[0])}"

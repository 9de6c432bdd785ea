"""The `staging` block."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Mistake, a_few, suggest, written
from plant_models.foundation.quantities import Duration, Efficiency, Period
from plant_models.foundation.units import FLAG, FRACTION, PLAIN, show_duration

_ALIKE = 1.25  # units within this ratio of size take turns
_TURN = 900.0  # seconds for which one failed unit is tried before the next, when no sound one is left
_SCANS_TO_START = 5  # a start gets this many scans however long they are, since each `requires` takes one


@dataclass
class _Unit:
    drive: Drive
    size: float
    grade: float  # the size of the smallest unit that is like it
    waited: float = 0.0  # how long it has been asked to run, and has not

    def __post_init__(self) -> None:
        rules = self.drive.rules
        self.least = 0.0 if rules.least is None else (rules.least - rules.off) / (rules.high - rules.off)

    @property
    def runs(self) -> bool:
        drive = self.drive
        return drive.reading is not None and drive.rules.is_on(drive.reading) and drive.proven

    def ask(self, share: float | None) -> None:
        """Run at this share of full output, or stop if it is None."""
        rules = self.drive.rules
        level = rules.off + min(share or 0.0, 1.0) * (rules.on - rules.off)
        self.drive.value = share is not None if rules.point.is_flag else level


class Staging(Block):
    """Runs as many of several boilers or pumps as the demand needs, and evens out their running hours.

    `drives` lists the units, and the block's value is the number that run. The unit with the fewest hours starts first,
    and the one with the most stops first. Modulating units run at the same share of their output. A further unit starts
    only if all can then stay at or above their outputs' `least`. Of units with `sizes`, the smallest that carry the
    load run, and those within 25 % of each other take turns.

    A unit that is not `available`, or that an interlock or an override holds off, is replaced by another at once. A
    unit *fails* if its `proof` does, if the `proof` of an output that it `requires` does, or after `start_within`. It
    is then replaced too, and raises an alarm. If only units that could not start are left, each is tried for 15 min.
    """

    type_name = "staging"
    saved = ("running", "failed", "run_time", "wish", "handover", "blocked")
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
        """A unit that has failed is the last choice for this long, or until it or the output that it lacked runs."""
        start_within: Period | None = None
        """A unit fails if it is asked to run and does not for this long. A wait for `min_off` does not count."""
        sizes: dict[str, Formula] = Field(default_factory=dict)
        """For unequal units, each one's full output, such as `{summer_boiler: 30 kW, main_boiler: 120 kW}`."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        if len(params.drives) <= params.standby:
            raise Mistake("list at least one unit, and more than `standby`", "drives")
        if params.stage_down >= params.stage_up:
            wire.report("units would start and stop by turns; make this less than `stage_up`", "stage_down")
        for key in ("available", "sizes"):
            for name in getattr(params, key).keys() - set(params.drives):
                wire.report(f"it does not drive '{name}'; {suggest(name, params.drives)}", key, name)
        self.kind, self._params = PLAIN, params
        self.needs = [wire.expression(params.demand, FRACTION, "demand")]
        drives = {name: wire.drive(name, FLAG, "drives", i) for i, name in enumerate(params.drives)}
        self.set_own_drives(list(drives.values()))
        self._available = {
            name: wire.expression(when, FLAG, "available", name) for name, when in params.available.items()
        }
        sizes = self._sizes = _sizes(params, wire)
        grades = _grades(sorted(sizes.values()))
        self._units = {name: _Unit(drive, sizes[name], grades[sizes[name]]) for name, drive in drives.items()}
        self._are_alike = len(set(grades.values())) == 1
        self._smallest = min(sizes.values())
        self._have_least = any(unit.least for unit in self._units.values())
        self._duty = len(drives) - params.standby
        self._full_load = sum(sorted(sizes.values())[params.standby :])
        self._usable: list[str] = []  # those with the fewest hours first
        self._is_stuck = False  # a unit that is asked to run cannot start
        self.running: list[str] = []
        self.failed: dict[str, float] = {}
        self.blocked: dict[str, str] = {}  # for a failed unit, the output that it lacked
        self.run_time: dict[str, float] = {}
        self.wish: list[float] | None = None  # to stage up (1) or down (-1), and since when
        self.handover: tuple[str, str, float] | None = None  # from, to, and when `to` was last seen off

    def step(self, tick: Tick, demand: float) -> int:
        runs = {name: unit.runs for name, unit in self._units.items()}
        self.run_time = {name: self.run_time.get(name, 0.0) + tick.dt * runs[name] for name in runs}
        self._usable = sorted(
            (name for name in runs if self._can_use(name, runs[name], tick)), key=self.run_time.__getitem__
        )
        if self.failed or self._params.start_within or any(d.unproven or d.blocked_by for d in self.drives):
            self._note_failures(tick, runs)
        if load := min(max(demand, 0.0), 1.0) * self._full_load:
            if not 0 < len(self.running) <= self._duty or any(name not in runs for name in self.running):
                self._replace(load, tick.now)  # a first start, or a changed site
            self._stage(load, tick.now)
            self._replace(load, tick.now)
            self._rotate()
        else:
            self.running, self.wish = [], None
        shares = self._shares(load)
        if self.handover and self._overlaps(self.handover, tick.now):
            old, new, _ = self.handover
            shares[old] = shares[new] * self._units[new].size / self._units[old].size
        else:
            self.handover = None
        for name, unit in self._units.items():
            unit.ask(shares.get(name))
        return len(self.running)

    def _can_use(self, name: str, runs: bool, tick: Tick) -> bool:
        drive = self._units[name].drive
        held_off = not drive.in_charge and not runs and drive.value is not None
        return not held_off and (name not in self._available or bool(self._available[name].evaluate(tick.values)))

    def _note_failures(self, tick: Tick, runs: dict[str, bool]) -> None:
        """Keep a failed unit as the last choice, until it is seen to be sound or `retry_after` is over."""
        failed, blocked, within = self.failed.copy(), self.blocked.copy(), self._params.start_within
        self._is_stuck = False
        for name, unit in self._units.items():
            drive = unit.drive
            is_awaited = name in self.running and not runs[name] and drive.in_charge and not tick.shadow
            if within:
                counts = is_awaited and not drive.is_delayed
                unit.waited = unit.waited + min(tick.dt, within / _SCANS_TO_START) if counts else 0.0
            if is_awaited and drive.blocked_by:
                failed[name], blocked[name], self._is_stuck = tick.now, drive.blocked_by, True
            elif (is_late := bool(within and unit.waited >= within - 1e-6)) or drive.unproven:
                failed[name], self._is_stuck = tick.now, self._is_stuck or is_late
                blocked.pop(name, None)
            elif name in blocked and drive.is_permitted:
                failed.pop(name, None)
        retry_after = self._params.retry_after
        self.failed = {n: at for n, at in failed.items() if not runs.get(n, True) and tick.now - at < retry_after}
        self.blocked = {name: lacked for name, lacked in blocked.items() if name in self.failed}
        self.trouble = self._tell_failures() if self.failed else None

    def _tell_failures(self) -> str:
        told = [f"{name} cannot run, as {lacked} did not run when told to" for name, lacked in self.blocked.items()]
        if own := [name for name in self.failed if name not in self.blocked]:
            told.insert(0, f"{a_few(own)} did not run when told to")
        return "; ".join(told[:4])

    def _capacity(self, names: list[str]) -> float:
        return sum(map(self._sizes.__getitem__, names))

    def _lowest(self, names: list[str]) -> float:
        return sum(self._units[name].size * self._units[name].least for name in names)

    def _best(self, choices: list[list[str]], load: float, now: float) -> list[str]:
        """Prefer sound units, then the smallest that suit the load, and then those with the fewest hours."""

        def doubt(name: str) -> int:
            if name not in self.failed:
                return 0
            return 2 if name in self.running else 1 if self._is_stuck and now - self.failed[name] >= _TURN else 3

        def rank(names: list[str]) -> tuple[object, ...]:
            is_short = load > self._params.stage_up * self._capacity(names)
            grade = math.fsum(self._units[name].grade for name in names)
            wear = [place for place, name in enumerate(self._usable) if name in names]
            return sum(map(doubt, names)), self._lowest(names) > load, is_short, -grade if is_short else grade, wear

        return min(choices, key=rank)

    def _replace(self, load: float, now: float) -> None:
        """Start the first unit, and put others in the place of those that are out."""
        count = min(max(len(self.running), 1), self._duty, len(self._usable))
        kept = [name for name in self._usable if name in self.running and name not in self.failed][:count]
        while len(kept) < count:
            kept = self._best([[*kept, name] for name in self._usable if name not in kept], load, now)
        self.running = kept

    def _stage(self, load: float, now: float) -> None:
        """Add, drop or exchange one unit, once the load has called for that for `delay`."""
        params, running, capacity = self._params, self.running, self._capacity(self.running) or self._smallest
        if self._are_alike and params.stage_down * (capacity - self._smallest) <= load <= params.stage_up * capacity:
            wish = 0
        elif load > params.stage_up * capacity:
            has_room = max(len(running), 1) < self._duty
            more = [[*running, name] for name in self._usable if name not in running and has_room]
            choices = [names for names in more + self._exchanges(1) if self._lowest(names) <= load + 1e-9]
            wish = int(bool(choices) or (has_room and not more))  # the delay also runs while no unit is free
        else:
            unusable = [name for name in running if name not in self._usable]
            spare = unusable or [name for name in running if name in self.failed] or running
            fewer = [[name for name in running if name != out] for out in spare if len(running) > 1]
            choices = [
                names for names in fewer + self._exchanges(-1) if load < params.stage_down * self._capacity(names)
            ]
            wish = -bool(choices)
        if not wish:
            self.wish = None
            return
        if self.wish is None or self.wish[0] != wish:
            self.wish = [wish, now]
        if now - self.wish[1] >= params.delay - 1e-6:
            self.wish = [wish, now]
            self._change_to(self._best(choices, load, now) if choices else running)

    def _idle(self) -> list[str]:
        return [name for name in self._usable if name not in self.running and name not in self.failed]

    def _exchanges(self, sign: int) -> list[list[str]]:
        """The ways to put a larger (1) or a smaller (-1) unit in the place of one that runs."""
        return [
            [new if name == old else name for name in self.running]
            for new in (() if self._are_alike or self.handover else self._idle())
            for old in self.running
            if sign * (self._units[new].grade - self._units[old].grade) > 0
        ]

    def _change_to(self, names: list[str]) -> None:
        """Run these units. One that is exchanged for another hands over to it."""
        for old, new in zip(set(self.running) - set(names), set(names) - set(self.running), strict=False):
            self.handover = old, new, math.inf
        self.running = names

    def _rotate(self) -> None:
        """Hand over from the unit with the most hours to the like one with the fewest."""
        hours, units = self.run_time, self._units
        if self.handover or max(hours.values()) - min(hours.values()) < self._params.rotate_after:
            return
        for new in self._idle():
            alike = (name for name in self.running if units[name].grade == units[new].grade)
            old = max(alike, key=hours.__getitem__, default=None)
            if old and hours[old] - hours[new] >= self._params.rotate_after:
                self._change_to([new if name == old else name for name in self.running])
                return

    def _overlaps(self, handover: tuple[str, str, float], now: float) -> bool:
        """Whether the old unit of a hand-over must still run."""
        old, new, seen_off = handover
        if old not in self._usable or new not in self.running or old in self.running:
            return False
        runs = self._units[new].runs
        self.handover = old, new, min(seen_off, now) if runs else now
        return not runs or now - self.handover[2] < self._params.overlap

    def _shares(self, load: float) -> dict[str, float]:
        """Each running unit's share of its own output. What one gives extra at its `least`, the others give less."""
        shares, left = {}, self.running
        if left and not self._have_least:
            return dict.fromkeys(left, load / self._capacity(left))
        for name in sorted(left, key=lambda name: -self._units[name].least):
            unit, share = self._units[name], load / self._capacity(left)
            shares[name] = max(share, unit.least)
            if share < unit.least and load > self._lowest(left):
                load, left = load - unit.least * unit.size, [other for other in left if other != name]
        return shares

    def rest(self) -> int:
        self.running, self.wish, self.handover, self.trouble = [], None, None, None
        return 0

    def give_rule(self, say: Say) -> str:
        params, demand = self._params, self.needs[0]
        count = "one unit" if self._duty == 1 else f"up to {self._duty} units"
        if say.term(demand).kind == FLAG:
            text = f"Runs {count} while {say.when(demand)}."
        else:
            text = f"Runs {count} to meet {say.value(demand)}."
        if self._duty > 1:
            text += (
                f" Another starts when the load on each has been above {say.share(params.stage_up)} for "
                f"{say.time(params.delay)}, and one stops when the rest would be below {say.share(params.stage_down)}."
            )
        if len(self._units) > 1:
            text += " The smallest units that carry the load run." * (not self._are_alike)
            text += f" A unit hands over when it has run {say.time(params.rotate_after)} more than another like it."
            text += " One that fails is replaced, and raises an alarm."
        usable = ((name, when) for name, when in self._available.items() if not say.term(when).constant)
        return say.lines(text, (f"{say.name(name)} can be used while {say.when(when)}" for name, when in usable))

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        name = drive.rules.point.name if drive else None
        if name and name not in self._usable:
            when = self._available.get(name)
            cause = why.because(when) if when and not when.evaluate(why.values) else "something else holds it off"
            return with_cause("it is not available", cause)
        if self.handover and name == self.handover[0]:
            return f"it is handing over to {why.labels.of(self.handover[1])}"
        if name and name in self.failed and name not in self.running:
            lacked = why.labels.of(self.blocked[name]) if name in self.blocked else "it"
            return f"it is the last choice, because {lacked} did not run when told to"
        demand = why.target(self.needs[0], FRACTION)
        text = f"the demand is {demand}, and it runs {why.called(self.running) or 'no unit'}"
        if self.wish and (left := self.wish[1] + self._params.delay - why.tick.now) > 0:
            alike, unlike = ("a unit starts", "it steps up") if self.wish[0] > 0 else ("a unit stops", "it steps down")
            return f"{text}; if that lasts, {alike if self._are_alike else unlike} in {show_duration(left)}"
        return text


def _sizes(params: Staging.Params, wire: Wire) -> dict[str, float]:
    if not params.sizes:
        return dict.fromkeys(params.drives, 1.0)
    if missing := [name for name in params.drives if name not in params.sizes]:
        raise Mistake(f"give the size of {a_few(missing)} too", "sizes")
    kind = wire.number(params.sizes[params.drives[0]], "sizes", params.drives[0]).kind
    sizes = {name: wire.constant(params.sizes[name], kind, "sizes", name) for name in params.drives}
    for name in (name for name, size in sizes.items() if size <= 0):
        wire.report("this must be more than zero", "sizes", name)
    return sizes


def _grades(sizes: list[float]) -> dict[float, float]:
    """For each size in rising order, the smallest that is like it."""
    grades, grade = {}, sizes[0]
    for size in sizes:
        grades[size] = grade = grade if size <= _ALIKE * grade else size
    return grades

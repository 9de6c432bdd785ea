"""What each lost device and sensor does to each output, once all delays are over."""

from __future__ import annotations

from collections import ChainMap, Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from typing import Literal

from controller.expressions.terms import Term
from controller.scan.interlocks import Interlock
from controller.scan.outputs.output import Output
from controller.studies.failures.heat_sources import controlled_temperatures, heat_sources
from controller.studies.failures.model import Model, World
from controller.studies.failures.situations import ALL, ANY, COUNT, Value, bad, choose, where
from drivers.points import Point, Raw

EffectKind = Literal["out_of_reach", "forced", "safe", "blocked", "fixed", "unproven", "unprotected", "carries_on"]
_ENOUGH = COUNT // 256  # what happens in fewer situations may be missing from the next lot by chance


@dataclass(frozen=True)
class Effect:
    """What a loss does to one output. `text` says it in words, with labels.

    `value` is the level that the output takes. `by` is the interlock, the requirement or the point with a fallback that
    brings it about. It does not happen `always` if it depends on the weather, the time or other readings.
    """

    output: str
    label: str
    kind: EffectKind
    text: str
    always: bool = True
    value: str | None = None
    by: str | None = None


@dataclass(frozen=True)
class Loss:
    """A lost device or sensor. Outputs that do not depend on it have no `effects`.

    `stops_all_heat` is set only where the site could avoid that, and `stopped` then names the sources.
    """

    name: str
    label: str
    kind: Literal["device", "sensor"]
    effects: list[Effect]
    stops_all_heat: Literal["always", "sometimes"] | None = None
    stopped: list[str] = field(default_factory=list)


@dataclass
class _Fate:
    """The situations in which a loss keeps an output off, and those in which that cannot be helped or is meant."""

    effects: list[Effect] = field(default_factory=list)
    stopped: int = 0
    excused: int = 0
    is_unproven: bool = False
    level: Raw | None = None  # what its owner always asks for


class Losses:
    def __init__(self, model: Model) -> None:
        self._model, self._labels = model, model.program.labels
        self.sources = sorted(heat_sources(model), key=lambda output: output.point.slot)
        self._needs = {output: [need.term for need in output.requires] for output in model.program.outputs}
        self._order = {output: number for number, output in enumerate(model.program.outputs)}
        carried = Counter(output.point.device for output in model.program.outputs)
        self._main_device = next((name for name, count in carried.items() if 2 * count > carried.total()), "")
        self._guarding = model.slots(lock.when for lock in model.program.interlocks)
        self._hears: defaultdict[int, list[Output]] = defaultdict(list)
        for output in model.program.outputs:
            conditions = [*output.requires, *(lock.when for lock in output.interlocks)]
            own = [output.point.slot, *([output.runner.slot] if output.runner else ())]
            for slot in model.slots([*conditions, output.proof.when if output.proof else None]).union(own):
                self._hears[slot].append(output)

    def __iter__(self) -> Iterator[Loss]:
        """The devices, and then the sensors."""
        site = self._model.site
        for device in site.devices:
            yield self._lose(device.name, "device", device.points)
        for name, point in site.points.items():
            if not (point.writable or name in site.inventory.reserved):
                yield self._lose(name, "sensor", [point])

    def _lose(self, name: str, kind: Literal["device", "sensor"], points: Sequence[Point]) -> Loss:
        model, slots = self._model, {point.slot for point in points}
        shown = [o.point.slot for o in model.program.outputs if o.rules.read_back and o.rules.read_back.slot in slots]
        changes: dict[int, Value] = {slot: {None: ALL} for slot in (*slots, *shown)}
        while True:  # other blocks may follow an output that the loss has stopped
            world, fates = model.with_changes(changes), dict[Output, _Fate]()
            touched = {output for slot in world.reached for output in self._hears.get(slot, ())}
            for output in sorted(touched.union(*(each.users() for each in touched)), key=self._order.__getitem__):
                fates[output] = self._fate(output, world, fates, points, name if kind == "device" else None)
            if not (news := {slot: value for slot, value in self._seen(fates) if slot not in changes}):
                break
            changes |= news
        effects = [effect for fate in fates.values() for effect in fate.effects]
        label = name if kind == "device" else self._labels.of(name)
        if not (when := self._without_heat(fates)):
            return Loss(name, label, kind, effects)
        stopped = [each.point.name for each in self.sources if fates[each].stopped & ~fates[each].excused & when]
        return Loss(name, label, kind, effects, "always" if when == ALL else "sometimes", stopped)

    def _seen(self, fates: Mapping[Output, _Fate]) -> Iterator[tuple[int, Value]]:
        """The read-backs and `wanted` values that the loss has settled, where anything reads them."""
        model = self._model
        for wanted in model.program.wanted:
            if wanted.output in fates and (level := fates[wanted.output].level) is not None:
                yield wanted.slot, {level: ALL}
        for output, fate in fates.items():
            slot = output.point.slot
            is_read = any(model.steps[number] is not output.runner for number in model.readers.get(slot, ()))
            if fate.stopped == ALL and (is_read or slot in self._guarding):
                yield slot, {output.rules.off: ALL}

    def _without_heat(self, fates: Mapping[Output, _Fate]) -> int:
        """The situations in which a source would run, the loss stops them all, and one of those stops is needless."""
        if not self.sources or not all(source in fates for source in self.sources):
            return 0
        needless = (
            fates[source].stopped & ~fates[source].excused & where(self._model.healthy.asks[source], source.rules.is_on)
            for source in self.sources
        )
        stopped = reduce(and_, (fates[source].stopped for source in self.sources))
        return stopped if stopped & reduce(or_, needless) else 0

    def _fate(
        self,
        output: Output,
        world: World,
        fates: Mapping[Output, _Fate],
        lost: Sequence[Point],
        device: str | None,
    ) -> _Fate:
        fate = _Fate()
        if output.point.device == device:
            self._note(fate, output, "out_of_reach", "is out of reach, and left to its device")
            fate.stopped = fate.excused = ALL
            return fate
        free = self._apply_interlocks(output, world, fate)
        if free:
            self._apply_block(output, world, fate, free)
        if fate.stopped and output in self.sources and (len(self.sources) == 1 or device == self._main_device):
            # With its own sensors gone, the only source cannot be controlled; nor can any, without the main device.
            measured = [bad(world.read(each.term)) for each in controlled_temperatures(self._model, output)]
            fate.excused |= reduce(and_, measured) if measured else 0
        if output.requires:
            self._apply_requirements(output, world, fates, fate)
        if output.proof and not where(world.read(proof := output.proof.when.term)):
            fate.is_unproven = bool(where(self._model.healthy.read(proof)))
            if fate.is_unproven and fate.stopped != ALL:
                self._note(fate, output, "unproven", "fails its proof whenever it runs")
        is_untold = all(effect.kind == "unprotected" for effect in fate.effects)
        if is_untold and output.runner and output.runner.slot in world.reached:
            fallbacks = self._model.site.inventory.fallbacks
            if standing_in := [point for point in lost if point.name in fallbacks]:
                behind = self._model.behind([output.runner.slot])
                standing_in = [point for point in standing_in if point.slot in behind]
            by = standing_in[0].name if standing_in else None
            text = f"carries on, with the fallback {fallbacks[by].text}" if by and not device else None
            self._note(
                fate, output, "carries_on", text or f"carries on {'with fallbacks' if by else 'without it'}", by=by
            )
        return fate

    def _note(
        self,
        fate: _Fate,
        output: Output,
        kind: EffectKind,
        text: str,
        always: bool = True,
        value: Raw | None = None,
        by: str | None = None,
    ) -> None:
        name, text = output.point.name, text if always else f"at times {text}"
        shown = None if value is None else output.point.show(value)
        fate.effects.append(Effect(name, self._labels.of(name), kind, text, always, shown, by))

    def _level(self, output: Output, value: Raw, preposition: str = "") -> str:
        shown = self._labels.mode(output.point.name, output.point.show(value))
        return shown if output.point.is_flag or not preposition else f"{preposition} {shown}"

    def _trips(self, lock: Interlock, world: World) -> int:
        holds = world.read(lock.when.term)
        doubts = [holds, *map(world.read, lock.when.inputs.values())] if lock.trip_on_bad else []
        return reduce(or_, map(bad, doubts), where(holds))

    def _apply_interlocks(self, output: Output, world: World, fate: _Fate) -> int:
        """Return the situations in which the loss leaves the output to its block."""
        free = ALL
        for lock in output.interlocks:
            before, trips = self._trips(lock, self._model.healthy), self._trips(lock, world)
            value, label = lock.force[output.point.name], lock.label(self._labels)
            if before and not trips:
                self._note(fate, output, "unprotected", f"is no longer guarded by {label}", by=lock.name)
            if trips & ~before & free:
                text = f"is forced {self._level(output, value, 'to')} by {label}"
                self._note(fate, output, "forced", text, trips == ALL, value, lock.name)
                taken = free & (trips if trips == ALL else trips & ~before)
                if not output.rules.is_on(value):
                    fate.stopped |= taken
                    fate.excused |= taken if self._is_meant(lock) else 0
                fate.level = value if taken == ALL else None
                if not (free := free & ~taken):
                    break
        return free

    def _is_meant(self, lock: Interlock) -> bool:
        """Whether it is one unit's own protection, or the site says in so many words that a lost sensor trips it."""
        stopped = [s for s in self.sources if not s.rules.is_on(lock.force.get(s.point.name, s.rules.on))]
        return len(stopped) <= 1 or "on_bad" in self._model.site.keys.interlocks[lock.name]

    def _apply_block(self, output: Output, world: World, fate: _Fate, free: int) -> None:
        rules, before, asked = output.rules, self._model.healthy.asks[output], world.asks[output]
        levels = {rules.safe if state is None else state if state is ANY else rules.clamp(state) for state in asked}
        level = next(iter(levels)) if len(levels) == 1 and ANY not in levels else None
        if bad(asked) & ~bad(before) & free:
            text = f"goes to its safe value, {self._level(output, rules.safe)}"
            text = "is released to its device" if rules.releases else text
            self._note(fate, output, "safe", text, level is not None, rules.safe)
            stopped = 0 if rules.is_on(rules.safe) else ALL if level is not None else bad(asked) & ~bad(before)
        elif level is not None and where(before, lambda state: state != level).bit_count() >= _ENOUGH:
            self._note(fate, output, "fixed", f"stays {self._level(output, level, 'at')}", value=level)
            stopped = 0 if rules.is_on(level) else ALL
        else:
            return
        fate.stopped |= stopped & free
        last = fate.effects[-1]
        if last.always:  # an interlock that at times forces the same value adds nothing
            fate.effects = [each for each in fate.effects if each.always or each.value != last.value]
        fate.level = level if free == ALL else None

    def _apply_requirements(self, output: Output, world: World, fates: Mapping[Output, _Fate], fate: _Fate) -> None:
        for need, term in zip(output.requires, self._needs[output], strict=True):
            # Whatever is required runs if it can, as a stand-by pump does. A need such as `not chiller` is left open.
            running = {other.point.slot: {other.rules.on: ALL} for other in output.required}
            if not (before := self._holds(term, running, self._model.healthy)):
                running = {slot: self._model.healthy.values[slot] for slot in running}
                before = self._holds(term, running, self._model.healthy)
            left, left_at_best = running.copy(), running.copy()
            for other, theirs in ((other, fates[other]) for other in output.required if other in fates):
                slot, off = other.point.slot, {other.rules.off: ALL}
                is_unseen = theirs.is_unproven or bad(world.values[slot]) == ALL
                left[slot] = choose(ALL if is_unseen else theirs.stopped, off, running[slot])
                left_at_best[slot] = choose(ALL if is_unseen else theirs.excused, off, running[slot])
            if before & ~(holds := self._holds(term, left, world)):
                text = f"cannot run, as it requires {self._labels.reword(self._labels.of(need.text))}"
                if fate.stopped != ALL:
                    self._note(fate, output, "blocked", text, not holds, by=need.text)
                fate.stopped |= before & ~holds if holds else ALL
                at_best = self._holds(term, left_at_best, world)
                fate.excused |= before & ~at_best if at_best else ALL

    def _holds(self, term: Term, outputs: dict[int, Value], world: World) -> int:
        return where(self._model.situations.evaluate(term, ChainMap(outputs, world.values)))

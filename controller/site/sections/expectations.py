"""The `expect` section: what must be true of an emulated run."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from functools import partial
from operator import attrgetter
from typing import Any

from pydantic import Field

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from controller.scan.calendar import second_of_day
from controller.scan.program import Program
from controller.scan.scan import Scan
from controller.site.sections.control import point_terms
from controller.site.sections.devices import Inventory
from controller.site.sections.plant import WiredPlant
from drivers.emulator.faults import Fault
from drivers.points import Point, Raw
from plant_models.engine.plant import Plant
from plant_models.foundation.dates import parse_days
from plant_models.foundation.declarations import AlreadyReported, Declared, Mistake, suggest, written
from plant_models.foundation.quantities import DAY, Duration, Period, parse_hours
from plant_models.foundation.units import FLAG, TIME, Kind

_DAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day|s|rs)?|daily|weekdays|weekends)"
_DAYS = rf"(?:\b(?P<days>{_DAY}(?:[-\s]{_DAY})*)\s+)?"
_MOMENT = re.compile(rf"{_DAYS}(?P<hour>\d?\d):(?P<minute>\d\d)", re.IGNORECASE)
_HOURS = re.compile(rf"{_DAYS}(?P<hours>\d?\d:\d\d(?:\s*(?:-|\u2013|to)\s*\d?\d:\d\d)?)", re.IGNORECASE)
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")


class ExpectKeys(Declared):
    that: Formula
    """The condition to check. It can use points, as their devices hold them, signals such as `boiler.temp`, blocks
    and their parts, `alarm.NAME`, and hours such as `mon-fri 07:30-16:30`."""
    after: Formula = written("0 s")
    """When the check begins: at the start of a named fault, at a time into the run, at a time of day such as `06:00`
    or `tue 06:00`, or once a condition is true."""
    within: Duration | None = None
    """The condition must become true within this time. By default it must be true as soon as the check begins."""
    lasting: Period | None = None
    """The condition must then stay true this long. With neither this nor `within`, it must stay true to the end."""
    while_: Formula | None = Field(default=None, alias="while")
    """The check counts only at the times when this condition holds. `within` and `lasting` run on meanwhile."""


@dataclass
class View:
    """What an expectation is evaluated on. There is no `scan` while Stoker is stopped, or under another controller."""

    raw: Callable[[Point], Raw | None]
    plant: Plant
    scan: Scan | None = None


@dataclass(frozen=True)
class Expectation:
    """A compiled expectation. `after` is seconds into the run, or a condition.

    `inner_names` are the blocks and alarms that it names, which only Stoker's own scan can show.
    """

    name: str
    that: Expression
    after: float | Expression
    within: float | None
    lasting: float | None
    only_while: Expression | None = None
    inner_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Surroundings:
    """The site around an expectation: its control, the blocks that it declares, and its clock."""

    program: Callable[[], Program] = field(default=lambda: Program([]))
    blocks: Collection[str] = ()
    alarms: Collection[str] = ()
    zone: tzinfo = UTC
    start: float = 0.0


def build_expectation(
    name: str,
    keys: ExpectKeys,
    inventory: Inventory,
    plant: WiredPlant,
    faults: Mapping[str, Fault],
    site: Surroundings | None = None,
) -> Expectation:
    site = site or Surroundings()
    names = _Names(inventory, plant, site)

    def at(key: str, build: Callable[..., Any], *arguments: object) -> Any:
        try:
            return build(*arguments)
        except ValueError as error:
            raise Mistake(str(error), key) from None

    def begin(after: Formula) -> float | Expression:
        if after.text in faults:
            return faults[after.text].at
        if moment := _MOMENT.fullmatch(after.text):
            return _until(moment, site)
        if _HOURS.search(after.text) or "alarm." in after.text or after.names():
            return names.compile(after, FLAG)
        return float(names.compile(after, TIME).constant)

    after, that = at("after", begin, keys.after), at("that", names.compile, keys.that, FLAG)
    only_while = at("while", names.compile, keys.while_, FLAG) if keys.while_ else None
    return Expectation(name, that, after, keys.within, keys.lasting, only_while, tuple(names.inner))


def _until(moment: re.Match[str], site: Surroundings) -> float:
    """The seconds from the start of the run until the site's clocks first show this time."""
    days, hour, minute = parse_days(moment["days"] or "daily"), int(moment["hour"]), int(moment["minute"])
    if hour > 23 or minute > 59:
        raise ValueError("write a time of day from 00:00 to 23:59")
    today = datetime.fromtimestamp(site.start, site.zone).date()
    dates = (today + timedelta(ahead) for ahead in range(8))
    times = (datetime.combine(day, time(hour, minute), site.zone) for day in dates if day.weekday() in days)
    return next(wait for local in times if (wait := local.timestamp() - site.start) >= 0)


def _of_scan(kind: Kind, read: Callable[[Scan], Any]) -> Term:
    return Term(kind, lambda view: None if view.scan is None else read(view.scan))


class _Names:
    """Finds what the names in an expectation mean. Points and the plant's signals go before Stoker's own values."""

    def __init__(self, inventory: Inventory, plant: WiredPlant, site: Surroundings) -> None:
        self._inventory, self._plant, self._site = inventory, plant, site
        self._phrases: dict[str, tuple[str, Term]] = {}
        self.inner: dict[str, None] = {}

    def compile(self, formula: Formula, kind: Kind) -> Expression:
        """Alarms and hours are not in the grammar, so a made-up name stands in for each while it is compiled."""
        pieces = _QUOTED.split(formula.text)
        pieces[::2] = [_HOURS.sub(self._hours, self._without_alarms(piece)) for piece in pieces[::2]]
        compiled = compile_formula(Formula("".join(pieces)), self._scope, kind)
        inputs = dict(self._phrases.get(name, (name, term)) for name, term in compiled.inputs.items())
        return replace(compiled, text=formula.text, inputs=inputs)

    def _stand_in(self, phrase: str, term: Term) -> str:
        self._phrases[name := f"_._{len(self._phrases)}"] = phrase, term
        return name

    def _hours(self, match: re.Match[str]) -> str:
        days, hours, zone = parse_days(match["days"] or "daily"), parse_hours(match["hours"]), self._site.zone

        def is_within(view: View) -> bool:
            local = datetime.fromtimestamp(round(view.plant.time, 3), zone)
            second, day = second_of_day(local), local.weekday()
            began_yesterday = second + DAY < hours.end and (day - 1) % 7 in days
            return began_yesterday or (hours.start <= second < hours.end and day in days)

        return self._stand_in(match[0], Term(FLAG, is_within))

    def _without_alarms(self, text: str) -> str:
        if "alarm." not in text:
            return text
        known = self._alarm_names()
        spelt = "".join(
            f"{re.escape(name)}(?![\\w.])|" for name in sorted(known, key=len, reverse=True) if name in text
        )
        return re.sub(rf"(?<![\w.])alarm\.({spelt}[\w.]+)", partial(self._alarm, known), text)

    def _alarm_names(self) -> list[str]:
        """The alarms that a simulation can raise. A kind alone, such as `device_lost`, means any of that kind."""
        inventory, program = self._inventory, self._site.program()
        subjects: dict[str, Collection[str]] = {
            "device_lost": [device.name for device in inventory.devices],
            "point_bad": inventory.points,
            "fault_code": [point.name for point in program.fault_points],
            "write_failed": inventory.rules,
            "proof_failed": [output.point.name for output in program.outputs if output.proof],
            "block_failed": self._site.blocks,
            "block_trouble": self._site.blocks,
            "interlock": [lock.name for lock in program.interlocks],
        }
        built_in = (f"{kind}.{subject}" for kind, names in subjects.items() for subject in names)
        return [*self._site.alarms, *subjects, *built_in]

    def _alarm(self, known: Collection[str], match: re.Match[str]) -> str:
        name, is_own = match[1], match[1] in self._site.alarms
        if self._is_signal(match[0]) or (name not in known and "alarm" in self._site.blocks):
            return match[0]
        if name not in known:
            raise ValueError(f"there is no alarm '{name}'; {suggest(name, known)}")

        def stands(scan: Scan) -> bool:
            if is_own or "." in name:
                return scan.alarms.is_standing(name)
            return any(alarm.name.startswith(f"{name}.") for alarm in scan.alarms.standing())

        self.inner[match[0]] = None
        return self._stand_in(match[0], _of_scan(FLAG, stands))

    def _is_signal(self, name: str) -> bool:
        component, _, signal = name.partition(".")
        part = self._plant.plant.components.get(component)
        return part is not None and signal in part.signals

    def _scope(self, name: str, as_read: bool) -> Sequence[Term]:
        inventory, (owner, _, part) = self._inventory, name.partition(".")
        if name in self._phrases:
            return [self._phrases[name][1]]
        if point := inventory.points.get(name):
            shown = Term(point.kind, lambda view: None if (raw := view.raw(point)) is None else point.decode(raw))
            return point_terms(point, shown)
        if self._is_signal(name):
            return self._plant.scope(name, as_read)
        if owner in inventory.rules and part in ("wanted", "command"):
            self.inner[name], read = None, attrgetter(part)
            return [_of_scan(inventory.points[owner].kind, lambda scan: read(scan.outputs[owner]))]
        if owner in self._site.blocks:
            return [self._block(name, owner, part)]
        if part:
            return self._plant.scope(name, as_read)
        if name in inventory.broken:
            raise AlreadyReported
        raise Mistake(f"there is no point or block '{name}'; {suggest(name, [*inventory.points, *self._site.blocks])}")

    def _block(self, name: str, block: str, part: str) -> Term:
        runner = next((runner for runner in self._site.program().runners if runner.name == block), None)
        if runner is None:
            raise AlreadyReported
        if part and part not in runner.part_slots:
            component = self._plant.plant.components.get(block)
            known = [*runner.part_slots, *(component.signals if component else ())]
            raise Mistake(f"'{block}' has no part '{part}'; {suggest(part, known) if known else 'use its name alone'}")
        kind, slot = (runner.block.parts[part], runner.part_slots[part]) if part else (runner.block.kind, runner.slot)
        self.inner[name] = None
        return _of_scan(kind, lambda scan: scan.tick.values[slot])

"""Gives each parameter of a use its value: the site's, a point or another use found by name, or the default."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from controller.expressions.syntax import Formula
from controller.scan.reasons.labels import listed, spaced
from controller.site.reading.editing import Report
from controller.site.reading.tree import Listing, Mapping, Place, placed
from controller.site.templates.places import Brought, brought
from controller.site.templates.template import Parameter
from plant_models.foundation.declarations import KeyPath, closest, suggest
from plant_models.foundation.units import FLAG, Kind

NONE = "none"
MOST_COUNTED = 256
_SWITCH = {"on": True, "off": False}


@dataclass
class Argument:
    """A parameter's value. `given` is where the site wrote it. `setting` names the block that stands for it."""

    value: Any
    declared: Parameter | None = None
    given: Brought | None = None
    setting: str = ""
    members: list[dict[str, Argument]] = field(default_factory=list)
    is_used: bool = False

    @property
    def filling(self) -> Any:
        return self.setting or self.value


Arguments = dict[str, Argument]


@dataclass(frozen=True)
class Claim:
    """A value that must be of its parameter's kind. That can be checked only once the site's blocks are wired."""

    place: Brought
    parameter: str
    formula: Formula
    kind: Kind


@dataclass
class Surroundings:
    """What a use can see of its site, and what it leaves to be done once all uses are expanded."""

    points: dict[str, Any]
    report: Report
    sequences: dict[str, str] = field(default_factory=dict)  # the role of each use so far
    arguments: dict[str, Arguments] = field(default_factory=dict)  # of each use that has been expanded
    claims: list[Claim] = field(default_factory=list)
    links: list[tuple[Brought, str, str]] = field(default_factory=list)  # the use named, and the sequence expected
    hints: list[tuple[Brought, str, str]] = field(default_factory=list)  # a warning, if nothing uses this point
    awaited: list[str] = field(default_factory=list)  # names under which a sequence would have taken an output
    refused: set[KeyPath] = field(default_factory=set)
    profiled: dict[str, str] = field(default_factory=dict)  # the short name of each point that a profile brought
    on_offer: dict[str, str] = field(default_factory=dict)  # by device: a sentence that names its profile's outputs
    components: dict[str, Any] = field(default_factory=dict)  # the type of each in the plant, once the uses are done

    def refuse(self, place: Brought, message: str) -> None:
        self.refused.add(place.key)
        self.report(place, message, place.key)

    def naming(self, use: str, roles: list[str]) -> list[str]:
        """The uses of these sequences that have `use` as the value of a `sequence` parameter."""
        return [
            name
            for name, arguments in self.arguments.items()
            if self.sequences[name] in roles
            and any(each.declared and each.declared.sequence and each.value == use for each in arguments.values())
        ]

    def is_output(self, name: object) -> bool:
        return isinstance(point := self.points.get(str(name)), dict) and "output" in point

    def point_for(self, name: str, use: str) -> str:
        """The point that stands for `outdoor_temp` or the like: that point, or else a profile's of that short name."""
        like = [point for point, short in self.profiled.items() if short == name] if name not in self.points else []
        return f"{use}_{name}" if f"{use}_{name}" in like else like[0] if len(like) == 1 else name

    def component_for(self, types: list[str], device: str) -> str | None:
        """The component that is named after a device, or else the only one that is named after no other device."""
        others = tuple(point.removesuffix(short) for point, short in self.profiled.items() if point != short)
        fitting = [name for name, kind in self.components.items() if kind in types]
        own = [name for name in fitting if f"{name}_".startswith(f"{device}_")]
        found = own or [name for name in fitting if not name.startswith(others)]
        return found[0] if own or len(found) == 1 else None


class Binder:
    """Finds the arguments of one use, or of one of its members. `fill` fills those found so far into a default.

    A profile brings its points itself, so its binder neither looks for them nor checks them.
    """

    def __init__(
        self,
        name: str,
        place: Brought,
        site: Surroundings,
        fill: Callable[[Any, Arguments], Any],
        finds_points: bool = True,
    ) -> None:
        self._name, self._place, self._site, self._fill, self._finds_points = name, place, site, fill, finds_points

    def bind(self, declared: dict[str, Parameter], given: Mapping, found: Arguments, of_plant: bool = False) -> None:
        written = {}
        for key, value in given.items():
            place = brought(given.places[key], (*self._place.key, key))
            meant = key if key in declared else closest(key, declared)
            if meant != key:
                self._site.refuse(place, f"there is no parameter '{key}'; {suggest(key, declared)}")
            if value is not None and (meant == key or meant not in given):
                written[meant] = value, place
        for key, parameter in declared.items():
            value, at = written.get(key, (None, None))
            if value is None:
                value = self._unwritten(key, parameter, found)
            elif value == NONE and NONE not in parameter.choices and (parameter.optional or parameter.point):
                value = None if parameter.optional else self._default(key, parameter, found)
            if parameter.kind == FLAG and isinstance(value, str):
                value = _SWITCH.get(value.lower(), value)
            found[key] = Argument(value, parameter, at)
            if value is not None:
                self._check(key, found[key], at or self._place, found, of_plant)

    def _unwritten(self, key: str, parameter: Parameter, found: Arguments) -> Any:
        site, point = self._site, f"{self._name}_{key}"
        if not self._finds_points:
            component = site.component_for(parameter.component, self._name) if parameter.component else None
            if component or parameter.point:
                return component or self._fill(parameter.default, found)
            return self._default(key, parameter, found)
        if parameter.point and point in site.points:
            return point
        if parameter.point == "output":
            site.awaited.append(point)
        if parameter.point and (like := self._point_like(key)):
            site.hints.append((self._place, like, f"nothing uses {like}; if it is the `{key}`, name it {point}"))
        others = [name for name, kind in site.sequences.items() if kind == parameter.sequence and name != self._name]
        if len(others) > 1 and not parameter.default:
            site.refuse(self._place, f"the site has {listed(others)}; say which with `{key}`")
        return others[0] if others and not parameter.default else self._default(key, parameter, found)

    def _point_like(self, key: str) -> str | None:
        start = f"{self._name}_"
        own = (point for point in self._site.points if point.startswith(start) and point not in self._site.profiled)
        ends = [point.removeprefix(start) for point in own][:200]
        like = difflib.get_close_matches(key, ends, 1, 0.8) or [end for end in ends if key.startswith(f"{end}_")]
        return start + like[0] if like else None

    def _default(self, key: str, parameter: Parameter, found: Arguments) -> Any:
        if parameter.is_required:
            mend = f"name a point {self._name}_{key}, or give `{key}`" if parameter.point else "add it"
            mend = f"add a `{parameter.sequence}` under `use`" if parameter.sequence else mend
            self._site.refuse(self._place, f"'{key}' is missing ({parameter.meaning.rstrip('.')}); {mend}")
        value = self._fill(parameter.default, found)
        return self._site.point_for(value, self._name) if parameter.unit and isinstance(value, str) else value

    def _check(self, key: str, argument: Argument, place: Brought, found: Arguments, of_plant: bool) -> None:
        site, value, parameter = self._site, argument.value, argument.declared
        assert parameter is not None
        is_plain = not isinstance(value, Mapping | Listing)
        if parameter.each is not None:
            argument.members = self._members(parameter.each, value, place, found, of_plant)
        elif parameter.choices and str(value) not in parameter.choices:
            site.refuse(place, f"'{str(value)[:60]}' is not allowed here; {suggest(value, parameter.choices)}")
        elif not is_plain and (parameter.point or parameter.sequence or (parameter.unit and not of_plant)):
            site.refuse(place, "one value is needed here; inside { }, quote an expression that has a comma")
        elif parameter.sequence:
            site.links.append((place, str(value), parameter.sequence))
        elif parameter.point == "output" and self._finds_points and not site.is_output(value):
            outputs = [name for name in site.points if site.is_output(name)]
            is_input = (
                f"the sequence drives {value}; "
                + ("list it under its device's `outputs`" if value in site.profiled else "give that point `output: {}`")
                + f", or say `{key}: none`" * parameter.optional
            )
            site.refuse(
                place, is_input if value in site.points else f"there is no output '{value}'; {suggest(value, outputs)}"
            )
        elif is_plain and parameter.kind is not None:
            formula = Formula.of(value)
            is_constant = not formula.names()
            if parameter.adjustable and is_constant:
                argument.setting = f"{self._name}_{key}"
            if "${" not in formula.text and (is_constant or not of_plant):
                site.claims.append(Claim(place, key, formula, parameter.kind))

    def _members(
        self, declared: dict[str, Parameter], written: Any, place: Brought, outer: Arguments, of_plant: bool
    ) -> list[Arguments]:
        if type(written) is int:
            if not 0 <= written <= MOST_COUNTED:
                self._site.refuse(place, f"give a number from 0 to {MOST_COUNTED}")
            written = placed([str(number + 1) for number in range(min(written, MOST_COUNTED))], place)
        if not isinstance(written, Mapping):
            names, written = written if isinstance(written, Listing) else [written], Mapping()
            for name in names:
                written.put(str(name), None, place)
        members: list[Arguments] = []
        for name, given in written.items():
            at = brought(Place(*written.places[name]), (*place.key, name))
            if not isinstance(given, Mapping | None) or not re.fullmatch(r"\w+", name):
                self._site.refuse(at, "write the members as {first: {key: value}, second: {}}, or as a list of names")
                continue
            given, rest = given or Mapping(), Mapping()
            for key in (key for key in given if key != "label"):
                rest.put(key, given[key], given.places[key])
            own = outer | named(name, given.get("label")) | {"index": Argument(len(members))}
            Binder(name, at, self._site, self._fill, self._finds_points).bind(declared, rest, own, of_plant)
            members.append({key: own[key] for key in ("name", "label", "index", *declared)})
        return members


def named(name: str, label: object) -> Arguments:
    return {"name": Argument(name), "label": Argument(spaced(name) if label is None else str(label))}

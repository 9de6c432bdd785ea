"""Turns a template's body into the sections of one use: picks its optional parts, and fills in values and names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from controller.expressions.compiler import compile_formula
from controller.expressions.syntax import NAME, ExpressionError, Formula
from controller.expressions.terms import Term
from controller.site.reading.editing import extend
from controller.site.reading.filling import Allowance, Filler
from controller.site.reading.tree import Listing, Mapping, Place
from controller.site.templates.arguments import Argument, Arguments, Surroundings
from controller.site.templates.places import Brought, brought
from controller.site.templates.template import CHECKS, WORDS, Parameter
from plant_models.foundation.declarations import KeyPath, suggest
from plant_models.foundation.units import FLAG, Kind

NAMED_SECTIONS = (
    *((section,) for section in ("control", "interlocks", "alarms", "meters", "kpis", "use")),
    *(("figures", section) for section in ("comfort", "ratios", "runs")),
    *(("plant", section) for section in ("components", "circuits", "manifolds", "use")),
)
_DEVICE_POINTS = ("device", "points")
_COST_OF_A_PART = 20  # values: a condition takes about that much longer to work out
_OF_ANOTHER = re.compile(rf"({NAME})\.(its|by)_(\w+)")
_EACH = re.compile(rf"each ({NAME}) in ({NAME}(?:\.{NAME})?)")


def _is_part(key: str) -> bool:
    return key.startswith(("if ", "each "))


def _differ(first: object, second: object) -> bool:
    return None not in (first, second) and first != second


def _overlay(into: Mapping, key: str, value: Any, place: Place) -> None:
    """Put an entry over an earlier one. A block or a component of another `type` replaces it as a whole."""
    old = into.get(key)
    if isinstance(old, Mapping) and isinstance(value, Mapping) and not _differ(old.get("type"), value.get("type")):
        for inner in value:
            _overlay(old, inner, value[inner], value.places[inner])
    elif isinstance(old, Listing) and isinstance(value, Listing):
        extend(old, value)
    else:
        into.put(key, value, place)


class Body(Filler):
    """Fills one use or one profile. `own` collects the names of its own parts, and `named` those that it refers to."""

    pattern = re.compile(rf"<({NAME}(?:\.{NAME})?)>")
    place: Brought

    def __init__(
        self, name: str, place: Brought, site: Surroundings, allowance: Allowance, renamed: dict[str, str] | None = None
    ) -> None:
        super().__init__({}, place, allowance)
        self.own: set[str] = set()
        self.named: dict[str, Place] = {}
        self.faults: list[tuple[Brought, str]] = []  # in the template itself
        self.has_plant = False
        self._name, self._site, self._line = name, site, Place(*place)
        self._renamed = renamed or {}

    def own_name(self, part: str) -> str:
        """The name in the site of one of its own parts."""
        return self._renamed.get(name := f"{self._name}_{part}", name)

    def report_faults(self, arguments: Arguments, is_sound: bool) -> None:
        """Report the mistakes in the template itself. If its arguments are not sound, they may follow from that."""
        for unknown in (each for each in self.named if each not in self.own):
            message = f"<{unknown}> is no parameter and no part; {suggest(unknown, [*arguments, *self.own])}"
            self.faults.append((brought(self.place, (), self.named[unknown]), message))
        for place, message in self.faults if is_sound else ():
            self._site.refuse(place, message)

    def fill(self, node: Any, arguments: Arguments, path: KeyPath = ("",)) -> Any:
        """A filled copy of any part of the template. `path` is () for its whole body."""
        outer, self.parameters = self.parameters, arguments
        filled = self._node(node, path)
        self.parameters = outer
        return filled

    def look_up(self, name: str) -> Any:
        if name not in self.parameters:
            self.named.setdefault(name, self._line)
            return self.own_name(name)
        self.parameters[name].is_used = True
        return self.parameters[name].filling

    def within_text(self, name: str) -> str:
        value, declared = self.look_up(name), self.parameters.get(name, Argument(None)).declared
        if value is None or isinstance(value, Mapping | Listing):
            self._fault(f"<{name}> has no single value here; put this under `if {name}`")
        if isinstance(value, bool):
            return str(value).lower()
        is_expression = declared and (declared.unit or declared.point) and not re.fullmatch(r"[\w.]+", str(value))
        return f"({value})" if is_expression and _has_operator(str(value)) else str(value)

    def _fault(self, message: str) -> None:
        self.faults.append((brought(self.place, (), self._line), message))

    def _node(self, node: Any, path: KeyPath) -> Any:
        self.allowance.spend(1, self.place)
        if isinstance(node, Mapping):
            if not (node and path) or not all(_is_part(key) and not isinstance(node[key], Mapping) for key in node):
                return self._mapping(node, path)
            return [None, *(value for key in node for value in self._parts(key, node[key], path))][-1]
        if not isinstance(node, Listing):
            value = self.value(node)
            return _worked_out(value) if path[:1] == ("plant",) and isinstance(value, str) and value != node else value
        filled = Listing()
        for index, item in enumerate(node):
            self._line = node.places[index]
            if isinstance(item, Mapping) and item and all(map(_is_part, item)):
                for items in (items for key in item for items in self._parts(key, item[key], path)):
                    if isinstance(items, Listing):
                        extend(filled, items)
                    elif items is not None:
                        filled.put(len(filled), items, self._place(node.places[index]))
            elif (value := self._node(item, (*path, index))) is not None or item is None:
                filled.put(len(filled), value, self._place(node.places[index], item))
        return filled

    def _mapping(self, node: Mapping, path: KeyPath) -> Mapping:
        filled = Mapping()
        for key, written in node.items():
            line = self._line = node.places[key]
            if _is_part(key):
                for part in self._parts(key, written, path):
                    if not isinstance(part, Mapping):
                        self._fault(f"keys and values are needed under `{key}`; check the indentation")
                    for inner in part if isinstance(part, Mapping) else ():
                        _overlay(filled, inner, part[inner], part.places[inner])
            elif key in (CHECKS, *WORDS) and not path:
                continue
            elif key == "refuse" and not path:
                self._site.refuse(self.place, str(self.text(written)) + self._site.on_offer.get(self._name, ""))
            elif (name := self._key(key, path)) and ((*path, key) != ("plant",) or self.has_plant):
                value = self._node(written, (*path, key))
                if (*path, key)[0] == "points" and len(path) < 2 and not isinstance(value, Mapping):
                    self._fault("keys and values are needed here, as in {<fan>: {label: fan}}")
                if value is not None or written is None:
                    _overlay(filled, name, value, self._place(line, written, key))
        return filled

    def _key(self, key: str, path: KeyPath) -> str | None:
        if path == ("points",) and "<" not in key and key not in self._site.points:
            self._fault(f"the site has no point '{key}'; for a parameter's point, write <{key}>")
        if path in (*NAMED_SECTIONS, _DEVICE_POINTS) and "<" not in key:
            if key in self.parameters:
                self._fault(f"a parameter is called '{key}' too; rename one")
            self.own.add(key)
            return self.own_name(key)
        name = self.value(key)
        return None if name is None else self._renamed.get(str(name), str(name))

    def _place(self, line: Place, *written: Any) -> Brought:
        """The line of the first parameter in an entry that the site itself gave, or else the line of the use."""
        for text in (text for text in written if isinstance(text, str)):
            for name in self.pattern.findall(text):
                argument = self.parameters.get(name)
                if argument and argument.given and not argument.setting:
                    return argument.given if text == f"<{name}>" else brought(argument.given, (), line)
        return brought(self.place, (), line)

    def _parts(self, key: str, written: Any, path: KeyPath) -> Iterator[Any]:
        """The filled entries under `if …` if it holds, or under `each …` once for each member."""
        self.allowance.spend(_COST_OF_A_PART, self.place)
        try:
            scopes = self._scopes(key)
        except ValueError as error:
            self._fault(f"{key}: {error}")
            return
        for added in scopes:
            yield self.fill(written, self.parameters | added if added else self.parameters, path)

    def _scopes(self, key: str) -> list[Arguments]:
        if key.startswith("if "):
            return [{}] if compile_formula(Formula.of(key[3:]), self._scope, FLAG).evaluate(None) else []
        match = _EACH.fullmatch(key)
        argument = self._argument(match[2]) if match else None
        if not (match and argument and argument.declared and argument.declared.each is not None):
            raise ValueError("write `each unit in units`, where the parameter `units` is declared with `each`")
        return [
            {match[1]: member["name"]} | {f"{match[1]}.{name}": value for name, value in member.items()}
            for member in argument.members
        ]

    def _argument(self, name: str) -> Argument:
        if name not in self.parameters and (other := self._of_another_use(name)):
            return other
        if name not in self.parameters:
            raise ExpressionError(f"there is no parameter '{name}'; {suggest(name, self.parameters)}")
        argument: Argument = self.parameters[name]
        argument.is_used = True
        return argument

    def _of_another_use(self, name: str) -> Argument | None:
        """`USE.its_KEY` is that use's parameter. `USE.by_SEQUENCE` has the uses of that sequence that name it."""
        if not (match := _OF_ANOTHER.fullmatch(name)) or match[1] not in self.parameters:
            return None
        site, use, key = self._site, str(self.parameters[match[1]].value), match[3]
        if match[2] == "its":
            return replace(site.arguments.get(use, {}).get(key, Argument(None)))
        users = site.naming(use, [key])
        members = [{"name": Argument(user)} for user in users]
        return Argument(users or None, Parameter(meaning=key, each={}), members=members)

    def _scope(self, name: str, as_read: bool) -> Sequence[Term]:
        argument = self._argument(name)
        is_true = Term(
            FLAG, lambda _: bool(argument.setting) or not (argument.value is None or argument.value is False)
        )
        if not (argument.declared and argument.declared.choices):
            return [is_true]
        return [
            Term(Kind(form="text", choices=tuple(argument.declared.choices)), lambda _: str(argument.value)),
            is_true,
        ]


def _worked_out(text: str) -> str | float:
    """A sum or a product of quantities as one quantity, since components take no expressions."""
    formula = Formula(text)
    try:
        if formula.parse().operands and not formula.names():
            result = compile_formula(formula, lambda name, as_read: ())
            number = f"{result.kind.in_shown_unit(float(result.evaluate(None))):.6g}"
            return f"{number} {result.kind.symbol}" if result.kind.symbol else float(number)
    except (ValueError, TypeError):
        pass  # the key that takes it reports that
    return text


def _has_operator(text: str) -> bool:
    try:
        node = Formula(text).parse()
    except ValueError:
        return False
    return bool(node.operands) and not node.what.endswith("()")

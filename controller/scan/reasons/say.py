"""Puts a block's rule into words, for a document. Unlike a reason, a rule holds whatever the readings are."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from inspect import cleandoc
from typing import TYPE_CHECKING

from pydantic import BaseModel

from controller.expressions.compiler import Expression
from controller.expressions.syntax import COMPARISONS, Formula
from controller.expressions.terms import Term
from controller.scan.reasons.folding import Folder, joined, names_in, shifted
from controller.scan.reasons.labels import Labels, listed, spaced
from controller.scan.reasons.why import MIRRORED, OPPOSITES, RELATIONS, STORED
from drivers.points import Point
from plant_models.foundation.units import FLAG, FRACTION, TIME, Kind, parse_unit

if TYPE_CHECKING:
    from controller.scan.block import Runner

Input = Expression | Term

_SIGNS = {"+": "+", "-": "\u2212", "*": "×", "/": "÷"}
_PHRASES = {
    "negate": "minus {}",
    "abs()": "the size of {}",
    "clamp()": "{}, kept between {} and {}",
    "dew_point()": "the dew point at {} and {}",
    "sqrt()": "the square root of {}",
    "pow()": "{} to the power of {}",
    "mod()": "the remainder of {} ÷ {}",
}
_ACROSS = {"min()": ("lower", "lowest"), "max()": ("higher", "highest"), "mean()": ("mean",) * 2, "sum()": ("sum",) * 2}
_TRADE_UNITS = ("kW/K", "kJ/K", "kJ/kg", "kJ/kgK", "kJ/m³K", "K/h", "%/K", "kg/m³", "m/s", "kWh/m²")
_LIMITS = {"min()": "at most", "max()": "at least"}
_ROUNDINGS = {"round()": "rounded", "floor()": "rounded down", "ceil()": "rounded up"}


def exact_duration(seconds: float) -> str:
    """A duration in the largest unit that needs no rounding."""
    for size, least, unit in ((86400, 2, "days"), (3600, 1, "h"), (60, 1, "min")):
        if seconds >= least * size and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


def all_of(words: Iterable[str]) -> str:
    """Join words as `a, b and c`, and leave none out."""
    every = list(words)
    return listed(every, len(every))


def _is_sum(term: Term) -> bool:
    return term.what in ("+", "-")


class Say:
    """Words for a block's `give_rule`. They use the site's labels and the settings in force, and skip dead branches.

    `call` turns a name and its label into the words for it.
    """

    def __init__(
        self,
        folder: Folder,
        labels: Labels,
        runners: Mapping[str, Runner],
        call: Callable[[str, str], str] = lambda name, label: label,
    ) -> None:
        self._folder, self._labels, self._runners, self._call = folder, labels, runners, call
        self.passed_on: Term | None = None  # what `equals` was last given

    def term(self, given: Input) -> Term:
        """The input with this site's constants put in. Its `constant` is None unless it never changes."""
        return self._folder.fold(given.term if isinstance(given, Expression) else given)

    def is_absent(self, given: Input) -> bool:
        """Whether the input never has a value on this site."""
        return self._folder.is_absent(self.term(given))

    def name(self, name: str) -> str:
        """A point or a block, by its label."""
        block, _, part = name.partition(".")
        label = self._labels.of(name)
        is_planned = block in self._runners and self._runners[block].block.shows_plan
        if is_planned and part not in ("", "output") and name not in self._labels:
            label = f"{spaced(self._labels.of(block))} for {spaced(part)}"
        elif label == name:
            label = f"{spaced(part)} of {spaced(block)}" if part else spaced(name)
        return self._call(name, label)

    def names(self, names: Iterable[str]) -> str:
        return all_of(map(self.name, names))

    def show(self, kind: Kind, value: object) -> str:
        """A constant in SI, with its unit."""
        if kind == TIME and isinstance(value, int | float):
            return exact_duration(value)
        if "^" in kind.symbol and isinstance(value, int | float):
            for unit in (unit for unit in map(parse_unit, _TRADE_UNITS) if unit.kind == kind):
                return unit.show(value, True, STORED)
        return kind.show(value, STORED)

    def time(self, seconds: float) -> str:
        return exact_duration(seconds)

    def share(self, fraction: float) -> str:
        return FRACTION.show(fraction)

    def lines(self, lead: str, items: Iterable[str]) -> str:
        """A sentence, and a list under it."""
        return "\n- ".join([lead, *items])

    def equals(self, given: Input) -> str:
        """The whole rule of a block whose value is that of this input."""
        term = self.passed_on = self.term(given)
        if term.constant is not None:
            return f"Always {self.value(term)}."
        if term.what == "if()":
            *cases, (_, last) = self._cases(term, [])
            if len(cases) == 1 and term.kind != FLAG:
                (test, value), otherwise = cases[0], self.value(last)
                return f"Equals {self.value(value)} while {self.when(test)}, and otherwise {otherwise}."
            items = (f"If {self.when(test)}: {self.outcome(value)}" for test, value in cases)
            return self.lines("The first of these that applies:", [*items, f"Otherwise: {self.outcome(last)}"])
        return f"On while {self.when(term)}." if term.kind == FLAG else f"Equals {self.value(term)}."

    def _cases(self, term: Term, tests: list[Term]) -> Iterator[tuple[Term, Term]]:
        """Nested `if`s as conditions and values, of which the first that applies counts."""
        if term.what == "if()":
            test, yes, no = (replace(each, kind=term.kind) if each.bare else each for each in term.operands)
            yield from self._cases(yes, [*tests, test])
            yield from self._cases(no, tests)
        else:
            yield joined("and", tests), term

    def outcome(self, given: Input) -> str:
        """As `value`, for one of several cases. An on/off input reads `on while …`."""
        term = self.term(given)
        return f"on while {self.when(term)}" if term.kind == FLAG and term.constant is None else self.value(term)

    def any_of(self, conditions: Iterable[Input]) -> Term:
        return joined("or", [self.term(each) for each in conditions])

    def each_of(self, conditions: Iterable[Input]) -> Term:
        return joined("and", [self.term(each) for each in conditions])

    def value(self, given: Input, kind: Kind | None = None) -> str:
        """An input as a noun: `21 °C (day set-point)`, or `the lower of supply and 60 °C`."""
        term = self.term(given)
        kind = kind if kind and term.constant is not None else given.kind
        if term.constant is not None:
            return self.show(kind, term.constant)
        if self._folder.is_set(term):
            names = self.names(dict.fromkeys(names_in(term)))
            return self.number(term) + f" ({'' if term.name else 'from '}{names})"
        if term.name:
            return self.name(term.name)
        if term.kind == FLAG:
            return f"on if {self.when(term)}"
        return self._worked_out(term)

    def setting(self, point: Point, given: Input) -> str:
        """A value for an output, in the site's own words for its states."""
        term = self.term(given)
        if term.constant is None:
            return f"({self.value(term)})" if term.kind == FLAG and not term.name else self.value(term)
        return self._labels.mode(point.name, self.show(point.kind, term.constant))

    def number(self, given: Input) -> str:
        """As `value`, without the names of the settings behind it."""
        term = self.term(given)
        return self.show(given.kind, term.evaluate(self._folder.values)) if self.is_set(term) else self.value(given)

    def is_set(self, given: Input) -> bool:
        """Whether the input rests only on constants and settings."""
        return self._folder.is_set(self.term(given))

    def beside(self, given: Input, gap: Input, times: float) -> str:
        """The value that lies `times` × `gap` above an input. `gap` must be one that `is_set`."""
        return self.value(shifted(self.term(given), times * self.term(gap).evaluate(self._folder.values)))

    def _operand(self, term: Term, is_plain: bool = False, kind: Kind | None = None) -> str:
        """A value within another, in brackets unless it is one word or `is_plain`."""
        text = self.value(term, kind if term.bare else None)
        return text if is_plain or not term.operands or self.is_set(term) else f"({text})"

    def _worked_out(self, term: Term) -> str:
        what, operands = term.what, term.operands
        if what in _SIGNS:
            left, right = operands
            is_product = [each.what in ("*", "/") for each in operands]
            first = self._operand(left, is_product[0] or (_is_sum(term) and _is_sum(left)))
            return f"{first} {_SIGNS[what]} {self._operand(right, _is_sum(term) and is_product[1])}"
        kind = term.kind if what in ("if()", "clamp()", *_ACROSS) else None
        parts = [self._operand(each, bool(kind) and each.what in (*_SIGNS, "if()"), kind) for each in operands]
        if what == "if()":
            unless = self.when(operands[0], False)
            unless = "that is unknown" if unless == f"{parts[1]} is unknown" else unless
            return f"{parts[1]} (or {parts[2]} if {unless})"
        if what in _LIMITS and len(parts) == 2 and self.is_set(operands[1]):
            return f"{parts[0]}, but {_LIMITS[what]} {parts[1]}"
        if what in _ACROSS:
            return f"the {_ACROSS[what][len(parts) > 2]} of {all_of(parts)}" if len(parts) > 1 else parts[0]
        if what in _ROUNDINGS:
            return f"{parts[0]} {_ROUNDINGS[what]}" + "".join(f" to a multiple of {step}" for step in parts[1:])
        return _PHRASES[what].format(*parts) if what in _PHRASES else f"{what[:-1]}{', '.join(parts)})"

    def when(self, given: Input, holds: bool = True) -> str:
        """A condition as a clause: `tank is below 80 °C`. With `holds` false, its opposite."""
        term = self.term(given)
        if term.constant is not None:
            return f"a condition holds that is {'always' if bool(term.constant) is holds else 'never'} met on this site"
        if term.what == "not":
            return self.when(term.operands[0], not holds)
        if term.what in ("and", "or"):
            return self._joined(term, holds)
        if term.what == "good()":
            return f"{self._operand(term.operands[0])} is {'known' if holds else 'unknown'}"
        if term.what == "if()":
            test, yes, no = term.operands
            return f"{self.when(yes, holds)} (or, if {self.when(test, False)}, when {self.when(no, holds)})"
        if term.what in COMPARISONS:
            return self._comparison(term, holds)
        if (runner := self._runners.get(term.name)) and runner.block.sayings[holds]:
            return str(runner.block.sayings[holds])
        block, _, part = term.name.partition(".")
        if part and term.name not in self._labels:
            return f"{self.name(block)} {'reports' if holds else 'does not report'} “{spaced(part)}”"
        subject = self.name(term.name) if term.name else self._operand(term)
        return f"{subject} is {self._labels.mode(term.name, FLAG.show(holds))}"

    def _joined(self, term: Term, holds: bool) -> str:
        word = _word(term, holds)
        inner = [_word(each, holds) for each in term.operands]
        parts = [self.when(each, holds) for each in term.operands]
        subject = f"{self.name(next(names_in(term)))} is "
        if not {"and", "or", "if()"} & {*inner} and all(part.startswith(subject) for part in parts):
            return subject + f" {word} ".join(part.removeprefix(subject) for part in parts)
        if word == "and":
            return " and ".join(f"({p})" if w in ("or", "if()") else p for p, w in zip(parts, inner, strict=True))
        parts = [f"({part})" if each == "if()" else part for part, each in zip(parts, inner, strict=True)]
        return (", or " if len(parts) > 2 or "and" in inner else " or ").join(parts)

    def _comparison(self, term: Term, holds: bool) -> str:
        (subject, limit), sign = term.operands, term.what if holds else OPPOSITES[term.what]
        if self.is_set(subject) and limit.constant is None:
            subject, limit, sign = limit, subject, MIRRORED.get(sign, sign)
        if subject.kind == limit.kind == FLAG and subject.name and limit.name and sign in ("==", "!="):
            return (
                f"{self.name(subject.name)} {'agrees with' if sign == '==' else 'differs from'} {self.name(limit.name)}"
            )
        if isinstance(limit.constant, str):
            bound = f"“{spaced(self._labels.mode(subject.name, limit.constant))}”"
        else:
            bound = (
                self._operand(limit, limit.what in _SIGNS)
                if limit.constant is None
                else self.value(limit, subject.kind)
            )
        return f"{self._operand(subject, subject.what in _SIGNS)} is {RELATIONS[sign]}{bound}"

    def from_keys(
        self, summary: str | None, keys: BaseModel, skipped: Iterable[str], inputs: Sequence[Expression]
    ) -> str:
        """The rule of a block that has no words of its own: its docstring's first paragraph, and its keys."""
        lead = " ".join(cleandoc(summary or "").partition("\n\n")[0].replace("`", "").split())
        compiled = {each.text: each for each in inputs}

        def worded(given: object) -> str:
            if isinstance(given, Formula):
                found = compiled.get(given.text)
                return (self.when if found.kind == FLAG else self.value)(found) if found else given.text
            if isinstance(given, BaseModel | dict):
                return f"({'; '.join(items(dict(given)))})"
            if isinstance(given, list | tuple):
                return ", ".join(map(worded, given))
            return (
                f"{given:g}"
                if isinstance(given, float)
                else FLAG.show(given)
                if isinstance(given, bool)
                else str(given)
            )

        def items(given: Mapping[str, object]) -> list[str]:
            return [
                f"{spaced(key).strip()}: {worded(each)}" for key, each in given.items() if each not in (None, [], {})
            ]

        return self.lines(lead, items({key: each for key, each in keys if key not in skipped}))


def _word(term: Term, holds: bool) -> str:
    """The word that joins a condition's parts, once its `not`s have been moved inwards."""
    if term.what == "not":
        return _word(term.operands[0], not holds)
    return term.what if holds else {"and": "or", "or": "and"}.get(term.what, term.what)

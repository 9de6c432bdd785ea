"""Simplifies a site's expressions for reading: puts in what is constant on this site, and drops dead branches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from controller.expressions.syntax import COMPARISONS
from controller.expressions.terms import Term, apply, constant
from plant_models.foundation.units import FLAG

_SUMS = {"+": 1, "-": -1}


def names_in(term: Term) -> Iterator[str]:
    if term.name:
        yield term.name
    for operand in term.operands:
        yield from names_in(operand)


def _shape(term: Term) -> object:
    return term.name or (term.what, term.constant, *map(_shape, term.operands))


def _always_read(term: Term) -> Iterator[str]:
    yield term.name
    for operand in () if term.what in ("if()", "good()", "and", "or") else term.operands:
        yield from _always_read(operand)


def shifted(term: Term, by: float) -> Term:
    """A folded term plus a constant difference, with `x - 2 K + 4 K` as `x + 2 K`."""
    if term.what in _SUMS and (last := term.operands[1]).constant is not None and not last.kind.level:
        term, by = term.operands[0], by + _SUMS[term.what] * last.constant
    if abs(by) < 1e-9:
        return term
    gap = constant(term.kind.difference, abs(by))
    total = apply(term.kind, lambda value: value + by, term)
    return replace(total, what="+" if by > 0 else "-", operands=(term, gap))


def joined(word: str, terms: Sequence[Term]) -> Term:
    """The `and` or the `or` of folded conditions. `good(x) and x > 0` becomes `x > 0`, which implies the rest."""
    settles = word == "or"
    flat = [each for term in terms for each in (term.operands if term.what == word else (term,))]
    if any(term.constant is not None and bool(term.constant) is settles for term in flat):
        return constant(FLAG, settles)
    left = list({_shape(term): term for term in flat if term.constant is None}.values())
    if word == "and":
        plain = (term.operands[0] if term.what == "not" else term for term in left)
        read = {name for term in plain if term.name or term.what in COMPARISONS for name in _always_read(term)}
        left = [term for term in left if not (term.what == "good()" and term.operands[0].name in read - {""})]
    if len(left) > 1:
        return Term(FLAG, lambda values: None, what=word, operands=tuple(left))
    return left[0] if left else constant(FLAG, not settles)


class Folder:
    """Knows which blocks never change on this site. `values` holds theirs, and those of the operators' `settings`.

    A folded term is for words only. It can be evaluated only if it `is_set`.
    """

    def __init__(self, slots: int) -> None:
        self.values: list[Any] = [None] * slots
        self.settings: set[str] = set()
        self.fixed: set[str] = set()  # the blocks and parts that always have one value, or never have any
        self.aliases: dict[str, Term] = {}  # the blocks that only pass another name on

    def fold(self, term: Term) -> Term:
        if term.constant is not None:
            return constant(term.kind, term.constant, term.bare)
        if term.name in self.fixed and (value := term.evaluate(self.values)) is not None:
            return constant(term.kind, value)
        if not term.operands:
            return self.aliases.get(term.name, term)
        operands = tuple(map(self.fold, term.operands))
        first = operands[0]
        if term.what in ("and", "or"):
            return joined(term.what, operands)
        if term.what == "if()" and first.constant is not None:
            branch = operands[1 if first.constant else 2]
            return constant(term.kind, branch.constant) if branch.bare else branch
        if term.what == "good()" and (self.is_absent(first) or self.is_set(first)):
            return constant(FLAG, not self.is_absent(first))
        if all(each.constant is not None for each in operands) and (value := term.evaluate(self.values)) is not None:
            return constant(term.kind, value)
        if term.what in _SUMS and first.what in _SUMS and operands[1].constant is not None and term.kind == first.kind:
            return shifted(first, _SUMS[term.what] * operands[1].constant)
        return replace(term, operands=operands)

    def is_absent(self, folded: Term) -> bool:
        """Whether it is a block that never has a value on this site."""
        return folded.name in self.fixed

    def is_set(self, folded: Term) -> bool:
        """Whether its value rests only on constants and settings."""
        return self.settings.issuperset(names_in(folded)) and folded.evaluate(self.values) is not None

"""Finds the pieces of an expression that decided its present value, and leaves out the branches that did not."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from controller.expressions.terms import Term

_PICKS_ONE = ("min()", "max()", "clamp()")


def deciders(term: Term, values: Any, tells: Callable[[Term], bool] = lambda branch: False) -> Iterator[Term]:
    """The comparisons, names and `good()` calls that decided a condition, the most telling first.

    The first false operand decides an `and`, and the first true one an `or`. Otherwise all operands count. The
    condition of an `if` is left out where `tells` is true of the branch that it chose.
    """
    if term.constant is not None:
        return
    if term.what == "if()":
        if branch := taken(term, values):
            yield from deciders(branch, values, tells)
        if not (branch and tells(branch)):
            yield from deciders(term.operands[0], values, tells)
    elif term.what in ("and", "or", "not"):
        result = term.evaluate(values)
        alike = [each for each in term.operands if term.what == "not" or _truth(each.evaluate(values)) is result]
        for operand in alike[:1] if result is (term.what == "or") else alike:
            yield from deciders(operand, values, tells)
    else:
        yield term


def _truth(value: Any) -> bool | None:
    return None if value is None else bool(value)


def taken(term: Term, values: Any) -> Term | None:
    """The operand whose value an `if`, `min`, `max` or `clamp` gives now. None for any other term."""
    if term.what == "if()":
        holds = term.operands[0].evaluate(values)
        return None if holds is None else term.operands[1 if holds else 2]
    if term.what in _PICKS_ONE and (result := term.evaluate(values)) is not None:
        return next((operand for operand in term.operands if operand.evaluate(values) == result), None)
    return None


def resolved(term: Term, values: Any) -> tuple[Term, list[Term]]:
    """Follow `taken` to its end. Return the term that gives the value, and the conditions that led to it."""
    conditions: list[Term] = []
    while operand := taken(term, values):
        conditions += term.operands[:1] if term.what == "if()" else ()
        term = operand
    return term, conditions


def inputs_behind(term: Term, values: Any) -> Iterator[Term]:
    """The points and blocks that decided a term's value."""
    if term.name:
        yield term
    elif term.what in ("and", "or", "not"):
        for decider in deciders(term, values):
            yield from inputs_behind(decider, values)
    else:
        source, conditions = resolved(term, values)
        is_limit = source.constant is not None and not conditions  # a limit won, because of where the others stand
        for each in term.operands if source is term or is_limit else (source, *conditions):
            yield from inputs_behind(each, values)


def names_behind(term: Term, values: Any) -> list[str]:
    return [each.name for each in inputs_behind(term, values)]

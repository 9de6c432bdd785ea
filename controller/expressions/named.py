"""Compiles the formulas in a component's keys, which may use only a fixed set of names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter

from controller.expressions.compiler import compile_formula
from controller.expressions.syntax import ExpressionError, Formula
from controller.expressions.terms import Term
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import Kind


def compile_named(text: str, names: Mapping[str, Kind], kind: Kind) -> Callable[[Mapping[str, float]], float | None]:
    """Return a function of the values by name. It gives None where the formula would divide by zero."""

    def scope(name: str, as_read: bool) -> Sequence[Term]:
        if name not in names:
            raise ExpressionError(f"this formula has no '{name}'; {suggest(name, names)}")
        return [Term(names[name], itemgetter(name))]

    return compile_formula(Formula.of(text), scope, kind).evaluate

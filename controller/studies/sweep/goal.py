"""A sweep's goal: a KPI to minimise or maximise, and conditions on KPIs."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from operator import itemgetter, mul
from typing import Any

from controller.expressions.compiler import Expression, compile_formula
from controller.expressions.syntax import COMPARISONS, Formula
from controller.expressions.terms import Term, apply
from controller.site.sections.kpis import UNIT_OF_ENDING
from plant_models.foundation.declarations import suggest
from plant_models.foundation.units import FLAG, PLAIN, Unit, parse_unit

Kpis = Mapping[str, Any]


class Goal:
    def __init__(
        self, known: Collection[str], minimise: str | None, maximise: str | None, conditions: Sequence[str]
    ) -> None:
        if minimise is not None and maximise is not None:
            raise ValueError("give --minimise or --maximise, not both; put a limit on the other KPI with --where")
        self._known = known
        self.highest = maximise is not None
        text = maximise if self.highest else minimise
        flag = "--maximise" if self.highest else "--minimise"
        self.objective = None if text is None else self._compiled(flag, text)
        self.conditions = [self._compiled("--where", condition) for condition in conditions]
        for condition in self.conditions:
            if condition.kind != FLAG:
                raise ValueError(f"--where '{condition.text}': compare it with something, as in 'peak_kw <= 9'")

    def _compiled(self, flag: str, text: str) -> Expression:
        try:
            expression = compile_formula(Formula.of(text.strip()), self._scope)
        except ValueError as error:
            raise ValueError(f"{flag} '{text[:200]}': {error}") from None
        if not expression.inputs:
            raise ValueError(f"{flag} '{text[:200]}': this names no KPI; choose from {', '.join(self._known)}")
        return expression

    def _scope(self, name: str, as_read: bool) -> Sequence[Term]:
        """Look up a KPI as a plain number. If its name ends in a unit, such as `_kw`, it is also a quantity."""
        if name not in self._known:
            raise ValueError(f"there is no KPI '{name}'; {suggest(name, self._known)}")
        plain = Term(PLAIN, itemgetter(name))
        if (unit := _unit(name)) is None:
            return [plain]
        return [plain, apply(unit.kind, partial(mul, unit.gain), plain)]

    @property
    def kpis(self) -> list[str]:
        """The KPIs that the goal names, the objective's first."""
        expressions = filter(None, (self.objective, *self.conditions))
        return [*dict.fromkeys(name for expression in expressions for name in expression.inputs)]

    def _all(self, kpis: Kpis) -> Kpis:
        return {name: kpis.get(name) for name in self._known}

    def broken(self, kpis: Kpis) -> list[str]:
        """The conditions that a run does not meet. A condition on an unknown KPI is not met."""
        return [condition.text for condition in self.conditions if not condition.evaluate(self._all(kpis))]

    def score(self, kpis: Kpis) -> float | None:
        score: float | None = self.objective.evaluate(self._all(kpis)) if self.objective else None
        return score

    def where(self) -> str:
        texts = [condition.text for condition in self.conditions]
        return " and ".join(f"({text})" if len(texts) > 1 and " or " in text else text for text in texts)

    def limits(self, kpi: str) -> list[float]:
        """The numbers with which a condition compares this KPI alone, in the KPI's own unit."""
        trees, limits = [Formula.of(condition.text).parse() for condition in self.conditions], []
        while trees:
            tree = trees.pop()
            if tree.what == "and":
                trees += tree.operands
            elif tree.what in COMPARISONS:
                name, number = sorted(tree.operands, key=lambda node: node.what)
                if (name.what, name.value, number.what) == ("name", kpi, "number"):
                    value, own = number.unit.to_si(number.value) if number.unit else number.value, _unit(kpi)
                    limits.append(own.from_si(value) if own and number.unit else value)
        return limits


def _unit(kpi: str) -> Unit | None:
    symbol = UNIT_OF_ENDING.get(kpi.rpartition("_")[2])
    return parse_unit(symbol) if symbol else None

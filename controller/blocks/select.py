"""The `select` block."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.scan.block import Block, BlockParams, Drive, Tick, Wire
from plant_models.foundation.declarations import Declared, Mistake, or_just

_PICKS: dict[str, Callable[[list[Any]], Any]] = {
    "first": lambda values: values[0],
    "min": min,
    "max": max,
    "mean": statistics.fmean,
    "median": statistics.median,
}


class Choice(Declared):
    value: Formula
    """The candidate's value."""
    when: Formula | None = None
    """A condition. While it is false, the candidate is left out."""


class Select(Block):
    """Picks one value from several: the first, the lowest, the highest, their mean or their median.

    A candidate is a value, or `{value: …, when: …}`. Candidates with a bad value are left out, so the block keeps
    working when a sensor is lost. Its own value is bad if no candidate is left, or if a `when` that it has to check is
    bad. The outputs that depend on it then go to their safe values.
    """

    type_name = "select"
    settles_at_once = True

    class Params(BlockParams):
        of: Annotated[list[Annotated[Choice, or_just(Choice, "value")]], Field(min_length=1)]
        """The candidates."""
        pick: Literal["first", "min", "max", "mean", "median"] = "first"
        """How to pick from the candidates."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        values = wire.results([(choice.value, ("of", i, "value")) for i, choice in enumerate(params.of)])
        conditions = [wire.condition(c.when, "of", i, "when") for i, c in enumerate(params.of)]
        self._candidates = list(zip(conditions, values, strict=True))
        self._pick = params.pick
        self.kind = values[0].kind
        if self.kind.form != "number" and params.pick in ("mean", "median"):
            raise Mistake(f"only numbers have a {params.pick}; pick the first, min or max", "pick")
        self._why = values[0]

    def step(self, tick: Tick) -> Any:
        found = []
        for condition, candidate in self._candidates:
            holds = condition.evaluate(tick.values) if condition else True
            if holds is None:
                self._why = condition or candidate
                return None
            if holds and (value := candidate.evaluate(tick.values)) is not None:
                found.append((value, condition or candidate))
                if self._pick == "first":
                    break
        if not found:
            return None
        picked = _PICKS[self._pick]([value for value, _ in found])
        self._why = next((why for value, why in found if value == picked), found[0][1])
        return picked

    def explain(self, tick: Tick, drive: Drive | None) -> str:
        return f"the {self._pick} of its candidates; {self._why.explain(tick.values)}"

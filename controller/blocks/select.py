"""The `select` block."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby, takewhile
from typing import Annotated, Any, Literal

from pydantic import Field

from controller.expressions.syntax import Formula
from controller.expressions.terms import Term
from controller.scan.block import Block, BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import listed
from controller.scan.reasons.say import all_of
from controller.scan.reasons.why import with_cause
from plant_models.foundation.declarations import Declared, Mistake, or_just
from plant_models.foundation.quantities import Period
from plant_models.foundation.units import FLAG

_NEVER = "Never has a value on this site."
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
    bad. The outputs that depend on it then go to their safe values. With `fade`, a change of candidate makes no jump.
    """

    type_name = "select"
    settles_at_once = True

    class Params(BlockParams):
        of: Annotated[list[Annotated[Choice, or_just(Choice, "value")]], Field(min_length=1)]
        """The candidates."""
        pick: Literal["first", "min", "max", "mean", "median"] = "first"
        """How to pick from the candidates."""
        fade: Period | None = None
        """For numbers with `pick: first`: when another candidate takes over, the value moves evenly from where it
        was to that candidate over this time."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        values = wire.results([(choice.value, ("of", i, "value")) for i, choice in enumerate(params.of)])
        conditions = [wire.condition(c.when, "of", i, "when") for i, c in enumerate(params.of)]
        self._candidates = list(zip(conditions, values, strict=True))
        self._pick = params.pick
        self.kind = values[0].kind
        if self.kind.form != "number" and params.pick in ("mean", "median"):
            raise Mistake(f"only numbers have a {params.pick}; pick the first, min or max", "pick")
        if params.fade and (self.kind.form != "number" or params.pick != "first"):
            raise Mistake("only a number with `pick: first` can fade; remove this key", "fade")
        self._found, self._chosen = self._candidates[:0], self._candidates[0]
        self._fade = params.fade
        self.fading: list[Any] = [None, None, 0.0, 0.0]  # the candidate, the value, the value at the change, time left
        self.saved = ("fading",) if self._fade else ()

    def step(self, tick: Tick) -> Any:
        values, self._found, self.blind_on = [], [], ()
        for candidate in self._candidates:
            condition, expression = candidate
            if condition and not (holds := condition.evaluate(tick.values)):
                if holds is None:
                    self.blind_on = [condition]
                    return None
            elif (value := expression.evaluate(tick.values)) is None:
                self.blind_on = [*self.blind_on, expression]
            else:
                values.append(value)
                self._found.append(candidate)
                if self._pick == "first":
                    break
        if not values:
            return None
        picked = _PICKS[self._pick](values)
        self._chosen = self._found[values.index(picked) if picked in values else 0]
        return self._faded(picked, self._fade, tick.dt) if self._fade else picked

    def _faded(self, picked: float, fade: float, dt: float) -> float:
        chosen, (before, value, origin, left) = self._chosen[1].text, self.fading
        origin, left = (value, fade) if before not in (None, chosen) else (origin, max(min(left, fade) - dt, 0.0))
        value = picked + (origin - picked) * left / fade if left else picked
        self.fading = [chosen, value, origin, left]
        return value

    def has_settled(self) -> bool:
        return not self.fading[-1]

    def rest(self) -> Any:
        self.fading = [None, None, 0.0, 0.0]
        return super().rest()

    def give_rule(self, say: Say) -> str:
        fades = f"A change of choice fades in over {say.time(self._fade)}. " if self._fade else ""
        return fades + self._choices_in_words(say)

    def _choices_in_words(self, say: Say) -> str:
        left: list[tuple[Term | None, Term]] = []
        for condition, expression in self._candidates:
            when, value = say.term(condition) if condition else None, say.term(expression)
            when = None if when and when.constant else when
            if not (say.is_absent(value) or (when and when.constant is not None)):
                left.append((when, replace(value, kind=self.kind) if value.bare else value))
                if self._pick == "first" and not when and say.is_set(value):
                    break
        if len(left) == 1 and not left[0][0]:
            return say.equals(left[0][1])
        if self.kind == FLAG and self._pick == "max":
            return say.equals(say.any_of(say.each_of(filter(None, pair)) for pair in left))
        if self.kind == FLAG and self._pick == "first" and len(left) == 2 and not (left[0][0] or left[1][0]):
            return f"On while {say.when(left[0][1])}. If that is unknown, it is {say.outcome(left[1][1])}."
        words = {"min": "lowest", "max": "highest"}.get(self._pick, self._pick)
        if left and not any(when for when, _ in left):
            values = [say.value(value) for _, value in left]
            if self._pick == "first":
                return f"Equals {'. If that is unknown, it is '.join(values)}."
            return f"The {words} of {all_of(values)}, leaving out any that is unknown."
        if self._pick != "first":
            items = [say.outcome(value) + (f", if {say.when(when)}" if when else "") for when, value in left]
            return say.lines(f"The {words} of these, leaving out any that is unknown:", items) if left else _NEVER
        last = max((index for index, (when, _) in enumerate(left) if when), default=0)
        leads = [
            f"If {say.when(w)}" if w else "Otherwise" if i > last else "If it is known" for i, (w, _) in enumerate(left)
        ]
        cases = groupby(zip(leads, (value for _, value in left), strict=True), lambda pair: pair[0])
        items = [f"{case}: {'; if that is unknown, '.join(say.outcome(v) for _, v in pairs)}" for case, pairs in cases]
        return say.lines("The first of these that applies and is known:", items) if left else _NEVER

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if not self._found:
            return "none of its choices applies"
        if self._pick in ("mean", "median"):
            return f"{why.me} is the {self._pick} of {listed([why.noun(value) for _, value in self._found], 4)}"
        condition, value = self._chosen
        if self.fading[-1]:
            return f"{why.me} is fading over to {why.noun(value)}"
        if self._pick != "first" and self.kind == FLAG:
            is_on = bool(value.evaluate(why.values))
            deciding = [self._chosen] if is_on == (self._pick == "max") else self._found
            cause = why.because(*(each for candidate in deciding for each in candidate if each))
            return cause or ("" if self.sayings[is_on] else f"{why.me} is {FLAG.show(is_on)}")
        if self._pick != "first":
            lead = f"{why.follows(value)}, the {'lowest' if self._pick == 'min' else 'highest'} of {len(self._found)}"
            return with_cause(lead, why.because(condition) if condition else "")
        passed = takewhile(lambda candidate: candidate is not self._chosen, self._candidates)
        skipped = [when if when and not when.evaluate(why.values) else lost for when, lost in passed]
        cause = why.because(*([condition] if condition else ()), *skipped)
        return with_cause(why.follows(value) or f"{why.me} is {FLAG.show(value.evaluate(why.values))}", cause)

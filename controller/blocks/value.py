"""The `value` block."""

from __future__ import annotations

from typing import Any

from controller.expressions.syntax import Formula
from controller.scan.adjustable import Adjustable
from controller.scan.block import BlockParams, Drive, Say, Tick, Why, Wire
from controller.scan.outputs.rules import SWITCH_WORDS
from controller.scan.reasons.why import STORED
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.units import FLAG, parse_unit, to_si


class Value(Adjustable):
    """Gives a name to an expression, and can drive outputs with it. With `adjustable`, operators can set a constant."""

    type_name = "value"
    settles_at_once = speaks_for_itself = is_one_value = True

    class Params(BlockParams):
        value: Formula
        """The expression or constant."""
        adjustable: tuple[Formula, Formula] | bool = False
        """The lowest and highest value that an operator may set, or `true` for an on/off value."""

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire)
        self.needs = [wire.result(params.value, "value")]
        self.kind, self.passes_on = self.needs[0].kind, self.needs[0]
        self._default, self.is_constant = self.needs[0].constant, not self.needs[0].inputs
        self._set: Any = None
        self._is_setting = bool(params.adjustable)
        if params.adjustable:
            self._limits = self._wire_limits(params.adjustable, wire)
            self.allow_adjusting()

    def _wire_limits(self, given: tuple[Formula, Formula] | bool, wire: Wire) -> list[float]:
        if self._default is None or self.kind.form == "text":
            raise Mistake("only a constant number or on/off value can be adjusted; give it a block of its own", "value")
        if isinstance(given, bool) != (self.kind == FLAG):
            raise Mistake("write `true` for an on/off value, and [lowest, highest] for a number", "adjustable")
        if isinstance(given, bool):
            return []
        low, high = (wire.constant(end, self.kind, "adjustable", index) for index, end in enumerate(given))
        if low > high:
            raise Mistake("give the lowest and then the highest, with `value` between them", "adjustable")
        if self._default < low or self._default > high:
            value, least, most = map(self.kind.show, (self._default, low, high))
            raise Mistake(f"{value} is outside the `adjustable` limits, {least} to {most}; change either", "adjustable")
        return [low, high]

    def step(self, tick: Tick, value: Any) -> Any:
        return value if self._set is None else self._set

    def foresee(self, utc: float, values: list[Any]) -> Any:
        return self.needs[0].evaluate(values) if self._set is None else self._set

    def adjust(self, written: Any) -> None:
        """Take the operator's value. A number with no unit is in the unit that the value is shown in."""
        if written is None:
            self._set = self._adjustment = None
        elif self.kind == FLAG:
            if (word := str(written).strip().lower()) not in SWITCH_WORDS:
                raise ValueError("write on or off")
            self._set = self._adjustment = SWITCH_WORDS[word]
        else:
            symbol, (low, high) = self.kind.symbol, self._limits
            value = to_si(written, self.kind, example=symbol, bare=parse_unit(symbol) if symbol else None)
            slack = 1e-9 * max(abs(low), abs(high), 1.0)  # the API gives the limits to ten digits
            if not low - slack <= value <= high + slack:
                show = self.kind.show
                raise ValueError(f"{show(value)} is outside {show(low)} to {show(high)}; choose a value within that")
            value = min(max(value, low), high)
            self._set, self._adjustment = value, f"{self.kind.in_shown_unit(value)!r} {symbol}".strip()

    def describe(self) -> str:
        return self.kind.show(self._default if self._set is None else self._set, STORED)

    def view(self) -> dict[str, Any]:
        shown = self.kind.in_shown_unit
        return {
            "value": shown(self._default if self._set is None else self._set),
            "default": shown(self._default),
            "unit": self.kind.ascii_symbol,
            "range": [shown(end) for end in self._limits] or None,
        }

    def give_rule(self, say: Say) -> str:
        return say.equals(self.needs[0])

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        if self._set is not None:
            return f"an operator has set it to {why.show(self.kind, self._set)}"
        if self.needs[0].inputs:
            return why.follows(self.needs[0])
        value = why.show(self.kind, self._default)
        return f"it is set to {value}, the default" if self._is_setting else f"always {value}"

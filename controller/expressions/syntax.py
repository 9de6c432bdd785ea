"""The grammar of expressions. It has no attribute access, no loops and no way to run code."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import core_schema

from plant_models.foundation.units import NUMBER, Unit, UnitError, parse_unit, split_quantity

LONGEST_TEXT = 10_000
DEEPEST_NESTING = 50
NAME = r"[^\W\d]\w*"
TRUTHS = {"true": True, "on": True, "false": False, "off": False}
KEYWORDS = frozenset({"and", "or", "not", *TRUTHS})
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")

_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{NUMBER})|(?P<name>{NAME}(?:\.{NAME}){{0,2}})|(?P<text>"[^"]*"|'[^']*')"""
    r"|(?P<sign><=|>=|==|!=|\*\*|[-+*/<>(),]))"
)
_UNIT = re.compile(r"\s*((?:[^\W\d]|[°%℃℉])(?:[\w°%·/]|\^-?\d)*)")
_MENDS = {"=": "use == to compare", "&": "use `and`", "|": "use `or`", "!": "use `not`", "≥": "use >=", "≤": "use <="}
_TOO_DEEP = f"an expression may nest {DEEPEST_NESTING} deep at most; use sum(…), or split it over `value` blocks"


class ExpressionError(ValueError):
    """An expression cannot be read, or its dimensions do not agree."""


@dataclass
class Node:
    """A syntax tree node. `what` is `number`, `truth`, `text`, `name`, an operator, or a function such as `min()`."""

    what: str
    operands: tuple[Node, ...] = ()
    value: Any = None
    unit: Unit | None = None
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        self.depth = 1 + max((operand.depth for operand in self.operands), default=0)
        if self.depth > DEEPEST_NESTING:
            raise ExpressionError(_TOO_DEEP)

    def names(self) -> Iterator[str]:
        if self.what == "name":
            yield self.value
        for operand in self.operands:
            yield from operand.names()


def _tokens(text: str) -> Iterator[Node]:
    position = 0
    while text[position:].strip():
        match = _TOKEN.match(text, position)
        if match is None:
            found = text[position:].lstrip()[0]
            raise ExpressionError(f"'{found}' has no meaning in an expression; {_MENDS.get(found, 'remove it')}")
        position = match.end()
        if match["number"]:
            unit, position = _unit_after(text, position)
            yield Node("number", value=split_quantity(match["number"])[0], unit=unit)
        elif match["text"]:
            yield Node("text", value=match["text"][1:-1])
        elif (name := match["name"]) and name.lower() in TRUTHS:
            yield Node("truth", value=TRUTHS[name.lower()])
        elif name and name.lower() not in KEYWORDS:
            yield Node("name", value=name)
        else:
            yield Node(match[0].strip().lower())
    yield Node("end")


def _unit_after(text: str, position: int) -> tuple[Unit | None, int]:
    """The longest unit that follows a number: in `10 kW/area` it is kW."""
    match = _UNIT.match(text, position)
    if match is None or match[1].lower() in KEYWORDS:
        return None, position
    if (written := match[1]) == "per":
        raise ExpressionError("a price is a plain number here; write 0.22 for 0.22 per kWh")
    while True:
        try:
            return parse_unit(written), match.start(1) + len(written)
        except UnitError:
            if "/" not in written:
                raise
            written = written.rpartition("/")[0]


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = list(_tokens(text))[::-1]
        self._nesting = 0

    def whole(self) -> Node:
        node = self._either()
        self._expect("end", "an operator")
        return node

    def _take(self, *kinds: str) -> Node | None:
        return self._tokens.pop() if self._tokens[-1].what in kinds else None

    def _expect(self, kind: str, wanted: str) -> None:
        if not self._take(kind):
            raise self._unexpected(wanted)

    def _unexpected(self, wanted: str) -> ExpressionError:
        token = self._tokens[-1]
        if token.what == "end":
            return ExpressionError(f"the expression ends where {wanted} is needed; complete it")
        found = token.what if token.value is None else f"{token.value:g}" if token.what == "number" else token.value
        mend = "; write a decimal point, not a comma" if found == "," else ""
        return ExpressionError(f"found '{found}' where {wanted} is needed{mend}")

    def _nested(self, rule: Callable[[], Node]) -> Node:
        self._nesting += 1
        if self._nesting > DEEPEST_NESTING:
            raise ExpressionError(_TOO_DEEP)
        node = rule()
        self._nesting -= 1
        return node

    def _joined(self, word: str, rule: Callable[[], Node]) -> Node:
        operands = [rule()]
        while self._take(word):
            operands.append(rule())
        return Node(word, tuple(operands)) if len(operands) > 1 else operands[0]

    def _chained(self, signs: tuple[str, ...], rule: Callable[[], Node]) -> Node:
        node = rule()
        while sign := self._take(*signs):
            node = Node(sign.what, (node, rule()))
        return node

    def _either(self) -> Node:
        return self._joined("or", lambda: self._joined("and", self._negation))

    def _negation(self) -> Node:
        return Node("not", (self._nested(self._negation),)) if self._take("not") else self._comparison()

    def _comparison(self) -> Node:
        left, links = self._sum(), []
        while sign := self._take(*COMPARISONS):
            right = self._sum()
            links.append(Node(sign.what, (left, right)))
            left = right
        return Node("and", tuple(links)) if len(links) > 1 else links[0] if links else left

    def _sum(self) -> Node:
        return self._chained(("+", "-"), lambda: self._chained(("*", "/"), self._signed))

    def _signed(self) -> Node:
        sign = self._take("+", "-")
        if sign is None:
            return self._operand()
        node = self._nested(self._signed)
        if sign.what == "+":
            return node
        # The sign belongs to the number: -4 degF is not the negative of 4 degF.
        return Node("number", value=-node.value, unit=node.unit) if node.what == "number" else Node("negate", (node,))

    def _operand(self) -> Node:
        if self._take("("):
            node = self._nested(self._either)
            self._expect(")", "')'")
            return node
        token = self._take("number", "truth", "text", "name")
        if token is None:
            raise self._unexpected("a name or a number")
        if token.what != "name" or not self._take("("):
            return token
        arguments = [self._nested(self._either)]
        while self._take(","):
            arguments.append(self._nested(self._either))
        self._expect(")", "')'")
        return Node(f"{token.value}()", tuple(arguments))


@dataclass(frozen=True)
class Formula:
    """An expression as written. As a field type, it takes text, a number, true or false."""

    text: str

    @classmethod
    def of(cls, written: object) -> Formula:
        if not isinstance(written, str | int | float):
            raise ExpressionError("a name, a quantity or an expression is needed here")
        return cls(str(written).lower() if isinstance(written, bool) else " ".join(str(written).split()))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        written = core_schema.union_schema(
            [core_schema.str_schema(), core_schema.float_schema(), core_schema.bool_schema()]
        )
        return core_schema.no_info_plain_validator_function(cls.of, json_schema_input_schema=written)

    def parse(self) -> Node:
        if len(self.text) > LONGEST_TEXT:
            raise ExpressionError(f"an expression may have {LONGEST_TEXT} characters at most; split it")
        return _Parser(self.text.replace("\u2212", "-")).whole()

    def names(self) -> list[str]:
        """The names in the formula. Empty if it cannot be parsed; compiling it reports that error."""
        try:
            return list(dict.fromkeys(self.parse().names()))
        except ValueError:
            return []

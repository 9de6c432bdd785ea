"""Puts a reason into an operator's words, by following expressions and blocks back to readings and settings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import TYPE_CHECKING, Any

from controller.expressions.compiler import Expression
from controller.expressions.deciding import deciders, inputs_behind, names_behind, resolved
from controller.expressions.syntax import COMPARISONS
from controller.expressions.terms import Term
from controller.scan.reasons.labels import Labels, listed
from drivers.points import Point, Value
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import FLAG, TEMPERATURE, Kind

if TYPE_CHECKING:
    from controller.scan.block import Runner, Tick

STORED, EXACT = 2, 4  # decimals that let a reader convert a sentence to other units, and round only then
_DEEPEST = 12
_MOST_FACTS = 4
_MOST_LISTED = 4
_SOON = 20 * HOUR  # a time of day within this needs no date
_OPERATORS = {"+": "plus", "-": "minus", "*": "times", "/": "divided by"}
_FUNCTIONS = {"abs()": "size", "min()": "lowest", "max()": "highest", "mean()": "mean", "sum()": "sum"}
RELATIONS = {"<": "below ", "<=": "at most ", ">": "above ", ">=": "at least ", "==": "", "!=": "not "}
OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What reasons need to know of a site: its labels, its blocks by name, and its time zone."""

    labels: Labels = field(default_factory=Labels)
    runners: Mapping[str, Runner] = field(default_factory=dict)
    zone: tzinfo = UTC


class Why:
    """Writes one reason. A block's `give_reason` builds its text from these methods.

    They also note the `names` and `formulas` that the reason rests on, which are the next step of its chain. No fact is
    told twice, and a long reason is cut short. With `past`, the reason is one to be read later.
    """

    def __init__(self, tick: Tick, decimals: int = 1, past: bool = False) -> None:
        self.tick, self.values, self.decimals = tick, tick.values, decimals
        self.labels, self._runners = tick.vocabulary.labels, tick.vocabulary.runners
        self.is_, self._has = ("was", "had") if past else ("is", "has")
        self.names: dict[str, None] = {}
        self.formulas: dict[str, None] = {}
        self.is_brief = False  # the text is an aside, which has no asides of its own
        self._depth = 0  # how many blocks the reason has been followed into
        self._told: set[str] = set()
        self._facts = 0
        self.block = ""  # the name of the block whose reason is being written
        self.me = "it"  # how that block should refer to itself

    @property
    def is_top(self) -> bool:
        """Whether the reason was asked for itself. One that is part of another should leave out its details."""
        return not self._depth

    def show(self, kind: Kind, value: Any) -> str:
        return kind.show(value, self.decimals if kind.symbol else 1)

    def show_point(self, point: Point, value: Value | None) -> str:
        """A value in the point's own unit. Temperatures are in °C, as everywhere in reasons."""
        is_temperature = point.kind == TEMPERATURE
        return self.labels.mode(point.name, (point.kind if is_temperature else point).show(value, self.decimals))

    def clock(self, utc: float) -> str:
        """A time in the site's zone, with its day unless it is near."""
        local = datetime.fromtimestamp(utc, self.tick.vocabulary.zone)
        return f"{local:%H:%M}" if abs(utc - self.tick.utc) < _SOON else f"{local:%a} {local.day} {local:%b, %H:%M}"

    def called(self, names: Iterable[str]) -> str:
        """List points or blocks by their labels."""
        return listed([self.labels.of(name) for name in names], _MOST_LISTED)

    def rests_on(self, *expressions: Expression) -> None:
        """Note expressions as steps of the chain, without putting them into words."""
        for expression in expressions if self.is_top else ():
            self.names |= dict.fromkeys(names_behind(expression.term, self.values))
            if expression.term.operands and expression.constant is None:
                self.formulas[expression.text] = None

    def because(self, *conditions: Expression) -> str:
        """The facts that made the conditions true or false: `hall is 19 °C, below 20 °C`. Empty if all are told."""
        self.rests_on(*conditions)
        return self._facts_of(condition.term for condition in conditions)

    def state(self, expression: Expression) -> str:
        """An input with its value: `supply temperature is 45 °C`."""
        self.rests_on(expression)
        return self._state(expression.term, expression.kind)

    def noun(self, expression: Expression) -> str:
        """An input as part of a sentence: `collector (60 °C)`."""
        self.rests_on(expression)
        return self._noun(expression.term, expression.kind)

    def target(self, expression: Expression, kind: Kind | None = None) -> str:
        """A set-point or a limit, with the setting or block that it comes from: `21 °C (day set-point)`."""
        self.rests_on(expression)
        return self._target(expression.term, kind or expression.kind)

    def follows(self, expression: Expression) -> str:
        """Where a value comes from, and the conditions that chose that."""
        if expression.kind == FLAG:
            return self.because(expression)
        self.rests_on(expression)
        source, conditions = resolved(expression.term, self.values)
        lead = f"{self.me} {self.is_} {self._target(source, expression.kind)}"
        telling = [each for each in conditions if not self._is_merely_good(each)]
        return with_cause(lead, self._facts_of(telling) if self.is_top else "")

    def condition(self, expression: Expression) -> str:
        """A condition in words, whether or not it holds: `tank is below 80 °C`."""
        self.rests_on(expression)
        return self._condition(expression.term, True)

    def missing(self, names: Iterable[str]) -> str:
        """Name the lost readings behind points or blocks that are not good."""
        names = list(dict.fromkeys(names))
        if self.is_top:
            self.names |= dict.fromkeys(names)
        lost = lost_behind(names, self.tick)
        verb = "have" if len(lost) > 1 and self._has == "has" else self._has
        what = "value" if any(name.partition(".")[0] in self._runners for name in lost) else "good reading"
        return f"{self.called(lost)} {verb} no {what}" if lost else "a formula divides by zero or has no result"

    def _facts_of(self, conditions: Iterable[Term]) -> str:
        found = [term for condition in conditions for term in deciders(condition, self.values, self._tells_enough)]
        telling = [term for term in found if not self._is_merely_good(term)]
        facts: list[str] = []
        for term in telling or found:
            if self._facts >= _MOST_FACTS and facts:
                return "; ".join(facts) + "; …" * self.is_top
            if fact := self._fact(term):
                facts.append(fact)
        return "; ".join(facts)

    def _is_merely_good(self, term: Term) -> bool:
        return term.what == "good()" and bool(term.evaluate(self.values))

    def _tells_enough(self, branch: Term) -> bool:
        """Whether a branch of another block's `if` rests on more than settings. The chain then has the condition."""
        runners = (self._runners.get(name) for name in names_behind(branch, self.values))
        return not self.is_top and not all(runner and runner.block.is_constant for runner in runners)

    def _fact(self, term: Term) -> str:
        if term.what in COMPARISONS:
            return self._comparison(term)
        if term.what == "good()":
            if term.evaluate(self.values):
                return self._once(f"{self.called(names_behind(term, self.values))} {self.is_} known")
            return self._once(self.missing(_lost_names(term.operands[0], self.values)))
        runner = self._runners.get(term.name.partition(".")[0])
        if runner and not runner.block.is_constant and term.evaluate(self.values) is not None:
            return self._block_fact(runner, term)
        return self._once(self._state(term, term.kind))

    def _once(self, fact: str) -> str:
        is_new = fact not in self._told
        self._told.add(fact)
        self._facts += is_new
        return fact if is_new else ""

    def _block_fact(self, runner: Runner, term: Term, brief: bool = False) -> str:
        """Say why a block that a condition uses has its value."""
        block, is_own, before = runner.block, term.name == runner.name, self._facts
        if (key := runner.name if block.shows_plan else term.name) in self._told:
            return ""
        self._told.add(key)
        stands_alone = runner.status == "disabled" or block.shows_plan or (block.speaks_for_itself and is_own)
        lead = (is_own and runner.saying(self.values)) or ("" if stands_alone else self._state(term, term.kind))
        brief = brief or bool(lead) or runner.status == "disabled"
        reason = None if lead and self.is_brief else self._inside(runner, brief, is_named=bool(lead))
        self._facts = max(self._facts, before + bool(reason or lead))
        if lead:
            return f"{lead} ({reason})" if reason else lead
        if reason is None:
            return self._state(term, term.kind)
        return f"{self.labels.of(runner.name)} {reason}" if block.shows_plan else reason

    def _inside(self, runner: Runner, brief: bool, is_named: bool = False) -> str | None:
        """Another block's reason, as part of this one. None if the chain is too long for a sentence."""
        if self._depth >= _DEEPEST:
            return None
        before = self.block, self.me, self.is_brief, self._depth
        self.me = "it" if is_named else self.labels.of(runner.name)
        self.block, self.is_brief, self._depth = runner.name, self.is_brief or brief, self._depth + 1
        try:
            return runner.give_reason(self)
        finally:
            self.block, self.me, self.is_brief, self._depth = before

    def _comparison(self, term: Term) -> str:
        subject, limit = term.operands[::-1] if term.operands[0].constant is not None else term.operands
        value, bound = subject.evaluate(self.values), limit.evaluate(self.values)
        if value is None or bound is None:
            return self._once(self._state(subject if value is None else limit, subject.kind))
        runner = self._runners.get(subject.name)
        if runner and (loop := runner.block.control_loop) and not loop.modulates:  # a count of stages tells little
            return self._block_fact(runner, subject, brief=bound <= 1)
        state = self._state(subject, subject.kind)
        if subject.kind.form != "number" or (value == bound and limit.constant is not None):
            return self._once(state if limit.constant is not None else f"{state}, and {self._state(limit, limit.kind)}")
        side = "at" if value == bound else "below" if value < bound else "above"
        looks_equal = value != bound and subject.kind.show(value) == subject.kind.show(bound)
        return self._once(f"{state}, {'just ' * looks_equal}{side} {self._target(limit, subject.kind)}")

    def _value(self, term: Term, kind: Kind) -> str:
        return self.labels.mode(term.name, self.show(kind, term.evaluate(self.values)))

    def _state(self, term: Term, kind: Kind) -> str:
        if term.evaluate(self.values) is None:
            return self.missing(_lost_names(term, self.values))
        if (source := resolved(term, self.values)[0]).constant is None:
            term = source
        if term.reading and term.reading(self.values) is None:
            lost = f"{self.labels.of(term.name)} {self._has} no good reading"
            return f"{lost}, and {self.is_} taken as {self._value(term, kind)}"
        subject = self.labels.of(term.name) if term.name else self._sum(term, self._noun)
        return f"{subject} {self.is_} {self._value(term, kind)}"

    def _noun(self, term: Term, kind: Kind | None = None) -> str:
        term = resolved(term, self.values)[0]
        if not term.name and term.constant is None:
            return self._sum(term, self._noun)
        stands_in = term.reading and term.reading(self.values) is None
        value = "taken as " * bool(stands_in) + self._value(term, kind or term.kind)
        return f"{self.labels.of(term.name)} ({value})" if term.name else value

    def _sum(self, term: Term, noun: Callable[[Term], str]) -> str:
        """Simple arithmetic in words, and of any other only the inputs. `noun` words each operand."""
        if term.constant is not None:
            return "its input"
        operands = [resolved(each, self.values)[0] for each in term.operands]
        if all(each.name or (each.constant is not None and "^" not in each.kind.symbol) for each in operands):
            parts = [noun(each) for each in operands]
            if term.what in _OPERATORS:
                return f" {_OPERATORS[term.what]} ".join(parts)
            if term.what in _FUNCTIONS:
                return f"the {_FUNCTIONS[term.what]} of {listed(parts, _MOST_LISTED)}"
        inputs = {each.name: each for each in inputs_behind(term, self.values)}
        return (
            f"a value worked out from {listed([noun(each) for each in inputs.values()], _MOST_LISTED) or 'constants'}"
        )

    def _target(self, term: Term, kind: Kind) -> str:
        value, source = self._value(term, kind), resolved(term, self.values)[0]
        runner = self._runners.get(source.name.partition(".")[0])
        while runner and runner.status == "running" and (given := runner.block.passes_on):
            if (further := resolved(given.term, self.values)[0]).constant is not None:
                break
            source, runner = further, self._runners.get(further.name.partition(".")[0])
        if source.constant is not None:
            return value
        origin = self._noun(source) if self.is_top and not source.name else self._plain(source)
        if runner and self.is_top and runner.status == "running" and not runner.block.passes_on:
            origin += f": {reason}" if (reason := self._inside(runner, brief=True, is_named=True)) else ""
        return f"{value} ({origin.removeprefix('a value ')})"

    def _plain(self, term: Term) -> str:
        """An operand in words, without its present value."""
        if term.constant is not None:
            return self._value(term, term.kind)
        return self.labels.of(term.name) if term.name else self._sum(term, self._plain)

    def _condition(self, term: Term, wanted: bool) -> str:
        if term.what == "not":
            return self._condition(term.operands[0], not wanted)
        if term.what in ("and", "or"):
            word = " and " if (term.what == "and") == wanted else " or "
            parts = ((self._condition(each, wanted), _is_compound(each)) for each in term.operands)
            return word.join(f"({part})" if is_compound else part for part, is_compound in parts)
        if term.what == "good()":
            return f"{self._plain(term.operands[0])} {self.is_} {'known' if wanted else 'not known'}"
        if term.what == "if()":
            test, yes, no = term.operands
            first, second = self._condition(yes, wanted), self._condition(no, wanted)
            return f"{first} (if {self._condition(test, True)}), or else {second}"
        if term.what not in COMPARISONS:
            return f"{self._plain(term)} {self.is_} {self.labels.mode(term.name, FLAG.show(wanted))}"
        (subject, limit), sign = term.operands, term.what if wanted else OPPOSITES[term.what]
        if subject.constant is not None:
            subject, limit, sign = limit, subject, MIRRORED.get(sign, sign)
        if isinstance(limit.constant, str):
            bound = self.labels.mode(subject.name, limit.constant)
        else:
            bound = self._plain(limit) if limit.constant is None else self._value(limit, subject.kind)
        return f"{self._plain(subject)} {self.is_} {RELATIONS[sign]}{bound}"


def safely(write: Callable[[], str], otherwise: str = "no reason can be given") -> str:
    """Write a reason within a scan, which must not stop for want of one."""
    try:
        return write()
    except Exception:
        return otherwise


def with_cause(text: str, cause: str) -> str:
    return f"{text}, because {cause}" if cause else text


def _is_compound(term: Term) -> bool:
    return _is_compound(term.operands[0]) if term.what == "not" else term.what in ("and", "or", "if()")


def _lost_names(term: Term, values: list[Any]) -> list[str]:
    if term.evaluate(values) is not None:
        return []
    return [term.name] if term.name else [name for each in term.operands for name in _lost_names(each, values)]


def lost_behind(names: Sequence[str], tick: Tick) -> list[str]:
    """Replace each block that has no value by the points that it lacks, if it lacks any."""
    lost, waiting, seen = [], list(names), set(names)
    for name in waiting:
        runner = tick.vocabulary.runners.get(name.partition(".")[0])
        if not (lacking := runner.lacks(tick.values) if runner else []):
            lost.append(name)
        waiting += [other for other in lacking if other not in seen]
        seen.update(lacking)
    return lost

"""The tools that a block's constructor gets: to compile its inputs, claim its outputs and ask about the site."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol

from controller.expressions.compiler import Expression, Scope, compile_formula
from controller.expressions.syntax import Formula
from controller.expressions.terms import all_choices
from controller.scan.calendar import Calendar
from controller.scan.figures import Figures
from controller.scan.outputs.rules import SWITCH_WORDS, OutputRules
from controller.scan.point_values import check_states, compile_for
from drivers.points import Point
from plant_models.engine.component import Component
from plant_models.engine.plant import Plant
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.dates import DateSpan
from plant_models.foundation.declarations import AlreadyReported, KeyPath, Mistake, Problems, suggest
from plant_models.foundation.units import FLAG, FRACTION, PLAIN, Kind
from plant_models.series.log import Log


class Drive:
    """The link between a block and one output that it drives.

    The block sets `value`, or None to send the output to its safe value. The scan reports back the `command` after the
    guards, whether the block was `in_charge`, and the output's present `reading`. A value that was only raised to the
    output's `least` is reported as it was asked for, so that a loop does not take itself to be held back.
    """

    __slots__ = (
        "blocked_by",
        "command",
        "in_charge",
        "is_delayed",
        "is_permitted",
        "opposite",
        "proven",
        "pulses",
        "reading",
        "rules",
        "switched",
        "unproven",
        "value",
    )

    def __init__(self, rules: OutputRules, switched: bool) -> None:
        self.rules = rules
        self.switched = switched
        self.value: Any = None
        self.command: Any = None
        self.reading: Any = None
        self.in_charge = True
        self.opposite: Drive | None = None  # the guards never let both be on, whoever commands them
        self.pulses = False  # the block switches it too often for the event log
        self.proven, self.unproven = True, False  # whether the output's `proof` holds, and whether it has failed
        self.is_permitted = False  # the output has `requires`, and they are met
        self.blocked_by: str | None = None  # an output that it requires, and that has failed its `proof`
        self.is_delayed = False  # its start waits for a guard's timer

    def set(self, value: Any) -> None:
        """Set the value. If the block gives on or off, a modulating output goes to the ends of its range."""
        self.value = (self.rules.on if value else self.rules.off) if self.switched else value


class PlantModel(Protocol):
    """A block's own copy of the site's `plant` model, addressed by point names. It is never the emulator's copy."""

    plant: Plant
    driven: dict[str, list[Component]]

    def component(self, name: str) -> Component: ...

    def actuators(self, output: str) -> list[Component]: ...

    def share(self, output: str) -> Callable[[float], float]:
        """A function that converts the output's value to its actuators' command."""

    def temperature(self, point: str) -> Callable[[], float]: ...


Rate = Callable[[float], float | None]


class RateAhead(Protocol):
    """A price or CO₂ rate per joule, which any thread may read. `edges` are the slots' edges in Unix time."""

    def __call__(self, utc: float) -> float | None:
        """The rate at that time, or None if it is unknown."""

    def estimate(self, utc: float) -> float | None:
        """The rate, with gaps filled from other days. None only if no rate at all is known."""

    def over(self, edges: Array) -> tuple[Array, list[str]]:
        """Each slot's mean, and notes on what was filled. Raises `ValueError` if nothing at all is known."""


class DemandTariff(Protocol):
    @property
    def price_per_watt(self) -> float:
        """The charge per watt of the highest mean power in a billing period."""

    def counts(self, edges: Array) -> Mask:
        """Whether each slot's power counts towards the charge."""

    def period(self, utc: float) -> str:
        """The billing month."""


@dataclass(frozen=True)
class Outlook:
    """Each slot's mean temperature and global horizontal irradiance. `degraded`: the site's forecast is missing.

    Each of `temp` and `irradiance` has its source in `basis`. If it is largely a guess, `lacks` says why instead.
    """

    temp: Array
    irradiance: Array
    source: str
    notes: list[str]
    degraded: bool = False
    basis: Mapping[str, str] = field(default_factory=dict)
    lacks: Mapping[str, str] = field(default_factory=dict)
    make_pv: Callable[[], Array] | None = field(default=None, repr=False, compare=False)
    place: tuple[float, float] | None = None  # the latitude and the longitude, if the site states them

    @cached_property
    def pv(self) -> Array | None:
        """Each slot's mean PV power in W, or None if the site has no array. It is slow: never ask for it in a scan."""
        return self.make_pv() if self.make_pv else None


class Forecast(Protocol):
    state: Any
    """The recent weather, as plain data for the block to save. It changes once an hour."""

    @property
    def pv_peak_power(self) -> float:
        """The rated power of the site's PV arrays in W, or zero if it has none."""

    def observe(self, utc: float, outdoor_temp: float, irradiance: float | None = None) -> None:
        """Record the measured weather. Call this in each scan."""

    def freeze(self, utc: float) -> Callable[[Array], Outlook]:
        """The forecast as of now, as a function of the slots' edges that any thread may call."""


@dataclass(frozen=True)
class SiteFacts:
    """The facts about a site that a block may use, beside points and other blocks."""

    zone: tzinfo
    plant_model: Callable[[], PlantModel]
    rate: Callable[[str, str], RateAhead]
    demand: Callable[[str], DemandTariff | None]
    forecast: Callable[[], Forecast]
    folder: Path
    read_log: Callable[[Path], Log]
    calendars: Mapping[str, Calendar] = field(default_factory=dict)
    tap: Callable[[Expression], Expression] | None = None  # replaces each input of a block, so that a study can set it
    figures: Figures = field(default_factory=Figures)


class Wire:
    """Connects one block to its site. Each `key` is a path within the block's keys, which errors point at.

    Where possible an error is noted and building goes on, so that the user sees all errors at once. `find_output` looks
    an output up, and `take_output` claims it for this block.
    """

    def __init__(
        self,
        scope: Scope,
        problems: Problems,
        path: KeyPath,
        site: SiteFacts,
        drives: Sequence[str],
        find_output: Callable[[str], OutputRules],
        take_output: Callable[[str], None],
    ) -> None:
        self.zone = site.zone
        self.plant_model = site.plant_model
        self.demand = site.demand
        self.forecast = site.forecast
        self.compiled: list[Expression] = []
        self._site = site
        self._scope = scope
        self._problems = problems
        self._path = path
        self._drives = drives
        self._find_output = find_output
        self._take_output = take_output

    @property
    def figures(self) -> Figures:
        """The site's meters, outdoor temperature and rooms. The meters are counted at the end of each scan."""
        self._site.figures.reads_meters = True
        return self._site.figures

    def report(self, message: str, *key: str | int) -> None:
        self._problems.add((*self._path, *key), message)

    def at(self, *key: str | int) -> AbstractContextManager[None]:
        """Note a `Mistake` from the body under `key`, and carry on after it."""
        return self._problems.at(*self._path, *key)

    def rate(self, carrier: str, measure: str, *key: str | int) -> RateAhead:
        """The `price` or `co2` of a joule under `tariffs`, as a function of the Unix time."""
        with self.at(*key):
            return self._site.rate(carrier, measure)
        raise AlreadyReported

    def weights(self, carriers: Iterable[str], minimise: str, *key: str | int) -> dict[str, RateAhead | None]:
        """Each carrier's rate for `cost` or `co2`. For `energy` there is none, since all count alike."""
        measure = {"cost": "price"}.get(minimise, minimise)
        return {name: None if measure == "energy" else self.rate(name, measure, *key) for name in carriers}

    def rate_if_any(self, carrier: str, measure: str) -> RateAhead | None:
        try:
            return self._site.rate(carrier, measure)
        except Mistake:
            return None

    def calendars(self, given: Sequence[DateSpan | str], *key: str | int) -> list[Calendar]:
        """The site's calendars that `given` names, and one more that holds its dates."""
        known, spans = self._site.calendars, [each for each in given if isinstance(each, DateSpan)]
        found = [Calendar(spans)] if spans else []
        for name in (each for each in given if isinstance(each, str)):
            if name in known:
                found.append(known[name])
            else:
                mend = suggest(name, known) if known else "add it under `calendars`, or write month-day (12-25)"
                self.report(f"there is no calendar '{name}'; {mend}", *key)
        return found

    def reading(self, point: str) -> Expression:
        """A point's own reading, such as an output's read-back."""
        return compile_formula(Formula(point), lambda name, as_read: self._scope(name, True))

    def _compile(self, formula: Formula, kind: Kind | Point | None, key: KeyPath) -> Expression | None:
        with self.at(*key):
            if isinstance(kind, Point):
                expression = compile_for(kind, formula, self._scope)
            else:
                expression = compile_formula(formula, self._scope, kind)
            self.compiled.append(self._site.tap(expression) if self._site.tap else expression)
            return self.compiled[-1]
        return None

    def expression(self, formula: Formula, kind: Kind, *key: str | int) -> Expression:
        """Compile an input that must be of `kind`."""
        return self._compile(formula, kind, key) or Expression(formula.text, kind, lambda values: None)

    def condition(self, formula: Formula | None, *key: str | int) -> Expression | None:
        """Compile an optional condition."""
        return None if formula is None else self.expression(formula, FLAG, *key)

    def number(self, formula: Formula, *key: str | int) -> Expression:
        """Compile a numeric input of any kind. Use its `kind` for the inputs that must match it."""
        expression = self._compile(formula, None, key)
        if expression is None:
            raise AlreadyReported
        if expression.kind.form == "text":
            raise Mistake("this is a name such as a mode, but a number is needed", *key)
        return replace(expression, kind=PLAIN) if expression.kind == FLAG else expression

    def positive(self, formula: Formula, kind: Kind, *key: str | int, zero: bool = False) -> Expression:
        expression = self.expression(formula, kind, *key)
        if expression.constant is not None and (expression.constant < 0 or not (expression.constant or zero)):
            self.report(f"this must be {'zero or more' if zero else 'more than zero'}", *key)
        return expression

    def constant(self, formula: Formula, kind: Kind, *key: str | int) -> float:
        expression = self._compile(formula, kind, key)
        if expression and expression.constant is None:
            self.report("this must be a constant, with no names in it", *key)
        return math.nan if expression is None or expression.constant is None else float(expression.constant)

    def driven(self) -> OutputRules | None:
        """The first output under the block's `drives`."""
        return self.output(self._drives[0], "drives", 0) if self._drives else None

    def range(
        self, given: tuple[Formula, Formula] | None, driven: OutputRules | None, *key: str | int
    ) -> tuple[Kind, float, float]:
        """The kind and the limits of a loop's value: as `given`, or else the driven output's, or else 0 to 100 %."""
        if driven and driven.states:
            raise Mistake(f"{driven.point.name} takes named states; drive it with a `select`", *key, "drives")
        if given:
            low, high = self.results([(end, (*key, "range", i)) for i, end in enumerate(given)], driven)
            if low.constant is None or high.constant is None or not low.constant < high.constant:
                raise Mistake("give two constants, the lower first", *key, "range")
            return high.kind, low.constant, high.constant
        kind = driven.point.kind if driven else FRACTION
        if driven and driven.ranged:
            return kind, driven.low, driven.high
        if not kind.percent:
            raise Mistake("the output has no `range`; give it one, or give this block one", *key, "drives")
        return kind, 0.0, 1.0

    def log(self, file: str, *key: str | int) -> Callable[[], Log]:
        """A function that reads a trend log in a planner's thread. A missing file only warns, as the plant must run."""
        path = self._site.folder / file
        if not path.is_file():
            self._problems.warn((*self._path, *key), f"there is no file {path}")
        return partial(self._site.read_log, path)

    def result(self, formula: Formula, *key: str | int) -> Expression:
        """Compile an expression that becomes the block's value."""
        return self.results([(formula, key)])[0]

    def results(
        self, formulas: Sequence[tuple[Formula, KeyPath]], driven: OutputRules | None = None
    ) -> list[Expression]:
        """Compile alternatives for the block's value. All get one kind: the driven output's, if that fits them."""
        driven = driven or self.driven()
        kind: Kind | None = None
        found = []
        for formula, key in formulas:
            expression = self._compile(formula, driven.point if driven and driven.states else kind, key)
            if expression and driven and expression.kind != FLAG and driven.point.kind.form == "number":
                expression = self._compile(formula, driven.point.kind, key)
            if expression:
                found.append(expression)
                kind = kind or expression.kind
        if len(found) < len(formulas) or kind is None:
            raise AlreadyReported
        kind = next((e.kind for e in found if e.kind.percent), next((e.kind for e in found if e.kind != FLAG), kind))
        choices = all_choices([expression.kind for expression in found])
        return [replace(expression, kind=replace(kind, choices=choices)) for expression in found]

    def setting(self, formula: Formula, rules: OutputRules, *key: str | int) -> Expression:
        """Compile a value for one output: a state, a word such as `open`, a number in its unit, or an expression."""
        point = rules.point
        if formula.text.lower() in SWITCH_WORDS and not rules.states:
            value = rules.on if SWITCH_WORDS[formula.text.lower()] else rules.off
            return Expression(formula.text, point.kind, lambda values: value, value)
        expression = self._compile(formula, point, key)
        with self.at(*key):
            if expression and rules.states:
                check_states(expression.kind, point, rules.states)
            elif expression and expression.constant is not None:
                rules.checked(point.in_own_unit(expression.constant))
        return expression or Expression(formula.text, point.kind, lambda values: None)

    def drive(self, name: str, kind: Kind | None, *key: str | int) -> Drive:
        """Claim an output, to set it to values of `kind`. None means the output's own kind."""
        rules = self.output(name, *key)
        own = rules.point.kind
        with self.at(*key):
            self._take_output(name)
            if kind == own and rules.states:
                check_states(kind, rules.point, rules.states)
            if kind == FLAG and not (rules.states or own.is_plain or rules.ranged):
                raise Mistake(f"to be switched on and off, {name} needs a `range`; give it one")
            if kind not in (None, FLAG, own) and not (kind and kind.is_plain and own.is_plain and own != FLAG):
                found = kind.describe() if kind else ""
                raise Mistake(f"this block gives {found}, but {name} takes {own.describe()}; drive it from another")
        return Drive(rules, switched=kind == FLAG)

    def output(self, name: str, *key: str | int) -> OutputRules:
        with self.at(*key):
            return self._find_output(name)
        raise AlreadyReported

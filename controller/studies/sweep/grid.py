"""Parses `--vary` into axes, and forms the grid of all their combinations."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from controller.site.reading.document import Change, Scenario, Setting, weather_file
from controller.site.reading.tree import Mapping, walk
from controller.site.sections.top_level import SiteKeys
from plant_models.foundation.declarations import a_few, declared_keys, suggest
from plant_models.foundation.units import NUMBER, TEMPERATURE, Unit, UnitError, split_quantity, tidy

MOST_RUNS = 10_000
SCENARIO, WEATHER = "scenario", "weather"

Point = tuple[int, ...]  # an index into each axis

_QUANTITY = rf"\s*[-+\u2212]?{NUMBER}[^:]*"
_NOT_SEARCHED = ("scenarios", "groups", "figures")  # for a shortened path; they repeat other sections' names
_RANGE = re.compile(rf"{_QUANTITY}(:{_QUANTITY})+|{_QUANTITY}\.\.{_QUANTITY}")
_TIME_OF_DAY = re.compile(r"\d\d:[0-5]\d(\s*-\s*\d\d?:[0-5]\d)?|\d:[0-5]\d\s*-\s*\d\d?:[0-5]\d|\d{4}-\d\d-\d\d[ T].*")
_PIECE = re.compile(r""""[^"]*"|'[^']*'|.""", re.DOTALL)
_PLAIN_NUMBERS = "write numbers with a decimal point and no separators"


@dataclass(frozen=True)
class Axis:
    """One `--vary`. `values` are as for `--set`. If all are quantities of one kind, `numbers` has them in `unit`."""

    path: str
    values: Sequence[str]
    numbers: Sequence[float] | None = None
    unit: str = ""

    def changes(self, place: int) -> list[Change]:
        value = self.values[place]
        if self.path == SCENARIO:
            return [Scenario(value.strip())]
        if self.path == WEATHER:
            return [weather_file(value, f"--vary {WEATHER}")]
        return [Setting(f"{self.path}={value}", f"--vary {self.path}")]

    def plain(self, place: int) -> float | str:
        """One value as a number if possible, or else as text, for CSV and JSON."""
        if self.numbers is None:
            return self.values[place]
        number = self.numbers[place]
        return int(number) if number.is_integer() and abs(number) < 1e15 else number


class Grid:
    """All combinations of the axes' values, in the order of nested loops with the first axis outermost."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        if repeated := [path for path, count in Counter(axis.path for axis in axes).items() if count > 1]:
            raise ValueError(f"--vary {repeated[0]}: it is given twice; list all its values in one, with commas")
        sizes = [len(axis.values) for axis in axes]
        if math.prod(sizes) > MOST_RUNS:
            raise ValueError(
                f"--vary: {' × '.join(map(str, sizes))} values make {math.prod(sizes):,} runs, "
                f"and the limit is {MOST_RUNS:,}; take fewer values"
            )
        self.axes = axes
        self.points: list[Point] = list(itertools.product(*map(range, sizes)))
        self.labels = [_label(axis.path, [other.path for other in axes if other is not axis]) for axis in axes]

    def changes(self, point: Point, shared: Sequence[Change]) -> list[Change]:
        """A varied scenario or weather file comes before the shared settings, and a varied value after them."""
        first = next((index for index, change in enumerate(shared) if isinstance(change, Setting)), len(shared))
        early: list[Change] = []
        late: list[Change] = []
        for axis, place in sorted(zip(self.axes, point, strict=True), key=lambda pair: pair[0].path != SCENARIO):
            (early if axis.path in (SCENARIO, WEATHER) else late).extend(axis.changes(place))
        return [*shared[:first], *early, *shared[first:], *late]

    def values(self, point: Point) -> list[str]:
        return [axis.values[place] for axis, place in zip(self.axes, point, strict=True)]

    def describe(self, point: Point) -> str:
        return ", ".join(f"{label} = {value}" for label, value in zip(self.labels, self.values(point), strict=True))


def _label(path: str, others: Sequence[str]) -> str:
    """A short label: the last two steps of the path, or as many as it takes to differ from the others."""
    steps = path.split(".")
    named = sum(not step.isdecimal() for step in steps[-2:]) == len(steps[-2:])
    endings = (".".join(steps[start:]) for start in range(max(len(steps) - 2, 0) if named else 0, -1, -1))
    return next((end for end in endings if not any(f".{other}".endswith(f".{end}") for other in others)), path)


def parse_axis(text: str, site: Mapping, parameters: Sequence[str] = ()) -> Axis:
    """Parse `PATH=VALUES`. A shortened path is looked up in `site`, and in the paths of its uses' `parameters`."""
    path, equals, written = (part.strip() for part in text.partition("="))
    try:
        if not (path and equals and written):
            raise ValueError("write it as PATH=a,b,c or PATH=FROM:TO:STEP, in quotes if it has spaces")
        path = _whole_path(path, site, parameters)
        items = _items(written)
        if path in (SCENARIO, WEATHER):
            return Axis(path, _each_once(items))
        values: list[str] = []
        for item in _sharing_a_unit(items):
            if re.fullmatch(r"0\d\d(\s.*)?", item) and len(items) > 1:
                raise ValueError(f"'{item}' looks like the end of a longer number; {_PLAIN_NUMBERS}")
            values += _steps(item) if _RANGE.fullmatch(item) and not _TIME_OF_DAY.fullmatch(item) else [item]
            if len(values) > MOST_RUNS:
                raise ValueError(f"it has more values than the limit of {MOST_RUNS:,} runs; take fewer")
        values = [*dict.fromkeys(values)] if len(values) > len(items) else _each_once(values)  # ranges may overlap
        return Axis(path, values, *_as_numbers(values))
    except ValueError as error:
        raise ValueError(f"--vary {path[:200]}: {error}") from None


def _each_once(values: list[str]) -> list[str]:
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise ValueError(f"'{repeated[0]}' is given twice; remove one, and {_PLAIN_NUMBERS}")
    return values


def _whole_path(path: str, site: Mapping, parameters: Sequence[str]) -> str:
    """Complete a shortened path. Its last step need not be in the file, because a key may have a default."""
    if path in (SCENARIO, WEATHER) or path.split(".")[0] in declared_keys(SiteKeys):
        return path
    in_file = (".".join(map(str, steps)) for _, steps, _ in walk(site) if steps[0] not in _NOT_SEARCHED)
    known = [*dict.fromkeys([*parameters, *in_file, "simulate.start", "simulate.duration", "simulate.step"])]
    parent, _, last = path.rpartition(".")
    found = [whole for whole in (f"use.{path}", f"plant.use.{path}") if whole in parameters]
    found = found or [whole for whole in known if whole.endswith(f".{path}")]
    if not found and parent and f"use.{parent}.sequence" not in parameters:  # all of a use's keys are known
        found = [f"{whole}.{last}" for whole in known if whole.endswith(f".{parent}")]
    if len(found) > 1:
        raise ValueError(f"this could be {a_few(found)}; give more of the path")
    if not found:
        endings = {".".join(whole.split(".")[-1 - path.count(".") :]) for whole in known}
        raise ValueError(f"the site has no such value; {suggest(path, endings)}")
    return found[0]


def _items(written: str) -> list[str]:
    """Split at the commas outside brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(written):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and not depth:
            items.append("")
        else:
            items[-1] += piece
    if depth:
        raise ValueError("its brackets do not match; close each one")
    if not (items := [item.strip() for item in items if item.strip()]):
        raise ValueError("it has no values; write PATH=a,b,c or PATH=FROM:TO:STEP")
    return items


def _quantity(text: str) -> tuple[float, Unit | None] | None:
    try:
        return split_quantity(text)
    except UnitError:
        return None


def _sharing_a_unit(items: list[str]) -> list[str]:
    """Give bare numbers the last item's unit: in `200,400,600 l`, all are litres."""
    *others, last = map(_quantity, items)
    if last and last[1] and all(other and other[1] is None for other in others):
        return [*(f"{item} {last[1].text}" for item in items[:-1]), items[-1]]
    return items


def _steps(item: str) -> list[str]:
    """Expand FROM:TO:STEP into values in the first unit given. No value passes TO."""
    if item.count(":") != 2:
        raise ValueError(f"'{item[:60]}' is no range; write FROM:TO:STEP, and {_PLAIN_NUMBERS}")
    (first, first_unit), (last, last_unit), (step, step_unit) = map(split_quantity, item.split(":"))
    if unit := first_unit or last_unit or step_unit:
        for other in filter(None, (last_unit, step_unit)):
            if other.kind.difference != unit.kind.difference:
                raise ValueError(f"{other.text} and {unit.text} measure different things; correct one")
        last = _in_one_unit([(first, unit), (last, last_unit or unit)])[1]
        step *= (step_unit or unit).gain / unit.gain
    if not step:
        raise ValueError("STEP is zero; give the gap from one value to the next")
    gaps = abs((last - first) / step) + 1e-9
    if gaps >= MOST_RUNS:
        raise ValueError(f"it has more values than the limit of {MOST_RUNS:,} runs; take a longer STEP")
    if gaps < 1 and last != first:
        raise ValueError(f"STEP is longer than the whole range in '{item[:60]}'; the order is FROM:TO:STEP")
    step, digits = math.copysign(step, last - first), 10 - math.floor(math.log10(abs(step)))
    numbers = (round(first + count * step, digits) + 0.0 for count in range(int(gaps) + 1))
    return [f"{number:.12g} {unit.text if unit else ''}".rstrip() for number in numbers]


def _in_one_unit(quantities: Sequence[tuple[float, Unit]]) -> list[float]:
    """Convert to the first quantity's unit. Beside a difference such as `5 K`, `18 degF` is a difference too."""
    into = quantities[0][1]
    if all(TEMPERATURE in unit.meanings(number) for number, unit in quantities):
        return [tidy(into.from_si(unit.to_si(number)), 12) if unit != into else number for number, unit in quantities]
    return [tidy(number * unit.gain / into.gain, 12) for number, unit in quantities]


def _as_numbers(values: Sequence[str]) -> tuple[list[float] | None, str]:
    found = [quantity for quantity in map(_quantity, values) if quantity]
    if len(found) < len(values) or len({unit and unit.kind for _, unit in found}) > 1:
        return None, ""
    if with_units := [(number, unit) for number, unit in found if unit]:
        return _in_one_unit(with_units), with_units[0][1].text
    return [number for number, _ in found], ""

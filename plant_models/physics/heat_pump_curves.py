"""A heat pump's output, power and COP at full speed, from fitted curves, a table or one rating."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Rating, Temperature
from plant_models.foundation.units import ZERO_CELSIUS

CARNOT_SHARE = 0.8
_CONDENSER_APPROACH, _EVAPORATOR_APPROACH = 7.0, 3.0  # K from the entering water to the refrigerant
_LEAST_LIFT = 20.0  # K: an expansion valve needs some pressure across it
_COLDEST, _HOTTEST = -60.0, 200.0

# Beyond the data, the output changes by these shares per kelvin, which are typical of a scroll compressor.
_SOURCE_SLOPE, _LOAD_SLOPE = 0.025, -0.004
_MOST_GAINED = 20.0  # K: the output levels off once the source is this much warmer than the data

# From the outdoor and the entering temperature to the output and the electricity, in watts.
Performance = Callable[[float, float], tuple[float, float]]

_HEATING_RATED_AT, _COOLING_RATED_AT = (7.0, 30.0), (35.0, 12.0)  # EN 14511's A7/W35 and A35/W7


def carnot_cop(source_temp: float, load_temp: float) -> float:
    """Carnot's COP between the refrigerant's temperatures. It levels off smoothly as the lift vanishes."""
    condensing = load_temp + _CONDENSER_APPROACH
    lift = max(0.0, condensing - (source_temp - _EVAPORATOR_APPROACH))
    return (condensing + ZERO_CELSIUS) / math.pow(lift**4 + _LEAST_LIFT**4, 0.25)


def best_cop(source_temp: float, load_temp: float) -> float:
    """An upper bound on the COP, which no real machine reaches."""
    return CARNOT_SHARE * carnot_cop(source_temp, load_temp)


@dataclass(frozen=True)
class Span:
    """The range of temperatures that the data cover."""

    low: float
    high: float

    def nearest(self, temp: float) -> float:
        return min(max(temp, self.low), self.high)

    def scaled(self, temp: float) -> float:
        """The temperature scaled to -1 at the low end and 1 at the high end."""
        return (2 * temp - self.low - self.high) / (self.high - self.low or 1.0)


@dataclass(frozen=True)
class Quadratic:
    """A quadratic in x and y, clipped to `least` and `most`. Its terms are 1, x, y, x·y, x² and y²."""

    coefficients: tuple[float, ...]
    least: float
    most: float

    @classmethod
    def constant(cls, value: float) -> Quadratic:
        return cls((value, 0.0, 0.0, 0.0, 0.0, 0.0), value, value)

    def at(self, x: float, y: float) -> float:
        constant, by_x, by_y, by_xy, by_xx, by_yy = self.coefficients
        value = constant + x * (by_x + by_xy * y + by_xx * x) + y * (by_y + by_yy * y)
        return min(max(value, self.least), self.most)


@dataclass(frozen=True)
class Curves:
    """Heat and power as quadratics within the spans, after the equation fit of Ma (2013, eq. 3.59).

    The quadratics are never evaluated outside the spans. From the nearest point within them, the
    output goes on at typical slopes and the COP keeps its share of Carnot's.
    """

    source: Span
    load: Span
    heat: Quadratic
    power: Quadratic

    @classmethod
    def from_rating(cls, source_temp: float, load_temp: float, heat: float, cop: float) -> Curves:
        spans = Span(source_temp, source_temp), Span(load_temp, load_temp)
        return cls(*spans, Quadratic.constant(heat), Quadratic.constant(heat / cop))

    def at(self, source_temp: float, load_temp: float) -> tuple[float, float]:
        """The heat output in W, and the COP."""
        source, load = min(max(source_temp, _COLDEST), _HOTTEST), min(max(load_temp, _COLDEST), _HOTTEST)
        known_source, known_load = self.source.nearest(source), self.load.nearest(load)
        x, y = self.source.scaled(known_source), self.load.scaled(known_load)
        heat = self.heat.at(x, y)
        cop = heat / self.power.at(x, y)
        carnot = carnot_cop(source, load)
        if source != known_source or load != known_load:
            warmer = source - known_source
            if warmer > 0:
                warmer = _MOST_GAINED * math.tanh(warmer / _MOST_GAINED)
            heat *= math.exp(_SOURCE_SLOPE * warmer + _LOAD_SLOPE * (load - known_load))
            cop *= carnot / carnot_cop(known_source, known_load)
        return heat, max(1.0, min(cop, CARNOT_SHARE * carnot))


class PerformanceKeys(Declared):
    table: Annotated[list[tuple[Temperature, Temperature, Rating, Rating]], Field(max_length=1000)] = written([])
    """Rows of [outdoor temperature, entering temperature, output, power]. Interpolated, and flat beyond the ends."""
    output: Rating | None = None
    """Without a table: the heating or cooling output at the rated temperatures."""
    cop: Annotated[float, Field(gt=1)] | None = None
    """Without a table: the COP at the rated temperatures. At others it keeps the same share of the Carnot COP."""
    rated_outdoor_temp: Temperature | None = None
    """The outdoor temperature at the rating. By default 7 °C for heating and 35 °C for cooling."""
    rated_entering_temp: Temperature | None = None
    """The entering air or water at the rating. By default 30 °C for heating (W35) and 12 °C for cooling (W7)."""

    @property
    def size(self) -> float:
        return self.output or max(row[2] for row in self.table)


def bracket(knots: Sequence[float], at: float) -> tuple[int, int, float]:
    """The indices of the two knots round `at`, and its fraction of the way between them. Beyond an end, that end."""
    above = bisect_right(knots, at)
    if 0 < above < len(knots):
        return above - 1, above, (at - knots[above - 1]) / (knots[above] - knots[above - 1])
    end = max(above - 1, 0)
    return end, end, 0.0


class _Table:
    """One line over the outdoor temperature for each entering temperature, so the rows need not fill a grid."""

    def __init__(self, rows: Sequence[tuple[float, float, float, float]]) -> None:
        self._entering = sorted({row[1] for row in rows})
        self._lines = [list(zip(*sorted(r for r in rows if r[1] == temp), strict=True)) for temp in self._entering]

    def __call__(self, outdoor: float, entering: float) -> tuple[float, float]:
        first, second, share = bracket(self._entering, entering)
        output, power = self._along(first, outdoor)
        if not share:
            return output, power
        next_output, next_power = self._along(second, outdoor)
        return output + share * (next_output - output), power + share * (next_power - power)

    def _along(self, line: int, outdoor: float) -> tuple[float, float]:
        temps, _, outputs, powers = self._lines[line]
        a, b, share = bracket(temps, outdoor)
        return outputs[a] + share * (outputs[b] - outputs[a]), powers[a] + share * (powers[b] - powers[a])


def performance(keys: PerformanceKeys, direction: str) -> Performance:
    """The performance that the keys describe. `direction` is the key that holds them: `heating` or `cooling`."""
    if not keys.table:
        return _from_rating(keys, direction)
    if others := sorted(keys.model_fields_set - {"table"}):
        raise Mistake("the table already gives this; remove one of them", direction, others[0])
    seen = set()
    for index, row in enumerate(keys.table):
        if row[:2] in seen:
            raise Mistake("an earlier row has the same two temperatures; remove one", direction, "table", index)
        seen.add(row[:2])
    return _Table(keys.table)


def _from_rating(keys: PerformanceKeys, direction: str) -> Performance:
    if keys.output is None or keys.cop is None:
        raise Mistake("this needs a `table`, or both `output` and `cop`; add them", direction)
    cools = direction == "cooling"
    outdoor, entering = _COOLING_RATED_AT if cools else _HEATING_RATED_AT
    outdoor = outdoor if keys.rated_outdoor_temp is None else keys.rated_outdoor_temp
    entering = entering if keys.rated_entering_temp is None else keys.rated_entering_temp
    # The curves are those of the condenser, which in cooling is outdoors and gives off the electricity too.
    source, sink = (entering, outdoor) if cools else (outdoor, entering)
    best = best_cop(source, sink) - cools
    if keys.cop > best:
        raise Mistake(
            f"no heat pump passes {best:.3g} at the rated temperatures; check this and them", direction, "cop"
        )
    curves = Curves.from_rating(source, sink, keys.output * (1 + cools / keys.cop), keys.cop + cools)

    def at(outdoor: float, entering: float) -> tuple[float, float]:
        heat, cop = curves.at(entering, outdoor) if cools else curves.at(outdoor, entering)
        return heat - cools * heat / cop, heat / cop

    return at

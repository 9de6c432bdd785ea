"""A heat pump's output and COP at full speed, by its entering source and load temperatures."""

from __future__ import annotations

import math
from dataclasses import dataclass

from plant_models.foundation.units import ZERO_CELSIUS

CARNOT_SHARE = 0.8
_CONDENSER_APPROACH, _EVAPORATOR_APPROACH = 7.0, 3.0  # K from the entering water to the refrigerant
_LEAST_LIFT = 20.0  # K: an expansion valve needs some pressure across it
_COLDEST, _HOTTEST = -60.0, 200.0

# Beyond the data, the output changes by these shares per kelvin, which are typical of a scroll compressor.
_SOURCE_SLOPE, _LOAD_SLOPE = 0.025, -0.004
_MOST_GAINED = 20.0  # K of warmer source that still raise the output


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

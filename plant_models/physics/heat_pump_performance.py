"""A heat pump's output and power at full speed, in heating or in cooling, from a table or from one rating."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Annotated

from pydantic import Field

from plant_models.foundation.declarations import Declared, Mistake, written
from plant_models.foundation.quantities import Rating, Temperature
from plant_models.physics.heat_pump_curves import Curves, best_cop

# From the outdoor and the entering temperature to the output and the electricity, in watts.
Performance = Callable[[float, float], tuple[float, float]]

_HEATING_RATED_AT, _COOLING_RATED_AT = (7.0, 30.0), (35.0, 12.0)  # EN 14511's A7/W35 and A35/W7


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

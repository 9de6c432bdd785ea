"""The temperature of the water that the zones share, in the scan.

It is the warmest that any zone asks for. A zone whose valve follows no plan asks for a reset curve. Unless the site
gives one, the curve's slope slowly adjusts itself, until the fullest valve is mostly open:

    curve = target + slope * (top - target) * (0.15 + 0.85 * (target - outdoor) / 35 K)

While the plant cools, temperatures here have their signs reversed, and the curve does not follow the weather.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from controller.planning.building.control.fallback import Handover, clipped
from controller.planning.building.control.keys import SupplyKeys
from controller.planning.building.control.sensed import sensed
from controller.scan.block import Tick, Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import TEMPERATURE

SHORTFALL = "supply shortfall"  # a column of the history
USUAL_TARGET = 20.0  # °C: the room that the curve is for, while no zone gives its own
NO_COOLING = 26.0  # °C: water this warm takes no heat from a room
_LEAST_SHARE, _FULL_LIFT, _COOLING_SHARE = 0.15, 35.0, 0.75
_WELL_OPEN, _SHUT, _WIDE_OPEN = 0.7, 0.05, 0.98
_EASES_IN, _RISES_IN = 2 * DAY, 8 * HOUR
_NEAR, _COOLS_IN = 2.0, HOUR / 2
_FLATTEST, _STEEPEST = 0.3, 1.5
N = TypeVar("N", float, Array)


class Ends(NamedTuple):
    """An output's values for no heat and for full heat. While it cools, a set-point runs downwards."""

    idle: float
    full: float

    @classmethod
    def of_water(cls, bottom: float, top: float, sign: int) -> Ends:
        return cls(bottom, top) if sign > 0 else cls(max(min(top, NO_COOLING), bottom + 1e-3), bottom)

    def share(self, value: N) -> N:
        return (value - self.idle) / (self.full - self.idle)

    def value(self, share: float) -> float:
        return self.idle + share * (self.full - self.idle)


class Throttled(NamedTuple):
    """A zone whose valve follows the fallback loop: its set-point, its valve's opening, and how cold it is."""

    target: float
    opening: float
    short: float


class Supply:
    """Each scan calls `read` and then `step`."""

    def __init__(self, keys: SupplyKeys, wire: Wire) -> None:
        first = wire.output(keys.drives[0], "supply", "drives", 0) if keys.drives else None
        if not (first or keys.range):
            raise Mistake("give `drives`, the set-point of the source's water, or else a `range`", "supply")
        if first and first.point.kind != TEMPERATURE:
            raise Mistake("this must be a temperature set-point", "supply", "drives")
        kind, self.bottom, self.top = wire.range(keys.range, first, "supply")
        if kind != TEMPERATURE:
            raise Mistake("give the lowest and the highest temperature of the water", "supply", "range")
        self.keys = keys
        self.drives = [wire.drive(name, kind, "supply", "drives", i) for i, name in enumerate(keys.drives)]
        self.measured = sensed(keys.measured, TEMPERATURE, wire, "supply", "measured")
        self.read_back = wire.reading(keys.drives[0]) if keys.drives else None
        curve = keys.feed_forward
        self.given_curve = wire.expression(curve, TEMPERATURE, "supply", "feed_forward") if curve else None
        self.slopes = {"heating": 1.0, "cooling": 1.0}
        self.has_open_zone = False  # one with no valve, so the others get the curve only as theirs open wide
        self.value: float | None = None
        self.temp: float | None = None
        self.in_force, self._above_for = math.nan, 0.0
        self.sign, self._handover, self._curve = 1, Handover(), math.nan

    def ends(self, sign: int) -> Ends:
        return Ends.of_water(self.bottom, self.top, sign)

    def read(self, tick: Tick, sign: int) -> float | None:
        """The water's temperature: as measured, or else its set-point."""
        if sign != self.sign:
            self.sign, self._handover, self._curve = sign, Handover(), math.nan
        self._found = self.read_back.evaluate(tick.values) if self.read_back else None if tick.shadow else self.value
        self.temp = self.measured.read(tick.values) if self.measured else self._found
        return self.temp

    @property
    def shortfall(self) -> float | None:
        """How far the measured water falls short of its set-point."""
        if self.measured is None or self.temp is None or self._found is None:
            return None
        return self.sign * (self._found - self.temp)

    def own_curve(self, target: float | Array, outdoor: N, sign: int) -> N:
        share = _LEAST_SHARE + (1 - _LEAST_SHARE) * np.clip((target - outdoor) / _FULL_LIFT, 0, 1)
        slope = self.slopes["heating"] * share if sign > 0 else self.slopes["cooling"] * _COOLING_SHARE + 0 * share
        return target + slope * np.maximum(sign * self.ends(sign).full - target, 0.0)  # type: ignore[no-any-return]

    def curve(self, values: list[Any], target: float, outdoor: float | None) -> float:
        """The reset curve now. It keeps its last value while an input is bad."""
        sign = self.sign
        if self.given_curve and sign > 0 and (value := self.given_curve.evaluate(values)) is not None:
            self._curve = value
        elif outdoor is not None or math.isnan(self._curve):
            self._curve = float(self.own_curve(target, sign * (outdoor or 0.0), sign))
        return self._curve

    def step(
        self, tick: Tick, asked: Sequence[float], throttled: Sequence[Throttled], outdoor: float | None, limit: float
    ) -> None:
        """Set the water for the temperatures `asked` for and for the `throttled` zones, but no warmer than `limit`."""
        sign, ends, asked = self.sign, self.ends(self.sign), list(asked)
        is_obeyed = not tick.shadow and all(drive.in_charge for drive in self.drives)
        if throttled:
            target, fullest = max(zone.target for zone in throttled), max(zone.opening for zone in throttled)
            share = clipped((fullest - _WELL_OPEN) / (1 - _WELL_OPEN)) if self.has_open_zone else 1.0
            asked.append(target + share * (self.curve(tick.values, target, outdoor) - target))
            if is_obeyed and asked[-1] >= max(asked) and not (self.given_curve and sign > 0):
                self._adjust(tick.dt, throttled, fullest, can_rise=asked[-1] < min(sign * ends.full, limit))
        if not (is_obeyed or tick.shadow):
            self._handover.share = None  # so that it starts from the set-point as it stands
        wanted = clipped(ends.share(sign * max(asked))) if asked else 0.0
        found = None if self._found is None else clipped(ends.share(self._found))
        share = self._handover.step("curve" if throttled else "plan", wanted, found, tick.dt)
        self.value = ends.value(min(share, clipped(ends.share(sign * limit))))
        for drive in self.drives:
            drive.set(self.value)
        self._take_in_force(tick.dt, sign * (self.value if is_obeyed or self._found is None else self._found))

    def _take_in_force(self, dt: float, setpoint: float) -> None:
        """`in_force` is the set-point, unless the water stays well above that, as from a source with a minimum."""
        measured = self.sign * self.temp - _NEAR if self.measured and self.temp is not None else -math.inf
        self._above_for = self._above_for + dt if measured > setpoint else 0.0
        self.in_force = measured if self._above_for > _COOLS_IN else setpoint

    def _adjust(self, dt: float, throttled: Sequence[Throttled], fullest: float, can_rise: bool) -> None:
        mode = "heating" if self.sign > 0 else "cooling"
        starved = max((clipped(zone.short) for zone in throttled if zone.opening > _WIDE_OPEN), default=0.0)
        rate = (fullest - _WELL_OPEN) * (fullest > _SHUT) / _EASES_IN + starved / _RISES_IN
        if rate < 0 or can_rise:
            self.slopes[mode] = min(max(self.slopes[mode] * math.exp(rate * min(dt, HOUR)), _FLATTEST), _STEEPEST)

    def let_go(self, value: float | None = None) -> None:
        self.value, self._handover.share = value, None
        for drive in self.drives:
            drive.value = None

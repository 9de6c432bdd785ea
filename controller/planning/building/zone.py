"""One heated zone in the scan: reads its inputs, and sets its output by the plan or by the fallback loop."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building.fallback import Handover, Pulses, ResetAndPi, clipped, is_probing
from controller.planning.building.keys import HeatedZoneKeys
from controller.planning.building.learning import Knowledge
from controller.scan.block import Tick, Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import FLAG, POWER, TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME

USUAL_BAND = 3.0  # K
_FREE_LIFT, _FULL_LIFT = 3.0, 40.0  # K: the default curve starts this far below the target, and rises over this
_TRIM_TIME, _MOST_TRIM = 1200.0, 0.5
_NOISE, _OFF_COURSE = 0.1, 0.5  # K from the plan
_GUESSED_OUTPUT = 5000.0


class Sensed:
    """An input that counts as lost when a point's own reading is, since a model must not learn from a `fallback`."""

    def __init__(self, expression: Expression, wire: Wire) -> None:
        self.expression, self._readings = expression, {name: wire.reading(name) for name in expression.inputs}

    def lost(self, values: list[Any]) -> list[str]:
        return [name for name, reading in self._readings.items() if reading.evaluate(values) is None]

    def read(self, values: list[Any]) -> float | None:
        return None if self.lost(values) else self.expression.evaluate(values)


class HeatedZone:
    """One zone. Each scan calls `read`, and then `follow` or `fall_back`. `path` locates its keys within the block."""

    def __init__(self, name: str, keys: HeatedZoneKeys, wire: Wire, cycle: float, path: tuple[str, ...]) -> None:
        if keys.measured is None or keys.low is None:
            raise Mistake("give `measured`, the zone's temperature, and `low`, the bottom of its comfort band", *path)
        if keys.heat and keys.power:
            raise Mistake("give either `heat` or `power`", *path, "power")
        self.name, self.keys = name, keys
        self.measured = Sensed(wire.expression(keys.measured, TEMPERATURE, *path, "measured"), wire)
        self.low = wire.expression(keys.low, TEMPERATURE, *path, "low")
        self.high = wire.expression(keys.high, TEMPERATURE, *path, "high") if keys.high else None
        if self.high and None not in (self.low.constant, self.high.constant) and self.high.constant < self.low.constant:
            raise Mistake("this is below `low`; swap them", *path, "high")
        meter, key = (keys.heat, "heat") if keys.heat else (keys.power, "power")
        self.meter = Sensed(wire.expression(meter, POWER, *path, key), wire) if meter else None
        self.watts = 1.0 if meter else keys.output or _GUESSED_OUTPUT  # per unit of the model's heat
        self._band = wire.positive(keys.band, TEMPERATURE_DIFFERENCE, *path, "band")
        self._integral_time = wire.positive(keys.integral_time, TIME, *path, "integral_time")
        self._wire_output(wire, path)
        self._needs = [self.measured.expression, self.low, self._band, self._integral_time]
        self.loop, self._handover = ResetAndPi(), Handover()
        self._pulses = Pulses(1.0 if self.kind == FLAG else keys.least, cycle)
        self.known = Knowledge()
        self.value: Any = None
        self.lost: list[str] = []
        self.is_off_course = self.is_probing = False
        self._asked: float | None = None
        self._reset = self._trim = 0.0
        self._last_low, self._stepped_at = math.nan, -math.inf

    def _wire_output(self, wire: Wire, path: tuple[str, ...]) -> None:
        keys = self.keys
        first = wire.output(keys.drives[0], *path, "drives", 0) if keys.drives else None
        is_switch = first is not None and first.point.is_flag
        self.kind, self.bottom, self.top = (FLAG, 0.0, 1.0) if is_switch else wire.range(keys.range, first, *path)
        self.drives = [wire.drive(name, self.kind, *path, "drives", i) for i, name in enumerate(keys.drives)]
        self.sets = keys.setpoint_of if self.kind == TEMPERATURE else None
        if self.sets is None and "setpoint_of" in keys.model_fields_set:
            raise Mistake("the output is not a temperature; remove this, or give a `range`", *path, "setpoint_of")
        if self.sets == "room" and not self.meter:
            raise Mistake("a thermostat hides how much it heats; give `heat` or `power`", *path, "setpoint_of")
        read_back = wire.reading(keys.drives[0]) if keys.drives else None
        self.position = wire.expression(keys.position, self.kind, *path, "position") if keys.position else read_back
        self._curve = keys.feed_forward and wire.expression(keys.feed_forward, self.kind, *path, "feed_forward")

    @property
    def identity(self) -> list[Any]:
        """The zone's sensor, meter and actuator. The saved model is discarded when these change."""
        meter = self.meter.expression.text if self.meter else None
        return [self.measured.expression.text, self.keys.drives, meter, self.sets, self.bottom, self.top]

    def _share(self, value: float) -> float:
        return clipped((value - self.bottom) / (self.top - self.bottom))

    def efforts(self, positions: Array, temps: Array) -> Array:
        """Positions from 0 to 1. For a supply set-point, effort = (supply - room) / (top - room)."""
        zero = np.minimum(temps, self.top - 1) if self.sets else self.bottom
        return np.asarray(((positions - zero) / (self.top - zero)).clip(0, 1) * (np.nan if self.sets == "room" else 1))

    def read(self, tick: Tick, efficiency: float | None) -> dict[str, float | None]:
        """Read the zone's inputs, and return the values for its history."""
        values = tick.values
        self._inputs = [need.evaluate(values) for need in self._needs]
        self.lost = [*self.measured.lost(values), *(self.meter.lost(values) if self.meter else ())]
        self.temp = self.measured.read(values)
        position = self.position.evaluate(values) if self.position else None if tick.shadow else self.value
        self._found = None if position is None else self._share(position)
        self._heat = self.meter.read(values) if self.meter else None
        if self._heat is not None and self.keys.power:
            self._heat = None if efficiency is None else self._heat * efficiency
        self._is_obeyed = not tick.shadow and all(drive.in_charge for drive in self.drives)
        return {"position": position, "heat": self._heat}

    def blind_to(self, values: list[Any]) -> list[str]:
        """The bad inputs that keep even the fallback loop from running."""
        if None not in self._inputs:
            return []
        return [name for need in self._needs for name in need.not_good(values)] or ["an input"]

    def let_go(self, value: Any = None) -> None:
        self.value, self._handover.share, self._asked = value, None, None
        for drive in self.drives:
            drive.value = None

    def _take_reset(self, tick: Tick, outdoor: float | None, target: float) -> None:
        """Update the heating curve's output. It keeps its last value while an input is bad."""
        if self._curve and (value := self._curve.evaluate(tick.values)) is not None:
            self._reset = self._share(value)
        elif not self._curve and outdoor is not None:
            self._reset = clipped((target - outdoor - _FREE_LIFT) / _FULL_LIFT)

    def fall_back(self, tick: Tick, outdoor: float | None, margin: float, probe: float, warmest: float) -> None:
        """Run the fallback loop. A probe raises the set-point, if the band has room above `warmest`."""
        temp, low, band, integral_time = self._inputs
        target, high = low + margin, self.high.evaluate(tick.values) if self.high else low + USUAL_BAND
        self._take_reset(tick, outdoor, target)
        if abs(low - self._last_low) >= probe:
            self._stepped_at = tick.now  # a set-back teaches the model as much as a probe, at no cost
        self._last_low, is_wanted = low, self.known.wants_probing and tick.now - self._stepped_at > DAY
        room = min(probe, max(high - target, 0.0) / 3) if is_wanted and high is not None else 0.0
        is_heating = self._reset + (self.loop.integral or 0.0) > 0.05 and not self.lost
        self.is_probing = 0 < room <= (high or 0.0) - warmest and is_heating and is_probing(self.name, tick.utc)
        setpoint, law = target + room * self.is_probing, "fallback" if self.temp is not None else "blind"
        if self.sets == "room":
            self._put(tick, law, self._share(setpoint))
            return
        error = 0.0 if self.temp is None else setpoint - temp
        beyond = 0.0 if self.temp is None or not self._is_obeyed else min(max(temp, target), target + room) - temp
        share = self.loop.step(self._reset, error / band, beyond / band * tick.dt / integral_time, self._found)
        self._put(tick, law, share)

    def wanted(self, tick: Tick, course: Mapping[str, Any], slot: int, along: float, margin: float) -> float:
        """The planned share of the zone's full heat, with a proportional correction if the zone is off the plan."""
        share: float = course["shares"][slot]
        if tick.shadow:
            return share
        temp, low, band, _ = self._inputs
        before, after = course["temps"][slot : slot + 2]
        expected = before + along * (after - before)
        self.is_off_course = abs(temp - expected) > _OFF_COURSE
        short, over = min(expected, low + margin) - temp - _NOISE, temp - expected - _NOISE
        return clipped(share + float(max(short, 0.0) - max(over, 0.0)) / band)

    def follow(
        self, tick: Tick, outdoor: float, course: Mapping[str, Any], slot: int, wanted: float, margin: float
    ) -> None:
        assert self.known.model is not None
        temp, low, *_ = self._inputs
        self.is_probing = False
        self._take_reset(tick, outdoor, low + margin)
        if self.sets == "room":  # the thermostat heats towards the planned temperature, or just guards the band
            ahead = max(course["temps"][slot + 1 : slot + 4]) if course["shares"][slot] > 0.02 else low + margin
            self._put(tick, "plan", self._share(max(ahead, low + margin)))
            return
        asked, found = self._asked, self._found
        is_free = asked is not None and found is not None and 0 < asked < 1 and abs(found - asked) < 0.05
        if self._heat is not None and self._is_obeyed and is_free and wanted > self.keys.least:
            self._trim += (wanted - self._heat / course["most"][slot]) * min(tick.dt / _TRIM_TIME, 0.25)
            self._trim = min(max(self._trim, -_MOST_TRIM), _MOST_TRIM)
        else:
            self._trim *= 1 - min(tick.dt / _TRIM_TIME, 0.25) / 4
        effort = self.known.model.actuator.effort(clipped(wanted + self._trim * min(5 * wanted, 1.0)))
        self._put(tick, "plan", self._share(temp + effort * (self.top - temp)) if self.sets else effort)
        if self._is_obeyed and self._handover.share is not None:
            self.loop.follow(self._reset, self._handover.share, tick.dt)

    def _put(self, tick: Tick, law: str, share: float) -> None:
        if self._handover.share is None or not (self._is_obeyed or tick.shadow):
            self._handover.share = None  # so that it starts from the output's real position
            self._pulses.resume(self._found)
        self._asked = self._pulses.step(self._handover.step(law, share, self._found, tick.dt), tick.dt)
        self.value = bool(self._asked) if self.kind == FLAG else self.bottom + self._asked * (self.top - self.bottom)
        for drive in self.drives:
            drive.set(self.value)

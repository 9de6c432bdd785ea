"""One zone in the scan: reads its inputs, and sets its output by the plan or by the fallback loop.

While the zone cools, `sign` is -1. Its private temperatures then have their signs reversed, so the same code serves.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from controller.planning.building.control.fallback import Handover, Pulses, clipped, is_probing
from controller.planning.building.control.keys import HeatedZoneKeys
from controller.planning.building.control.loop import Scanned, ZoneLoop
from controller.planning.building.control.sensed import Sensed, sensed
from controller.planning.building.control.supply import Ends, Supply, Throttled
from controller.planning.building.control.valve import ValvePlan
from controller.planning.building.control.water_limit import Limit, WaterLimit
from controller.planning.building.thermal.learning import Knowledge
from controller.scan.block import Tick, Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake
from plant_models.foundation.quantities import DAY
from plant_models.foundation.units import FLAG, POWER, TEMPERATURE, TEMPERATURE_DIFFERENCE, TIME

USUAL_BAND = 3.0  # K
_FREE_LIFT, _FULL_LIFT = 3.0, 40.0  # K: the default curve starts this far below the target, and rises over this
_HALF_OPEN = 0.5  # a valve's default curve stops here, if the water has a curve of its own
_MOST_BOOST = 2.0
_TRIM_TIME, _MOST_TRIM = 1200.0, 0.5
_OFF_COURSE = 0.5  # K from the plan
_NEVER_BELOW, _NEAR_TOP = 1.0, 0.5  # K from the band's ends, whatever a plan expects
_SHUT = 0.05
_GUESSED_OUTPUT = 5000.0


class HeatedZone:
    """One zone. Each scan calls `read`, and then `wanted` and `follow`, or `fall_back`.

    `path` locates its keys within the block. Of a shared `supply` it then asks for `water`, or it is `throttled`.
    """

    def __init__(
        self,
        name: str,
        keys: HeatedZoneKeys,
        wire: Wire,
        cycle: float,
        path: tuple[str, ...],
        supply: Supply | None = None,
    ) -> None:
        if keys.measured is None or keys.low is None:
            raise Mistake("give `measured`, the zone's temperature, and `low`, the bottom of its comfort band", *path)
        self.name, self.keys, self.supply = name, keys, supply
        self.measured = Sensed(wire.expression(keys.measured, TEMPERATURE, *path, "measured"), wire)
        self.low = wire.expression(keys.low, TEMPERATURE, *path, "low")
        self.high = wire.expression(keys.high, TEMPERATURE, *path, "high") if keys.high else None
        if self.high and None not in (self.low.constant, self.high.constant) and self.high.constant < self.low.constant:
            raise Mistake("this is below `low`; swap them", *path, "high")
        self.meter = sensed(keys.heat or keys.power, POWER, wire, *path, "heat" if keys.heat else "power")
        self.watts = 1.0 if self.meter else keys.output or _GUESSED_OUTPUT  # per unit of the model's heat
        self._band = wire.positive(keys.band, TEMPERATURE_DIFFERENCE, *path, "band") if keys.band else None
        time = keys.integral_time
        self._integral_time = wire.positive(time, TIME, *path, "integral_time") if time else None
        self._wire_output(wire, path)
        coolest = (supply if supply and self.has_valve else self).bottom if self.knows_water else None
        self.limits, self._limit = WaterLimit(keys, wire, path, coolest), Limit()
        self._needs = [need for need in (self.measured.expression, self.low, self._band, self._integral_time) if need]
        least = 1.0 if self.kind == FLAG else keys.least
        self.loops, self.knowledge = {sign: ZoneLoop(least) for sign in (1, -1)}, dict.fromkeys((1, -1), Knowledge())
        self._handover, self._pulses = Handover(), Pulses(least, cycle)
        self.sign = 1
        self.value: Any = None
        self.lost: list[str] = []
        self.water: float | None = None
        self.throttled: Throttled | None = None
        self.hottest = math.inf
        self.is_off_course = self.is_probing = self.is_taken = False
        self._asked: float | None = None
        self._reset = self._trim = self._effort = self._wanted = self._was_wanted = self._held = 0.0
        self._valve: ValvePlan | None = None
        self._last_low, self._stepped_at = math.nan, -math.inf

    def _wire_output(self, wire: Wire, path: tuple[str, ...]) -> None:
        keys, supply = self.keys, self.supply
        first = wire.output(keys.drives[0], *path, "drives", 0) if keys.drives else None
        self.has_own_output = bool(first or keys.position or keys.range or not supply)
        if supply and not self.has_own_output:
            self.kind, self.bottom, self.top = TEMPERATURE, supply.bottom, supply.top
            supply.has_open_zone = True
        elif first is not None and first.point.is_flag:
            self.kind, self.bottom, self.top = FLAG, 0.0, 1.0
        else:
            self.kind, self.bottom, self.top = wire.range(keys.range, first, *path)
        self.drives = [wire.drive(name, self.kind, *path, "drives", i) for i, name in enumerate(keys.drives)]
        self.sets = keys.setpoint_of if self.kind == TEMPERATURE else None
        if self.sets is None and "setpoint_of" in keys.model_fields_set:
            raise Mistake("the output is not a temperature; remove this, or give a `range`", *path, "setpoint_of")
        if self.sets == "room" and not self.meter:
            raise Mistake("a thermostat hides how much it heats; give `heat` or `power`", *path, "setpoint_of")
        if self.sets == "room" and supply:
            raise Mistake("with `supply`, drive the zone's valve rather than its thermostat", *path, "setpoint_of")
        self.has_valve = supply is not None and not self.sets
        self.has_mixer = self.has_own_output and self.sets == "supply"  # so its limits do not bind the shared water
        self.knows_water = supply is not None or self.sets == "supply"
        read_back = wire.reading(keys.drives[0]) if keys.drives else None
        self.position = wire.expression(keys.position, self.kind, *path, "position") if keys.position else read_back
        self._curve = keys.feed_forward and wire.expression(keys.feed_forward, self.kind, *path, "feed_forward")
        if supply and not (self.has_own_output or self._curve):
            self._curve = supply.given_curve

    @property
    def known(self) -> Knowledge:
        return self.knowledge[self.sign]

    @known.setter
    def known(self, known: Knowledge) -> None:
        self.knowledge[self.sign] = known

    @property
    def loop(self) -> ZoneLoop:
        return self.loops[self.sign]

    @property
    def identity(self) -> list[Any]:
        """The zone's sensor, meter and actuator. The saved model is discarded when these change."""
        meter = self.meter.expression.text if self.meter else None
        return [self.measured.expression.text, self.keys.drives, meter, self.sets, self.bottom, self.top]

    def ends(self, sign: int) -> Ends:
        if self.sets == "supply":
            return Ends.of_water(self.bottom, self.top, sign)
        return Ends(self.top, self.bottom) if self.sets and sign < 0 else Ends(self.bottom, self.top)

    def _share(self, value: float) -> float:
        return clipped(self.ends(self.sign).share(value))

    def efforts(self, positions: Array, temps: Array) -> Array:
        """Positions from 0 to 1. For a supply set-point, effort = (supply - room) / (top - room)."""
        zero = np.minimum(temps, self.top - 1) if self.sets else self.bottom
        return np.asarray(((positions - zero) / (self.top - zero)).clip(0, 1) * (np.nan if self.sets == "room" else 1))

    def read(self, tick: Tick, efficiency: float | None, sign: int = 1) -> dict[str, float | None]:
        """Read the zone's inputs, and return the values for its history."""
        values = tick.values
        if sign != self.sign:
            self.sign, self._reset, self._handover = sign, 0.0, Handover()
        self._inputs = [need.evaluate(values) for need in self._needs]
        watched = self.measured, self.meter, self.supply.measured if self.supply and not self.has_mixer else None
        self.lost = [name for each in watched if each for name in each.lost(values)] + self.limits.lost(values, sign)
        self.temp = self.measured.read(values)
        position = self.position.evaluate(values) if self.position else None if tick.shadow else self.value
        if self.supply and not self.has_own_output:
            position = self.supply.temp
        self._found = None if position is None else self._share(position)
        self._heat = self.meter.read(values) if self.meter else None
        if self._heat is not None and not self.keys.heat:
            self._heat = None if efficiency is None else self._heat * efficiency
        if self._heat is not None and sign < 0:
            self._heat = abs(self._heat)
        drives = self.drives if self.has_own_output or not self.supply else self.supply.drives
        self._is_obeyed = not tick.shadow and all(drive.in_charge for drive in drives)
        self.is_taken = self.has_valve and not (self._is_obeyed or tick.shadow)  # so warmer water would not help it
        self._take_band(values)
        surface = self.limits.surface.read(values) if self.limits.surface else None
        self._take_limit(values, surface)
        return {"position": position, "heat": self._heat, "bound": self._low, "surface": surface}

    def _take_band(self, values: list[Any]) -> None:
        low, high = self._inputs[1], self.high.evaluate(values) if self.high else None
        if low is not None and high is None and (not self.high or self.sign < 0):
            high = low + USUAL_BAND
        self._low, self._high = (low, high) if self.sign > 0 or low is None else (-high, -low)  # type: ignore[operator]

    def _take_limit(self, values: list[Any], surface: float | None) -> None:
        """Find the most output, and the `hottest` water that the zone lets the source make."""
        sign, limits, room = self.sign, self.limits, max(self.temp or 0.0, self._low or 0.0)
        limit = self._limit = limits.heating(values, room, surface) if sign > 0 else limits.cooling(values, self.temp)
        self.hottest, self._top = limit.hottest, limit.share
        if self.sets == "supply":
            self._top = min(limit.share, self._share(sign * limit.hottest))
            if limit.share < 1 and not self.has_own_output:
                self.hottest = min(limit.hottest, sign * self.ends(sign).value(limit.share))
        elif self.supply:
            self._top = limit.opening(None if self.supply.temp is None else sign * self.supply.temp)
            if limit.share == 0 and self._is_obeyed and None not in self._inputs:
                self.hottest = math.inf  # its valve is shut

    @property
    def limits_supply(self) -> bool:
        water = self.supply.value if self.supply and not self.has_mixer else None
        return water is not None and self.sign * water >= self.hottest - 0.05

    @property
    def held_by(self) -> str:
        """The limit that holds the zone's output or the shared water back, if one does."""
        is_capped = self._asked is not None and self._top - 1e-6 <= self._asked and self._top < 1
        return self._limit.cause * (is_capped or self.limits_supply)

    def blind_to(self, values: list[Any]) -> list[str]:
        """The bad inputs that keep even the fallback loop from running."""
        if None not in self._inputs:
            return []
        return [name for need in self._needs for name in need.not_good(values)] or ["an input"]

    def let_go(self, value: Any = None) -> None:
        self.value, self._handover.share, self._asked = value, None, None
        self.water = self.throttled = None
        for drive in self.drives:
            drive.value = None

    def _scanned(self, tick: Tick, top: float) -> Scanned:
        temp = None if self.temp is None else self.sign * self.temp
        band, integral_time = (
            need.evaluate(tick.values) if need else None for need in (self._band, self._integral_time)
        )
        return Scanned(tick.dt, temp, self._reset, self._found, self._is_obeyed, top, band, integral_time)

    def _take_reset(self, tick: Tick, outdoor: float | None, target: float) -> None:
        """Update the heating curve's output. It keeps its last value while an input is bad."""
        if self._curve and self.sign > 0:
            value = self._curve.evaluate(tick.values)
            self._reset = self._reset if value is None else self._share(value)
        elif outdoor is not None:
            reset = clipped((target - self.sign * outdoor - _FREE_LIFT) / _FULL_LIFT)
            self._reset = min(4 * reset, 1.0) * _HALF_OPEN if self.has_valve else reset

    def fall_back(self, tick: Tick, outdoor: float | None, margin: float, probe: float, warmest: float) -> None:
        """Run the fallback loop. A probe raises the set-point, if the band has room above `warmest`."""
        low, high = self._low, self._high
        target = low + margin
        self._take_reset(tick, outdoor, target)
        if abs(low - self._last_low) >= probe:
            self._stepped_at = tick.now  # a set-back teaches the model as much as a probe, at no cost
        self._last_low, is_wanted = low, self.known.wants_probing and tick.now - self._stepped_at > DAY
        room = min(probe, max(high - target, 0.0) / 3) if is_wanted and high is not None else 0.0
        is_heating = self._reset + (self.loop.integral or 0.0) > 0.05 and not self.lost
        self.is_probing = 0 < room <= (high or 0.0) - warmest and is_heating and is_probing(self.name, tick.utc)
        law, now = "fallback" if self.temp is not None else "blind", self._scanned(tick, self._top)
        if self.sets == "room":
            self._put(tick, law, self._share(self.sign * (target + room * self.is_probing)))
            return
        share = self.loop.hold(now, target, room, self.is_probing)
        self._put(tick, law, share)
        if self.supply and self.is_taken and self._found is not None and self._found < _SHUT:
            self.water = self.sign * self.supply.ends(self.sign).idle
        elif self.has_valve:
            is_free = now.measured is not None and not self.is_taken
            self.throttled = Throttled(target, share * is_free, (low - (now.measured or 0.0)) * is_free)

    def wanted(self, tick: Tick, course: Mapping[str, Any], slot: int, along: float, margin: float) -> float:
        """The planned share of the zone's full heat, with the loop's correction if the zone is off the plan."""
        share: float = course["shares"][slot]
        if tick.shadow:
            return share
        assert self.known.model is not None and self.temp is not None
        before, after = course["temps"][slot : slot + 2]
        self.is_off_course = abs(self.temp - before - along * (after - before)) > _OFF_COURSE
        if self.sets == "room":
            return share
        actuator = self.known.model.actuator
        lowest, highest = sorted((self.sign * before, self.sign * after))  # a quick room gets there early in the slot
        trimmed = clipped(share + self._trim * min(5 * share, 1.0))
        planned = course["efforts"][slot] if self.knows_water else actuator.effort(trimmed)
        now = self._scanned(tick, _MOST_BOOST if self.has_valve and self._top == 1 else self._top)
        floor = max(min(lowest, self._low + margin), self._low - _NEVER_BELOW)
        ceiling = max(highest if self._high is None else min(highest, self._high), floor)
        self._effort = self.loop.correct(now, planned, floor, ceiling)
        self._wanted = max(share + actuator.share(min(self._effort, 1.0)) - actuator.share(planned), 0.0)
        return self._wanted

    def follow(
        self, tick: Tick, outdoor: float, course: Mapping[str, Any], slot: int, wanted: float, margin: float
    ) -> None:
        """Set the output for the share `wanted`, which the source's capacity may have cut."""
        assert self.known.model is not None and self.temp is not None
        sign, target, is_heating = self.sign, self._low + margin, course["shares"][slot] > 0.02
        self.is_probing = False
        self._take_reset(tick, outdoor, target)
        if self.sets == "room":  # the thermostat heats towards the planned temperature, or just guards the band
            ahead = max(sign * temp for temp in course["temps"][slot + 1 : slot + 4]) if is_heating else target
            self._put(tick, "plan", self._share(sign * max(ahead, target)))
            return
        effort, actuator = self._effort, self.known.model.actuator
        if wanted < self._wanted:
            effort = actuator.effort(actuator.share(min(effort, 1.0)) * wanted / self._wanted)
        if not self.knows_water:
            self._trim_to(wanted, course["most"][slot], tick.dt)
        if self.supply and self.has_valve:
            self._valve = ValvePlan.of(self.known.model.likely_emitter, course, slot, sign, effort)
            self.water = self._valve.asks_for(sign * self.temp, self.supply.curve(tick.values, target, outdoor))
            self.throttled = None
        else:
            self._put(tick, "plan", min(effort, 1.0))

    def open_valve(self, tick: Tick, supply: Supply) -> None:
        """After `follow`, set a valve for the water that the source now gives."""
        if (valve := self._valve) and self.temp is not None:
            has_room = self._high is None or self.sign * self.temp < self._high - _NEAR_TOP
            self._held = valve.held(self._held, supply.in_force, may_idle=has_room and supply.measured is not None)
            self._valve, asked = None, self.water
            self._put(tick, "plan", clipped(valve.corrected(self._held)))
            self.water = asked

    def _trim_to(self, wanted: float, most: float, dt: float) -> None:
        """Adjust the output until the meter shows the heat that was wanted in the last scan."""
        wanted, self._was_wanted = self._was_wanted, wanted
        asked, found, pace = self._asked, self._found, min(dt / _TRIM_TIME, 0.25)
        is_free = asked is not None and found is not None and 0 < asked < 1 and abs(found - asked) < 0.05
        if self._heat is not None and self._is_obeyed and is_free and wanted > self.keys.least:
            self._trim = min(max(self._trim + (wanted - self._heat / most) * pace, -_MOST_TRIM), _MOST_TRIM)
        else:
            self._trim *= 1 - pace / 4

    def _put(self, tick: Tick, law: str, share: float) -> None:
        if self._handover.share is None or not (self._is_obeyed or tick.shadow):
            self._handover.share = None  # so that it starts from the output's real position
            self._pulses.resume(self._found)
        smooth = min(self._handover.step(law, share, self._found, tick.dt), self._top)
        self._asked = min(self._pulses.step(smooth, tick.dt), self._top if self.sets else 1.0)
        self.value = bool(self._asked) if self.kind == FLAG else self.ends(self.sign).value(self._asked)
        self.water, self.throttled = self.sign * self.value if self.sets == "supply" else None, None
        for drive in self.drives:
            drive.set(self.value)

"""Checks for a store's sensor that is not where the plant says it is."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np

from controller.studies.calibration.parameters import PREFIX
from controller.studies.diagnosis.baseline_checks.week import Results, Week
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.equipment.pebble_bed import FittedBed
from controller.studies.equipment.registry import Equipment
from controller.studies.equipment.sensors.pairs import pairs
from controller.studies.equipment.stores.standing_losses import own_sensors
from controller.studies.logs.logged_plant import Measuring
from plant_models.components.instruments.wall_sensor import Wall, WallSensor
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.components.stores.tank import Tank
from plant_models.foundation.arrays import Array, bridged
from plant_models.foundation.quantities import DAY

KIND = "misplaced_sensor"
_PLACES = ("top_temp", "mean_temp", "bottom_temp", "plenum_temp")
_LEAST_GAP, _LEAST_MOVEMENT = 3.0, 0.5  # K. A sensor that moves less is left to the check for stuck sensors.
_DEPTHS, _BACKINGS = (0.03, 0.06, 0.1, 0.14, 0.17), (0.15, 0.33, 1.0, 3.0)
_WALL_STEP = 900.0


def _moved(each: Measuring, keys: dict[str, Any]) -> dict[str, Any]:
    """The changes that put a point's sensor elsewhere."""
    if each.sensor:
        return {PREFIX + each.sensor: keys}
    return {f"{PREFIX}{each.point}_sensor": keys, f"plant.wiring.{each.point}": f"{each.point}_sensor"}


def _moves(values: Array) -> bool:
    return bool(np.nanmax(values) - np.nanmin(values) > _LEAST_MOVEMENT)


def misplaced_in_tanks(week: Week) -> Results:
    for tank in week.logged.parts(Tank):
        sensors = [each for each in own_sensors(week, tank) if _moves(week.log[each.point])]
        heights = {"top_temp": 1.0, "bottom_temp": 0.0, **week.logged.params(tank.name).sensors}
        placed = sorted((each for each in sensors if each.signal in heights), key=lambda each: -heights[each.signal])
        piped = list(pairs(week, sensors))
        if len(placed) < 2 and not piped:
            why = "it is the tank's only sensor, and none is in the pipe from its layer"
            yield from (Unchecked(KIND, each.point, why) for each in sensors)
        for pair in piped:
            gap, point = float(np.median((pair.read - pair.expected)[pair.rows])), pair.own.point
            if abs(gap) > _LEAST_GAP and _moves(pair.expected) and point not in week.blamed:
                evidence = (
                    f"For {week.lasted(pair.rows)} it read {week.kelvin(point, abs(gap))} "
                    f"{'above' if gap > 0 else 'below'} {pair.other.point}, in the water that was leaving its layer."
                )
                found = _in_tank(week, pair.own, evidence, week.log.times[pair.rows], pair.other, "mean_temp")
                yield week.blame(found, point)
        for upper, lower in combinations(placed, 2):
            gap_by_row = week.log[lower.point] - week.log[upper.point]
            wrong = gap_by_row > _LEAST_GAP
            is_lasting = week.hours(wrong) > max(6, 0.15 * week.hours(np.isfinite(gap_by_row)))
            if is_lasting and not week.doubt([upper.point, lower.point]):
                evidence = (
                    f"For {week.lasted(wrong)} it read {week.kelvin(upper.point, gap_by_row[wrong].mean())} "
                    f"below {lower.point}, which is meant to be under it. Warm water does not stay under cold."
                )
                found = _in_tank(week, upper, evidence, week.log.times[wrong], lower, lower.signal)
                yield week.blame(found, upper.point, lower.point)


def _in_tank(week: Week, each: Measuring, evidence: str, when: Array, other: Measuring, place: str) -> Finding:
    """The finding for a sensor that seems to be at `place`. Two of the tank's own sensors are taken as swapped."""
    changes = _moved(each, {"type": "sensor", "at": f"{each.component}.{place}"})
    if other.component == each.component:
        changes |= _moved(other, {"type": "sensor", "at": f"{each.component}.{each.signal}"})
    look_at = (
        f"Which pocket of {each.component} holds {each.point}, whether it is pushed home, "
        f"and whether its wires are crossed with those of {other.point}."
    )
    return week.finding(KIND, each.point, evidence, look_at, when, [each.point, other.point], as_faulty=changes)


def misplaced_in_beds(week: Week) -> Results:
    for bed in week.logged.parts(PebbleBed):
        for each in week.logged.measuring(bed.name, *_PLACES):
            if bed.name not in week.beds:
                yield Unchecked(KIND, each.point, f"the duct sensors of {bed.name} did not tell how warm it was")
                continue
            read, expected = week.log[each.point], _signals(week, week.beds[bed.name], [each.signal])[each.signal]
            rows = np.isfinite(read + expected)
            if week.hours(rows) < 12 or not _moves(read[rows]):
                continue
            if (gap := _misfit(read, expected)) > max(_LEAST_GAP, 0.3 * float(np.std(expected[rows]))):
                evidence = (
                    f"It is {week.kelvin(each.point, gap)} (RMS) from the {each.signal} "
                    f"that the air through {bed.name} implies."
                )
                look_at, changes = f"Where {each.point} really is: follow its cable.", {}
                if (KIND, each.point) not in week.reported:
                    there, where, keys = min(_other_places(week), key=lambda place: _misfit(read, place[0]))
                    if (left := _misfit(read, there)) < gap / 2:
                        evidence += f" It is within {week.kelvin(each.point, left)} of a sensor {where}."
                        changes = _moved(each, keys)
                when, traces = week.log.times[rows], week.modelled(each.point, expected)
                found = week.finding(
                    KIND, each.point, evidence, look_at, when, [each.point], traces=traces, as_faulty=changes
                )
                yield week.blame(found, each.point)


def _misfit(read: Array, expected: Array) -> float:
    gaps = (read - expected)[np.isfinite(read + expected)]
    return float(np.sqrt(np.mean(gaps**2))) if len(gaps) else np.inf


def _signals(week: Week, bed: FittedBed, names: list[str]) -> dict[str, Array]:
    """The bed's modelled signals by row. They are NaN for the first half day, while the stones are little known."""
    pieces, times = bed.model.pieces, week.log.times
    known = times > pieces.times[np.isfinite(bed.model.measured)][0] + DAY / 2
    known &= ~np.repeat(bed.model.is_lost, pieces.rows)
    at_ends = bed.model.signals(names, bed.outlet, bed.stones)
    places = np.repeat(np.arange(len(pieces)), pieces.rows)
    # The plenum jumps when the air starts or stops, and the stones do not.
    by_row = {
        name: values[places] if name == "plenum_temp" else np.interp(times, pieces.times + pieces.lengths, values)
        for name, values in at_ends.items()
    }
    return {name: np.where(known, values, np.nan) for name, values in by_row.items()}


def _other_places(week: Week) -> Iterator[tuple[Array, str, dict[str, Any]]]:
    """For each other place: what a sensor would read there, the place in words, and the keys of such a sensor."""
    for name, bed in week.beds.items():
        signals, keys = _signals(week, bed, list(_PLACES)), week.logged.params(name)
        for signal, values in signals.items():
            yield values, f"at the {signal} of {name}", {"type": "sensor", "at": f"{name}.{signal}"}
        room, times = week.logged.surroundings(bed.model.bed), week.log.times
        assert room is not None
        coarse = np.arange(times[0], times[-1], _WALL_STEP)
        plenum = bed.model.signals(["plenum_temp"], bed.outlet, bed.stones)["plenum_temp"].repeat(bed.model.pieces.rows)
        sides = np.transpose([np.interp(coarse + _WALL_STEP / 2, times, each) for each in (plenum, bridged(room))])
        for depth, backing in product(_DEPTHS, _BACKINGS):
            sensor = {
                "at": f"{name}.plenum_temp",
                "room": keys.room if keys.room_temp is None else f"{keys.room_temp:g} degC",
                "depth": f"{100 * depth:g} cm",
                "outer_resistance": f"{backing:g} m²K/W",
            }
            wall = Wall(WallSensor.Params.model_validate(sensor))
            wall.settle(*sides[0])
            read = np.interp(times, coarse + _WALL_STEP, [wall.step(_WALL_STEP, *each) for each in sides.tolist()])
            where = f"about {sensor['depth']} deep in the wall of {name}"
            yield np.where(np.isnan(signals["top_temp"]), np.nan, read), where, {"type": "wall_sensor", **sensor}


TANK = Equipment(Tank, checks={40: misplaced_in_tanks})
PEBBLE_BED = Equipment(PebbleBed, checks={60: misplaced_in_beds})

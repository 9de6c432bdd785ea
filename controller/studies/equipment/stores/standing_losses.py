"""Checks a store's heat loss, from how fast it drifts to its room's temperature while nothing passes through."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from controller.studies.diagnosis.baseline_checks.shifts import ROOM_ERROR
from controller.studies.diagnosis.baseline_checks.week import Results, Week
from controller.studies.diagnosis.finding import Finding, Unchecked
from controller.studies.equipment.registry import Equipment
from controller.studies.logs.logged_plant import Measuring
from plant_models.components.stores.layered_store import LayeredStore
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.components.stores.tank import Tank
from plant_models.foundation.arrays import Array, Mask, runs
from plant_models.foundation.quantities import DAY, HOUR
from plant_models.foundation.units import TEMPERATURE

KIND = "store_losses"
MOST_LOSS = 1.25  # the multiple of the baseline's loss above which it is a finding
_LEAST_SPELLS, _SHORTEST_SPELL, _LEAST_LEVER = 3, 2 * HOUR, 6.0
_SLOWEST = 0.02 / DAY  # a drift that no sensor would show


def own_sensors(week: Week, store: LayeredStore) -> list[Measuring]:
    """The logged sensors in the store's water or stones."""
    found = (each for each in week.logged.measuring(store.name) if store.signal_kind(each.signal) == TEMPERATURE)
    return [each for each in found if each.signal not in ("top_stream_temp", "bottom_stream_temp", "plenum_temp")]


def has_own_sensors(week: Week, store: LayeredStore) -> bool:
    return bool(own_sensors(week, store))


def _loss_key(store: LayeredStore) -> str:
    return "wall_loss" if isinstance(store, PebbleBed) else "loss"


def store_losses(
    week: Week, store: LayeredStore, loss: float, sign: str, when: Array, points: Iterable[str], **more: object
) -> Finding:
    """The finding that a store loses too much heat. `loss` is the present value of its loss key."""
    key = f"{store.name}.{_loss_key(store)}"
    before = getattr(week.logged.params(store.name), _loss_key(store))
    leaks = "air leaking through its lid, walls or dampers" if isinstance(store, PebbleBed) else "pipes that stay warm"
    return week.finding(
        KIND,
        store.name,
        f"It loses {week.written(key, loss)}, and in the baseline {week.written(key, before)}: {sign}.",
        f"{store.name}, for wet or missing insulation, and {leaks}. Then the temperature of its room.",
        when,
        points,
        as_faulty=week.changes({key: loss}),
        **more,
    )


def standing_losses(week: Week) -> Results:
    for store in week.logged.parts(LayeredStore):
        is_unfitted_bed = isinstance(store, PebbleBed) and store.name not in week.beds and has_own_sensors(week, store)
        if (isinstance(store, Tank) or is_unfitted_bed) and (found := _standing(week, store)):
            yield Unchecked(KIND, store.name, found) if isinstance(found, str) else found


def _at_rest(week: Week, store: LayeredStore) -> Mask:
    rest, keys = week.logged.flow_signal(f"{store.name}.flow") == 0, week.logged.params(store.name)
    if isinstance(store, Tank) and keys.draw_off:
        rest &= np.array(keys.draw_profile or [1.0] * 24)[week.hour_of_day.astype(int)] == 0
    return week.settled(rest, HOUR / 2)


def _standing(week: Week, store: LayeredStore) -> Finding | str:
    """Return a finding, or why the check cannot be made, or "". Medians discount spells with a heater or a tap on."""
    logged, log = week.logged, week.log
    points, room = [each.point for each in own_sensors(week, store)], logged.surroundings(store)
    if not points or room is None:
        return "the temperature of its room is not logged" if points else "no sensor in it is logged"
    if why := week.doubt([store.name, *points, *(mover.name for mover in logged.movers(store))]):
        return why
    lever = np.mean([log[point] for point in points], axis=0) - room
    rest, spells = _at_rest(week, store) & np.isfinite(lever), []
    expected, usual = np.full(len(log), np.nan), store.loss_conductance / logged.copy(store, initial=1.0).stored()
    for first, end in zip(*runs(rest), strict=True):
        for rows in np.array_split(np.arange(first, end), math.ceil((end - first) * log.step / (DAY / 2))):
            times, mean = log.times[rows] - log.times[rows[0]], float(lever[rows].mean())
            if times[-1] >= _SHORTEST_SPELL and abs(mean) >= _LEAST_LEVER:
                slope, start = np.polyfit(times, lever[rows] + room[rows], 1)
                spells.append((-slope / mean, abs(mean)))
                expected[rows] = log[points[0]][rows] - lever[rows] - room[rows] + start - usual * mean * times
    if len(spells) < _LEAST_SPELLS:
        hidden = isinstance(store, Tank) and logged.params(store.name).draw_off and not rest.any()
        return (
            "water is drawn off at all hours; give it a `draw_profile` with some that have none"
            if hidden
            else f"it did not rest {_LEAST_SPELLS} times for some hours, well away from its room's temperature"
        )
    rates, levers = np.transpose(spells)
    rate, typical = float(np.median(rates)), float(np.median(levers))
    error = math.hypot(
        1.86 * float(np.median(np.abs(rates - rate))) / math.sqrt(len(rates)), rate * ROOM_ERROR / typical
    )
    if rate - 2 * error < max(MOST_LOSS * usual, _SLOWEST):
        return ""
    unit = logged.copy(store, initial=1.0, **{_loss_key(store): 1.0})
    sign = (
        f"in {len(rates)} spells of rest it went {rate * HOUR:.1%} of the way to its room's temperature in an hour, "
        f"for {usual * HOUR:.1%}"
    )
    loss, when = rate * unit.stored() / unit.loss_conductance, log.times[np.isfinite(expected)]
    return store_losses(week, store, loss, sign, when, points, traces=week.modelled(points[0], expected))


STORE = Equipment(LayeredStore, checks={80: standing_losses})

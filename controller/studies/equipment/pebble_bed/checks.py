"""Checks a pebble bed's air flow and wall loss against the baseline, from its two duct sensors."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from controller.studies.calibration.results import Unsuitable
from controller.studies.diagnosis.baseline_checks.shifts import FREE, ROOM_ERROR, SENSOR_ERROR, UNEXPLAINED, shifted
from controller.studies.diagnosis.baseline_checks.week import Results, Week
from controller.studies.diagnosis.finding import Unchecked
from controller.studies.equipment.fans_and_pumps import LEAST_FLOW, falling_flow
from controller.studies.equipment.pebble_bed.model import DRIVEN, ROOM, START, START_SPREAD, BedModel, FittedBed
from controller.studies.equipment.registry import Equipment
from controller.studies.equipment.stores.standing_losses import MOST_LOSS, has_own_sensors, store_losses
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR
from plant_models.foundation.units import show_duration
from plant_models.series.log import Trace

_LEAST_LOSS = 0.5  # W/m²K: a baseline with less is taken to have this, because less cannot be measured
_LEAST_HOURS = 6


def beds(week: Week) -> Results:
    for bed in week.logged.parts(PebbleBed):
        try:
            yield from _bed(week, bed)
        except Unsuitable as why:
            if (mover := week.logged.main_mover(bed)) and mover.name not in week.blamed:
                yield Unchecked("falling_flow", mover.name, f"{bed.name} cannot tell: {why}")
            if not has_own_sensors(week, bed):
                yield Unchecked("store_losses", bed.name, str(why))


def _bed(week: Week, bed: PebbleBed) -> Results:
    model = BedModel(week.logged, bed, week.operators)
    pieces, used = model.pieces, np.isfinite(model.measured)
    if why := week.doubt([bed.name, pieces.mover.name, *model.points]):
        raise Unsuitable(why)
    if pieces.lengths[used].sum() < _LEAST_HOURS * HOUR:
        raise Unsuitable(f"air passed through it for less than {_LEAST_HOURS} h")
    loss, way = max(week.logged.params(bed.name).wall_loss, _LEAST_LOSS), np.where(model.is_down, 1.0, -1.0)

    @cache
    def run(*logs: float) -> tuple[Array, Array]:
        return model.run(math.exp(logs[0]), wall_loss=loss * math.exp(logs[1]))

    def gaps(*logs: float) -> tuple[Array, Array]:
        outlets, _ = run(*logs)
        columns = np.column_stack([outlets[:, ROOM], way, outlets[:, START]])
        return (model.measured - outlets[:, DRIVEN])[used], columns[used]

    found = shifted(gaps, [0.05, 0.15], [FREE, FREE], [ROOM_ERROR, SENSOR_ERROR, *[START_SPREAD] * 4])
    if found.scatter > max(0.5, 0.25 * float(np.nanstd(model.measured))):
        raise Unsuitable(UNEXPLAINED.format(points=", ".join(sorted(model.points)), scatter=found.scatter))
    (flow, walls), (outlets, stones) = found.shifts, run(*found.place)
    weights = model.weights(outlets, used)
    week.fits[bed.name] = FittedBed(model, flow, outlets @ weights, stones @ weights)

    if flow.below(LEAST_FLOW) or walls.above(MOST_LOSS):
        points, expected = sorted(model.points), model.run()[0] @ weights
        traces: dict[str, Trace] = {}
        for point in model.outlet_points:
            read = pieces.mean(week.log[point])
            is_outlet = np.abs(read - model.measured) < np.abs(read - model.inlet)
            traces |= week.modelled(point, np.where(used & is_outlet, expected, np.nan), pieces.rows)
    if flow.below(LEAST_FLOW) and pieces.mover.name not in week.slowed:
        week.slowed.add(pieces.mover.name)
        now, before = (show_duration(round(model.travel_time(share) / 60) * 60) for share in (flow.factor, 1.0))
        sign = f"the thermal wave takes {now} to cross {bed.name}, and took {before}"
        yield falling_flow(week, pieces.mover, flow.factor, sign, pieces.times[used], points, traces=traces)
    if walls.above(MOST_LOSS):
        sign = "the heat that the air left in it did not come out again"
        yield store_losses(week, bed, loss * walls.factor, sign, pieces.times[used], points, traces=traces)
    elif walls.error > 0.4 and not has_own_sensors(week, bed):
        yield Unchecked("store_losses", bed.name, "it stayed too near its room's temperature for its losses to show")


PEBBLE_BED = Equipment(PebbleBed, checks={50: beds})

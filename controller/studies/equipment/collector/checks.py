"""Checks for a collector that gives less heat than in the baseline, through damage, dirt or a lack of flow."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from controller.studies.calibration.results import Unsuitable
from controller.studies.diagnosis.baseline_checks.shifts import FREE, SENSOR_ERROR, UNEXPLAINED, shifted
from controller.studies.diagnosis.baseline_checks.week import Results, Week
from controller.studies.diagnosis.finding import Unchecked
from controller.studies.equipment.collector.model import CollectorModel
from controller.studies.equipment.fans_and_pumps import LEAST_FLOW, falling_flow
from controller.studies.equipment.pebble_bed.model import fitted_beds
from controller.studies.equipment.registry import Equipment
from plant_models.components.sources.collector import Collector
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

KIND = "degraded_collector"
_LEAST_OPTICAL, _MOST_LOSS = 0.87, 1.18  # of the baseline's
_USUAL, _OF_CAPACITANCE = 0.03, 0.15  # the errors of a baseline's figures
_LEAST_HOURS = 3


def collectors(week: Week) -> Results:
    for collector in week.logged.parts(Collector):
        try:
            yield from _collector(week, collector)
        except Unsuitable as why:
            yield Unchecked(KIND, collector.name, str(why))


def _collector(week: Week, collector: Collector) -> Results:
    model, keys, name = CollectorModel(week.logged, collector), week.logged.params(collector.name), collector.name
    pieces, measured = model.pieces, np.array([model.outlet, model.plate])
    if why := week.doubt([pieces.mover.name, *model.points]):
        raise Unsuitable(why)
    used = np.isfinite(measured) & (pieces.is_flowing | (model.sun > 50))
    working = used.any(axis=0) & (model.sun > 200)
    if pieces.lengths[working].sum() < _LEAST_HOURS * HOUR:
        raise Unsuitable(f"it was measured in the sun for less than {_LEAST_HOURS} h")
    bed_flow = next((bed.flow for bed in fitted_beds(week).values() if bed.model.pieces.mover is pieces.mover), None)
    fluid = week.logged.movers(collector)[pieces.mover]
    most_loss = 0.95 * keys.test_flow * fluid.density * fluid.specific_heat / keys.area
    offsets = np.eye(2)[np.nonzero(used)[0]]

    @cache
    def gaps(*logs: float) -> tuple[Array, Array]:
        optical, loss, flow, capacitance, shortfall = np.exp(logs).tolist()
        modelled = model.run(
            flow * (bed_flow.factor if bed_flow else 1.0),
            optical_efficiency=keys.optical_efficiency * optical,
            loss_coefficient=min(keys.loss_coefficient * loss, most_loss),
            capacitance=keys.capacitance * capacitance,
            efficiency_factor=1 / (1 + shortfall * (1 / keys.efficiency_factor - 1)),
        )
        return (measured - modelled)[used], offsets

    # Some causes look much alike, so each is tried in turn and the likeliest is taken.
    steady = math.hypot(_USUAL, bed_flow.error if bed_flow else 0.0)
    causes = [(FREE, _USUAL, steady), (_USUAL, FREE, steady), (FREE, FREE, steady)]
    causes += [] if bed_flow else [(_USUAL, _USUAL, FREE)]
    lesser = _OF_CAPACITANCE, _USUAL / (1 - keys.efficiency_factor)
    tried = [shifted(gaps, [0.025] * 3 + [0.06] * 2, [*spreads, *lesser], [SENSOR_ERROR] * 2) for spreads in causes]
    if not (bed_flow or model.outlet_points) and tried[-1].shifts[2].error > 0.2:
        yield Unchecked("falling_flow", pieces.mover.name, f"no sensor on the outlet of {name} is logged")
    found = min(tried, key=lambda each: each.cost)
    if found.scatter > max(1.0, 0.15 * float(np.std(measured[used]))):
        raise Unsuitable(UNEXPLAINED.format(points=", ".join(sorted(model.points)), scatter=found.scatter))
    optical, loss, flow, *_ = found.shifts
    dimmed, leaky = optical.below(_LEAST_OPTICAL), loss.above(_MOST_LOSS)
    if not (dimmed or leaky or (not bed_flow and flow.below(LEAST_FLOW))):
        return
    row, point = (1, model.plate_points[0]) if model.plate_points else (0, model.outlet_points[0])
    expected = np.where(used[row], model.run(bed_flow.factor if bed_flow else 1.0)[row], np.nan)
    traces, when = week.modelled(point, expected, pieces.rows), pieces.times[working]
    if not (dimmed or leaky):
        excess = float(np.nanmean((measured[row] - expected)[pieces.is_flowing]))
        sign = f"{point} runs {week.kelvin(point, excess)} too warm"
        if pieces.mover.name not in week.slowed:
            week.slowed.add(pieces.mover.name)
            yield falling_flow(week, pieces.mover, flow.factor, sign, when, [point], traces=traces)
        return
    before = {"optical_efficiency": keys.optical_efficiency, "loss_coefficient": keys.loss_coefficient}
    now = {f"{name}.{key}": before[key] * shift.factor for key, shift in zip(before, (optical, loss), strict=True)}
    now[f"{name}.optical_efficiency"] = min(now[f"{name}.optical_efficiency"], 1.0)
    figures = [
        f"{week.written(key, value)} for {week.written(key, old)}"
        for (key, value), old in zip(now.items(), before.values(), strict=True)
    ]
    places = ["dirt, snow, shade or fogged glass, and a faded absorber"] * dimmed
    places += ["broken glass, wet insulation and leaks"] * leaky
    yield week.finding(
        KIND,
        name,
        f"Its optical efficiency is {figures[0]} in the baseline ({optical.factor - 1:+.0%}), and its loss "
        f"coefficient {figures[1]} ({loss.factor - 1:+.0%}).",
        f"{name}, for {'; and for '.join(places)}. Then the pyranometer.",
        when,
        [point],
        traces=traces,
        as_faulty=week.changes(now),
    )


COLLECTOR = Equipment(Collector, checks={70: collectors})

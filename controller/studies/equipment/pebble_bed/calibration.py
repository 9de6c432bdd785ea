"""Fits a pebble bed's wall loss, flow spread and air flow to its two duct sensors (Plaisted 2000, chapter 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.fitting import fit, hold_out
from controller.studies.calibration.parameters import Parameter, parameter
from controller.studies.calibration.results import Calibration
from controller.studies.equipment.pebble_bed.model import BedModel
from controller.studies.equipment.registry import Equipment
from controller.studies.logs.logged_plant import LoggedPlant
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import parse_unit, show_duration
from plant_models.series.log import Log

_WIDEST_SPREAD = 0.45  # at 0.5 a segment would get no air
_MIDWAY = 0.5


def shares(spread: float, middle: float) -> list[float]:
    """The shares of the flow for three segments whose air speeds have the relative variance `spread`.

    `middle` runs from 0, where the two slowest are alike, to 1, where the two fastest are.
    """
    turns = (middle + np.array([2.0, 4.0, 0.0])) * math.pi / 3
    return list(((1 + math.sqrt(2 * max(spread, 0.0)) * np.cos(turns)) / 3).tolist())


@dataclass(frozen=True)
class _Spread(Parameter):
    """The spread of the flow. It is fitted as one number, and written as `charging_shares`."""

    own: tuple[float, ...] = ()
    middle: float = _MIDWAY

    def written(self, value: float, digits: int = 4) -> str:
        each = self.own if value == self.start else shares(value, self.middle)
        return f"[{','.join(f'{share:.3g}' for share in each)}]"


def by_thermal_wave(site: Site, log: Log, name: str) -> Calibration:
    logged = LoggedPlant(site, log)
    bed = logged.components[name]
    assert isinstance(bed, PebbleBed)
    model, own = BedModel(logged, bed), logged.params(name).charging_shares
    flow, loss = parameter(site, f"{model.pieces.mover.name}.flow"), parameter(site, f"{name}.wall_loss")
    spread = min(float(np.var(own) / np.mean(own) ** 2), _WIDEST_SPREAD)
    uneven = _Spread(f"{name}.charging_shares", parse_unit(""), spread, 0.0, _WIDEST_SPREAD, own=tuple(own))
    held_out = hold_out(np.isfinite(model.measured))

    def outlet(values: Array) -> Array:
        outlets, _ = model.run(values[0] / flow.start, wall_loss=values[1], charging_shares=shares(*values[2:]))
        return np.asarray(outlets @ model.weights(outlets, ~held_out))

    middle = Parameter.unknown("the middle segment's place", "", _MIDWAY, 0.0, 1.0)
    found = fit([flow, loss, uneven, middle], outlet, model.measured, held_out)
    air, walls, spreading, place = found.estimates
    is_even = spreading.high < 0.02  # zero is the limit of the fit, but also a valid answer
    spreading = replace(
        spreading,
        parameter=replace(uneven, middle=place.value),
        undetermined="" if is_even else spreading.undetermined,
    )
    travel = show_duration(round(model.travel_time(air.value / flow.start) / 60) * 60)
    notes = [
        f"the thermal wave takes {travel} to cross it. That tells the air flow only as well as the stones' "
        "heat capacity is known: `length`, `area`, `bulk_density` and `specific_heat`"
    ]
    unit = log.traces[model.outlet_points[0]].unit
    comparison = found.comparison(f"air leaving {name}", unit, model.pieces.times)
    return Calibration(name, "wave", [air, walls, spreading], [comparison], [] if air.undetermined else notes)


PEBBLE_BED = Equipment(PebbleBed, methods={"wave": by_thermal_wave})

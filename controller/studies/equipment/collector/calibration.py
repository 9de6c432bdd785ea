"""Fits a collector's optical efficiency and loss coefficient (Plaisted 2000, 4.4)."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from controller.site.site import Site
from controller.studies.calibration.fitting import Fit, fit
from controller.studies.calibration.parameters import Parameter, parameter
from controller.studies.calibration.results import Calibration, Estimate, Unsuitable
from controller.studies.equipment.collector.model import CollectorModel
from controller.studies.equipment.pebble_bed.calibration import by_thermal_wave
from controller.studies.equipment.registry import Equipment
from controller.studies.logs.logged_plant import LoggedPlant
from plant_models.components.sources.collector import Collector
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import DAY
from plant_models.series.log import Log

_DARK, _BRIGHT = 5.0, 400.0  # W/m²
_NEAR_NOON = math.cos(math.radians(35))  # of the day's strongest sun. Within that angle, incidence hardly matters.
_LEAST_DROP = 5.0  # K, from the inlet to the night air
_LEAST_HOURS = 2


class _Collector:
    """A collector's model. If a pebble bed shares its fan, the flow comes from the bed's thermal wave."""

    def __init__(self, site: Site, log: Log, name: str) -> None:
        self.site, self.log, self.name = site, log, name
        logged = LoggedPlant(site, log)
        part = logged.components[name]
        assert isinstance(part, Collector)
        self.model = CollectorModel(logged, part)
        if not self.model.pieces.is_flowing.any():
            raise Unsuitable("nothing flowed through it")
        mover = self.model.pieces.mover
        self.flow_share, self.keys, self._restated = 1.0, dict[str, float](), list[Estimate]()
        self.notes = [f"the flow is taken as `{mover.name}.flow` has it; both figures are wrong by as much as that is"]
        for bed in (bed for bed in logged.parts(PebbleBed) if logged.main_mover(bed) is mover):
            with suppress(Unsuitable):
                if (flow := by_thermal_wave(site, log, bed.name).estimates[0]).is_written:
                    self._take(flow, bed.name, logged.params(name).test_flow)
                    break

    def _take(self, flow: Estimate, bed: str, test_flow: float) -> None:
        self.flow_share = flow.value / flow.parameter.start
        self.notes = [f"the flow is taken as {flow.parameter.written(flow.value)}, as the wave through {bed} tells it"]
        if math.isclose(test_flow, flow.parameter.start, rel_tol=1e-3):  # its figures are for the plant's own flow
            self.keys["test_flow"] = flow.value
            self._restated = [replace(flow, parameter=self.key("test_flow"))]

    def with_flow(self, estimates: list[Estimate]) -> list[Estimate]:
        """Add `test_flow` to the estimates, but only if the first two, the test figures, are both written."""
        return [*estimates, *(self._restated if all(each.is_written for each in estimates[:2]) else ())]

    def key(self, key: str) -> Parameter:
        return parameter(self.site, f"{self.name}.{key}")

    def fit(self, keys: list[str], rows: list[int], counted: Mask | bool = True) -> Fit:
        """Fit these keys. `rows` chooses the series to match: 0 for the outlet, and 1 for the plate."""

        def modelled(values: Array) -> Array:
            return self.model.run(self.flow_share, **(self.keys | dict(zip(keys, values, strict=True))))[rows]

        measured = np.where(counted, np.array([self.model.outlet, self.model.plate])[rows], np.nan)
        return fit([self.key(key) for key in keys], modelled, measured)


def by_regression(site: Site, log: Log, name: str) -> Calibration:
    """Fit to all the readings, including those of a warming or stagnant plate."""
    own = _Collector(site, log, name)
    model = own.model
    rows = [row for row, values in enumerate((model.outlet, model.plate)) if np.isfinite(values).any()]
    keys = ["optical_efficiency", "loss_coefficient", "capacitance", *(["efficiency_factor"] * (len(rows) - 1))]
    found, points = own.fit(keys, rows), [model.outlet_points, model.plate_points]
    comparisons = [
        found.comparison(points[row][0], log.traces[points[row][0]].unit, model.pieces.times, series)
        for series, row in enumerate(rows)
    ]
    if rows == [1]:
        own.notes.append("with no sensor on its outlet, both figures rest on its `efficiency_factor`")
    return Calibration(name, "regression", own.with_flow(found.estimates), comparisons, own.notes)


def by_night_and_noon(site: Site, log: Log, name: str) -> Calibration:
    """Fit the loss coefficient to warm flow in the dark, and then the optical efficiency to the hours round noon."""
    own = _Collector(site, log, name)
    model, pieces = own.model, own.model.pieces
    if np.isnan(model.outlet).all():
        raise Unsuitable("the log has no temperature of what leaves it")
    steady = np.isfinite(model.outlet) & ~pieces.after(~pieces.is_flowing, 1200.0)
    night = steady & ~pieces.after(model.sun > _DARK, 3600.0) & (model.inlet - model.outdoors > _LEAST_DROP)
    reach = np.searchsorted(pieces.times, [pieces.times - DAY / 4, pieces.times + DAY / 4]).T
    strongest = np.array([model.sun[first:last].max() for first, last in reach])
    noon = steady & (model.sun > np.maximum(_NEAR_NOON * strongest, _BRIGHT))
    for rows, when in ((night, "warm at night; run it so for a few nights"), (noon, "at noon on a clear day")):
        if pieces.lengths[rows].sum() < _LEAST_HOURS * 3600:
            raise Unsuitable(f"the log has less than {_LEAST_HOURS} h in which its flow ran {when}")
    losses = own.fit(["loss_coefficient"], [0], night)
    own.keys["loss_coefficient"] = losses.values[0]
    optics = own.fit(["optical_efficiency"], [0], noon)
    (loss,), (optical,) = losses.estimates, optics.estimates
    # An error in the line's slope moves its intercept by that times the noon's distance from the axis.
    moved = (loss.high - loss.low) / 2 * abs(float(np.mean((model.inlet - model.outdoors)[noon] / model.sun[noon])))
    half = math.hypot((optical.high - optical.low) / 2, moved)
    why = optical.undetermined or (loss.undetermined and f"it rests on {loss.parameter.name}")
    optical = replace(optical, low=optical.value - half, high=optical.value + half, undetermined=why)
    point = model.outlet_points[0]
    comparisons = [
        found.comparison(f"{point} at {when}", log.traces[point].unit, pieces.times)
        for found, when in ((losses, "night"), (optics, "noon"))
    ]
    return Calibration(name, "night-noon", own.with_flow([optical, loss]), comparisons, own.notes)


COLLECTOR = Equipment(Collector, methods={"regression": by_regression, "night-noon": by_night_and_noon})

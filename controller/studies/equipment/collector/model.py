"""A collector by itself, driven by the logged sun, outdoor air and inlet."""

from __future__ import annotations

from typing import Any

import numpy as np

from controller.studies.calibration.results import Unsuitable
from controller.studies.logs.logged_plant import LoggedPlant
from controller.studies.logs.pieces import Pieces, bridged
from plant_models.components.sources.collector import Collector
from plant_models.foundation.arrays import Array
from plant_models.physics.lags import step_shares

_MEMORY = 5400.0  # s after a gap in the log, by which the plate no longer depends on it


class CollectorModel:
    """A collector under a log. `outlet` and `plate` are as measured, by piece. `sun` replaces the logged sun."""

    def __init__(self, logged: LoggedPlant, collector: Collector, sun: float | None = None) -> None:
        self._logged, self.collector, port = logged, collector, collector.ports["through"]
        self.pieces = pieces = Pieces(logged, collector, flowing=600.0, idle=900.0)
        try:
            outdoors = pieces.mean(logged.outdoor_temp)
            shining = pieces.mean(logged.irradiance(collector)) if sun is None else np.full(len(pieces), sun)
        except ValueError as error:
            raise Unsuitable(str(error)) from None
        entering, leaving = logged.inlet(port), logged.outlet(port)
        if pieces.is_flowing.any() and not entering.points:
            raise Unsuitable("the log has no temperature of what enters it")
        inlet = pieces.passing(entering)
        blind = ~pieces.is_known | np.isnan(outdoors + shining) | (pieces.is_flowing & np.isnan(inlet))
        blind[0] = True
        counts = pieces.settled & ~pieces.after(blind, _MEMORY)
        self.sun, self.outdoors, self.inlet = bridged(shining).clip(min=0.0), bridged(outdoors), bridged(inlet)
        self.outlet_points = leaving.points
        self.plate_points = [each.point for each in logged.measuring(collector.name, "plate_temp")][:1]
        self.points = {*entering.points, *leaving.points, *self.plate_points}
        plate = pieces.at_end(logged.true_reading(*self.plate_points)) if self.plate_points else np.nan
        self.outlet, self.plate = (np.where(counts, each, np.nan) for each in (pieces.passing(leaving), plate))
        if np.isnan([self.outlet, self.plate]).all():
            raise Unsuitable("the log has no temperature of its plate or of what leaves it")

    def run(self, flow_share: float = 1.0, **keys: Any) -> Array:
        """Return two rows: each piece's mean outlet, and the plate at its end. `keys` change the collector's, in SI."""
        collector, rates = self._logged.copy(self.collector, **keys), self.pieces.scaled_rates(flow_share)[0]
        params = self._logged.params(collector.name).model_copy(update=keys)
        distinct, places = np.unique(rates, return_inverse=True)
        loss, coupling = np.array([collector.conductances(rate) for rate in distinct.tolist()])[places].T
        stagnation = self.outdoors + params.optical_efficiency / params.loss_coefficient * self.sun
        steady = (loss * stagnation + coupling * self.inlet) / (loss + coupling)
        spans = (loss + coupling) * self.pieces.lengths / (params.capacitance * params.area)
        left_at_end, _, left_in_mean, _ = step_shares(spans, 1.0)
        plates = [plate := float(steady[0])]
        for target, left in zip(steady.tolist(), left_at_end.tolist(), strict=True):
            plates.append(plate := target + left * (plate - target))
        mean = steady + left_in_mean * (plates[:-1] - steady)
        effectiveness = np.divide(coupling, rates, out=np.zeros(len(rates)), where=rates > 0)
        return np.array([self.inlet + effectiveness * (mean - self.inlet), plates[1:]])

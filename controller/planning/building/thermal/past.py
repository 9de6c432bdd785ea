"""One zone's history as the arrays that its model is fitted to."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from controller.planning.building.thermal.actuator import Actuator
from controller.planning.building.thermal.emitter import Emitter
from controller.planning.building.thermal.history import ROW, ROWS_A_DAY
from controller.planning.building.thermal.model import Use, inputs
from controller.planning.building.thermal.sun import Location
from plant_models.foundation.arrays import Array, Mask, bridged

_RUN_IN = 12  # rows that the Kalman filter needs to settle after a gap


@dataclass(frozen=True)
class Past:
    """One zone's history by half hours, with NaN for unknown values. `heat` is None if it is not measured.

    Where the `water` temperature is known, `effort` is the valve's opening, and `span` is the most by which the water
    can be above the room. While the zone cools, `sign` is -1 and all temperatures have their signs reversed.
    """

    ends: Array
    temp: Array
    outdoor: Array
    sun: Array
    effort: Array
    heat: Array | None
    stretches: list[slice]
    water: Array | None = None
    span: float = 1.0
    use: Use | None = None
    location: Location | None = None
    sign: int = 1
    _columns: dict[Location | None, Array] = field(default_factory=dict, repr=False, compare=False)

    def without_last(self, rows: int) -> Past:
        return replace(self, temp=np.where(np.arange(len(self.temp)) < len(self.temp) - rows, self.temp, np.nan))

    @cached_property
    def given(self) -> Array:
        """The heat, or else something that rises with it."""
        if self.heat is not None:
            return self.heat
        return self.effort if self.water is None else self.effort * (self.water - self.temp).clip(0)

    @cached_property
    def is_known(self) -> Mask:
        water = 0.0 if self.water is None else self.water
        return np.asarray(np.isfinite(self.temp + self.outdoor + self.given + water))

    def can_predict(self, ahead: int) -> Mask:
        """Mark the rows that can be predicted from `ahead` rows earlier without crossing an unknown row."""
        able = np.zeros(len(self.temp), dtype=bool)
        for rows in self.stretches:
            unknown = np.convolve(~self.is_known[rows], np.ones(ahead + 2))[: rows.stop - rows.start]
            able[rows] = (unknown == 0) & (np.arange(len(unknown)) >= _RUN_IN + ahead)
        return able

    @cached_property
    def filled_temp(self) -> Array:
        return bridged(self.temp)

    @cached_property
    def mean_temp(self) -> Array:
        """The zone's mean temperature in each row."""
        return np.asarray((self.filled_temp + np.append(self.filled_temp[0], self.filled_temp[:-1])) / 2)

    @cached_property
    def into_emitter(self) -> tuple[Array, Array, Array]:
        """The valve's opening, the water and the room, with their gaps filled."""
        return bridged(self.effort), self.mean_temp if self.water is None else bridged(self.water), self.mean_temp

    @cached_property
    def _filled_sun(self) -> Array:
        """The irradiance, with its mean at that time of day in the gaps."""
        lacking, times = np.isnan(self.sun), (self.ends // ROW % ROWS_A_DAY).astype(int)
        sums, counts = (np.bincount(times[~lacking], each, ROWS_A_DAY) for each in (self.sun[~lacking], None))
        return np.where(lacking, (sums / counts.clip(1))[times], self.sun)

    def columns(self, location: Location | None) -> Array:
        """The model's inputs with their gaps filled, and with `given` in place of the heat. Do not change them."""
        if location not in self._columns:
            outdoor, given = bridged(self.outdoor), bridged(self.given)
            self._columns[location] = inputs(self.ends - ROW / 2, outdoor, self._filled_sun, given, self.use, location)
        return self._columns[location]

    def heat_by(self, actuator: Actuator | Emitter, location: Location | None = None) -> Array:
        """The heat in each row: as measured, or else as this actuator or emitter would have given it."""
        outdoor, given = self.columns(location)[:, :2].T
        if self.heat is not None:
            return np.asarray(given)
        return actuator.heat(*self.into_emitter) if isinstance(actuator, Emitter) else actuator.heat(given, outdoor)

    def series(self, actuator: Actuator | Emitter, location: Location | None = None) -> tuple[Array, Array]:
        """The temperature and the model's inputs, with their gaps filled."""
        columns = self.columns(location).copy()
        columns[:, 1] = self.heat_by(actuator, location)
        return self.filled_temp, columns

"""A zone's present state, estimated from its history, and the course that follows from a plan for its heat."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from controller.planning.building.thermal.fitting import Model
from controller.planning.building.thermal.history import ROW
from controller.planning.building.thermal.model import HEAT, Use, inputs
from controller.planning.building.thermal.past import Past
from controller.planning.building.thermal.shadow_savings import Twin
from plant_models.foundation.arrays import Array
from plant_models.foundation.quantities import HOUR

_BARE_FLOOR = 0.8  # how far a floor's surface lies from the room towards the slab; a covering makes it less
_LATEST, _NOTABLE = 16, 0.3  # rows, and K
_LATER = HOUR * np.array([0, 0.5, 1, 2, 4, 8])


@dataclass(frozen=True)
class State:
    """The model's modes and offset, the emitter's temperature, and the latest heat."""

    modes: Array
    emitter: float
    heat: float


@dataclass(frozen=True)
class Estimate:
    """One zone's model with its history. Temperatures have the sign of the `past`, and heat is in the model's units."""

    model: Model
    past: Past

    @cached_property
    def _series(self) -> tuple[Array, Array]:
        return self.model.series(self.past)

    @property
    def heat(self) -> Array:
        return self._series[1][:, 1]

    @cached_property
    def _emitter_temps(self) -> tuple[Array, Array]:
        return self.model.likely_emitter.temps(self.heat, self.past.mean_temp, ROW)

    @property
    def water(self) -> Array:
        """The water's temperature in each row: as measured, or else as the heat must have needed it."""
        if self.past.water is not None:
            return self.past.water
        return self.model.likely_emitter.water(self.heat, self._emitter_temps[0])

    def surface_share(self, surface: Array) -> float:
        """How far the floor's surface lies from the room towards the emitter, by least squares on a sensor's record."""
        above, excess = (each - self.past.mean_temp for each in (surface, self._emitter_temps[0]))
        rows = np.isfinite(above) & self.past.is_known
        return max(float(above[rows] @ excess[rows] + _BARE_FLOOR) / float(excess[rows] @ excess[rows] + 1), 0.05)

    def _filtered(self, temps: Array, towards: Array) -> Array:
        """The state after these rows. An open window in the latest ones is not taken for a lasting loss."""
        dynamics, first = self.model.dynamics, max(len(temps) - _LATEST, 1)
        state, keeps = dynamics.state(temps[:first], towards[:first]), dynamics.keeps
        for temp, target in zip(temps[first:].tolist(), np.pad(towards[first:], ((0, 0), (0, 1))), strict=True):
            state = dynamics.corrected(keeps * state + (1 - keeps) * target, temp, _NOTABLE)
        return state

    def state(self, utc: float, temp: float, lately: Mapping[str, float], twin: Twin | None = None) -> State:
        """The state now, or that of the `twin`. `lately` has the means since the last row, where they are known."""
        model, past, dynamics = self.model, self.past, self.model.dynamics
        temps, columns = (each[past.stretches[-1]] for each in self._series)
        since, room, emitter = np.array([utc - past.ends[-1]]), (temps[-1:] + temp) / 2, self._emitter_temps[1][-1]
        outdoor, heat, sun = (
            np.array([lately.get(k, v)]) for k, v in zip(("outdoor", "heat", "sun"), columns[-1], strict=False)
        )
        if "heat" not in lately and "effort" in lately:
            effort = np.array([lately["effort"]])
            if model.emitter is None:
                heat = model.actuator.heat(effort, outdoor)
            elif "water" in lately:
                heat = model.emitter.heat(effort, np.array([lately["water"]]), room, emitter, float(since[0]))
        use = past.use and Use(*(each[-1:] for each in past.use))
        towards = model.towards(inputs(utc - since / 2, outdoor, sun, heat, use, model.location))
        modes = dynamics.run(self._filtered(temps, model.towards(columns)), towards, since)[0]
        modes = dynamics.corrected(modes, temp, _NOTABLE)
        state = State(modes, float(model.likely_emitter.temps(heat, room, since, emitter)[1][0]), float(heat[0]))
        if twin is None:
            return state
        planned, offset = np.array([lately.get("planned", state.heat)]), np.append(twin.offsets()[-1], 0.0)
        offset = dynamics.run(offset, np.outer(planned - heat, model.by_heat), since)[0]
        emitter = model.likely_emitter.temps(planned, room + offset.sum(), since, twin.emitter_temps()[1][-1])[1][0]
        return replace(state, modes=modes + offset, emitter=float(emitter), heat=float(planned[0]))


@dataclass(frozen=True)
class Prospect:
    """A zone in the slots of a plan. `columns` are the model's inputs there, with no heat and no neighbours."""

    model: Model
    state: State
    seconds: Array
    columns: Array

    def heat_for(self, kelvin: float) -> float:
        """The heat that, given for an hour, raises the zone by this much at the most."""
        rates = self.model.dynamics.rates
        return kelvin / float(
            np.max(np.exp(-np.outer(_LATER, rates)) @ (-np.expm1(-HOUR * rates) * self.model.by_heat))
        )

    def temps(self, heat: Array | float = 0.0, gap: Array | float = 0.0) -> Array:
        """The temperature at each slot's end."""
        columns = self.columns.copy()
        columns[:, 1 + HEAT], columns[:, -1] = heat, gap
        states = self.model.dynamics.run(self.state.modes, self.model.towards(columns), self.seconds)
        return np.asarray(states.sum(axis=1))

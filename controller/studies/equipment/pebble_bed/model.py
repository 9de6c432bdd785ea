"""A pebble bed by itself, driven by the logged air that enters it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.studies.calibration.results import Unsuitable
from controller.studies.diagnosis.baseline_checks.shifts import Shift
from controller.studies.diagnosis.baseline_checks.week import Week
from controller.studies.logs.logged_plant import LoggedPlant
from controller.studies.logs.pieces import Pieces, bridged
from plant_models.components.stores.pebble_bed import PebbleBed
from plant_models.foundation.arrays import Array, Mask
from plant_models.foundation.quantities import DAY

_LONGEST_GAP = 1800.0
_MOST_OPERATORS = 150
START_SPREAD, _SCATTER = 30.0, 0.5  # K: the uncertainty of the initial stones, and of the measured air
# A run has a column for the log's own drive, one for a room 1 K warmer, and one for each shape of the first profile.
DRIVEN, ROOM, START = 0, 1, slice(2, 6)
_COLUMNS = 6

# By the bed's keys, the step and the rates: the matrices for 1, 2, 4, … rows.
Operators = dict[tuple[Any, ...], list[Array]]


class BedModel:
    """A pebble bed under a log. `measured` is the air that left it, by piece. `operators` is a cache to share."""

    def __init__(self, logged: LoggedPlant, bed: PebbleBed, operators: Operators | None = None) -> None:
        self._logged, self.bed, self._operators = logged, bed, {} if operators is None else operators
        self.pieces = pieces = Pieces(logged, bed, flowing=1200.0, idle=4 * 3600.0)
        if not pieces.is_flowing.any():
            raise Unsuitable("no air passed through it")
        if (room := logged.surroundings(bed)) is None:
            raise Unsuitable("the temperature of its room is not logged; log it, or give the bed a `room_temp`")
        ins, outs = ([side(port) for port in (bed.down, bed.up)] for side in (logged.inlet, logged.outlet))
        self.outlet_points = list(dict.fromkeys(point for stream in outs for point in stream.points))
        self.points = {point for stream in (*ins, *outs) for point in stream.points}
        inlets, outlets = (np.array([pieces.passing(stream) for stream in side]) for side in (ins, outs))
        self.is_down = pieces.rates[0] >= pieces.rates[1]
        self.inlet = np.where(self.is_down, *inlets)
        blind = ~pieces.is_known | ((pieces.rates > 0) & np.isnan(inlets)).any(axis=0)
        lately = np.cumsum(blind * pieces.lengths)
        lately -= np.append(0.0, lately)[np.searchsorted(pieces.times, pieces.times - DAY / 4)]
        self.is_lost = blind | pieces.after(blind & (lately > _LONGEST_GAP), DAY)
        self.measured = np.where(pieces.settled & ~self.is_lost, np.where(self.is_down, *outlets), np.nan)
        if np.isnan(self.measured).all():
            raise Unsuitable("the log has no temperatures of the air both entering and leaving it")
        self._inputs = np.zeros((len(pieces), 5, _COLUMNS))  # two inlets, the room, and two sums of outlets
        self._inputs[:, :3, DRIVEN] = np.transpose([*map(bridged, inlets), bridged(pieces.mean(room))])
        self._inputs[:, 2, ROOM] = 1.0
        self._doublings = [[n for n in range(rows.bit_length()) if rows >> n & 1] for rows in pieces.rows.tolist()]

    def run(self, flow_share: float = 1.0, **keys: Any) -> tuple[Array, Array]:
        """Return the mean outlet and the final stones, by piece and column. `keys` change the bed's, in SI."""
        bed, pieces = self._logged.copy(self.bed, **keys), self.pieces
        count, layers = len(bed.temps), self._logged.params(bed.name).nodes
        rates = list(map(tuple, pieces.scaled_rates(flow_share).T.tolist()))
        named = repr(self._logged.params(bed.name).model_copy(update=keys))
        operators = {each: self._powers(bed, (named, pieces.step, *each)) for each in set(rates)}
        state, states = np.zeros((count + 5, _COLUMNS)), np.empty((len(pieces), count + 5, _COLUMNS))
        state[:count, DRIVEN] = self._inputs[0, 2, DRIVEN]
        state[:count, START] = np.polynomial.legendre.legvander(np.linspace(-1, 1, layers), 3).repeat(
            count // layers, 0
        )
        for index, (each, inputs, doublings) in enumerate(zip(rates, self._inputs, self._doublings, strict=True)):
            state[count:] = inputs
            for doubling in doublings:
                state = operators[each][doubling].dot(state)
            states[index] = state
        outlets = np.where(self.is_down[:, None], states[:, -2], states[:, -1]) / pieces.rows[:, None]
        return outlets, states[:, :count]

    def _powers(self, bed: PebbleBed, key: tuple[Any, ...]) -> list[Array]:
        if (powers := self._operators.pop(key, None)) is None:
            count, (_, step, bed.down.rate, bed.up.rate) = len(bed.temps), key
            nodes, outlets = bed.step_matrices(step)
            powers = [np.eye(count + 5)]
            powers[0][:count, :-2], powers[0][-2:, :-2] = nodes[:count], outlets
        flowing = self.pieces.is_flowing == any(key[2:])
        while len(powers) < int(self.pieces.rows[flowing].max()).bit_length():
            powers.append(powers[-1] @ powers[-1])
        for power in powers:
            power[np.abs(power) < 1e-30] = 0.0  # numbers near underflow make every product slow
        self._operators[key] = powers
        if len(self._operators) > _MOST_OPERATORS:
            del self._operators[next(iter(self._operators))]
        return powers

    def weights(self, outlets: Array, used: Mask) -> Array:
        """The weights of the columns, with the initial profile that explains the `used` pieces best."""
        used = used & np.isfinite(self.measured)
        shapes, weights = outlets[used, START], np.eye(_COLUMNS)[DRIVEN]
        normal = shapes.T @ shapes + np.eye(shapes.shape[1]) * (_SCATTER / START_SPREAD) ** 2
        weights[START] = np.linalg.solve(normal, shapes.T @ (self.measured - outlets[:, DRIVEN])[used])
        return np.asarray(weights)

    def signals(self, names: Sequence[str], outlet: Array, stones: Array) -> dict[str, Array]:
        """The bed's own signals at the end of each piece."""
        bed, rows = self._logged.copy(self.bed), []
        readers = [bed.reader(name) for name in names]
        for rates, inlet, leaving, temps in zip(self.pieces.rates.T, bridged(self.inlet), outlet, stones, strict=True):
            bed.temps[:] = temps
            for port, rate in zip((bed.down, bed.up), rates, strict=True):
                port.rate, port.flow, port.inlet, port.outlet = rate, rate, inlet, leaving
            rows.append([read() for read in readers])
        return dict(zip(names, np.transpose(rows), strict=True))

    def travel_time(self, flow_share: float) -> float:
        """The time that a thermal wave takes to cross at the highest flow: stones' heat capacity / air's rate."""
        keys = self._logged.params(self.bed.name)
        capacitance = keys.bulk_density * keys.specific_heat * keys.area * keys.length
        return float(capacitance / self.pieces.scaled_rates(flow_share).max())


@dataclass(frozen=True)
class FittedBed:
    """A bed's model as fitted to one week, with its outlet air and its stones by piece."""

    model: BedModel
    flow: Shift
    outlet: Array
    stones: Array


def fitted_beds(week: Week) -> dict[str, FittedBed]:
    return {name: fit for name, fit in week.fits.items() if isinstance(fit, FittedBed)}

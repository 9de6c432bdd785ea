"""A building's slow work, done beside the scan: learn from the history, then set the zones up for a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC

import numpy as np

from controller.planning.building.control.water_limit import SURFACE_BAND
from controller.planning.building.control.zone import HeatedZone
from controller.planning.building.thermal.days import Days
from controller.planning.building.thermal.estimate import Estimate, Prospect
from controller.planning.building.thermal.history import END, ROW, BuildingHistory, column
from controller.planning.building.thermal.learning import Knowledge, learn
from controller.planning.building.thermal.model import HEAT, Use, inputs
from controller.planning.building.thermal.past import Past
from controller.planning.building.thermal.shadow_savings import Heating, Saving, Twin, estimate_saving
from controller.planning.building.thermal.sun import Location, locate
from controller.planning.plant.problem import Emitting, Room, Solution
from controller.planning.predictive import Ahead
from plant_models.foundation.arrays import Array, bridged
from plant_models.foundation.units import JOULES_PER_KWH

_LEAST_STRETCH = 4  # rows needed after a gap, to estimate the mass's temperature
_LONGEST_BREAK = 13 * ROW
_FITS_AT_ONCE = 3  # or an eighth of the zones, if that is more; the others wait for the next plans
_USUAL_ROOM, _LEAST_SPAN = {1: 20.0, -1: -25.0}, 5.0
_SET_BACK, _IN_USE = 2.0, 85  # a zone is away once its band is these K below this percentile of its record
_FAR_MARGIN = 1.5
_NO_HEAT = 0.01  # of the full output
_UNNOTICED = 0.05  # K: a valve is not moved for heat that does less than this in an hour

Course = dict[str, list[float]]


@dataclass(frozen=True)
class Situation:
    """A frozen copy of the block's state. `lately` has the present row's means, and `temps` the latest readings.

    `sign` is -1 while the building cools. `hottest` is each zone's limit on its water, with that sign.
    """

    zones: Mapping[str, HeatedZone]  # only their constant attributes may be read
    known: Mapping[str, Knowledge]
    record: BuildingHistory
    lately: Mapping[str, float]
    temps: Mapping[str, float | None]
    shadow: bool
    sign: int = 1
    days: Days = field(default_factory=lambda: Days(UTC))
    place: tuple[float, float] | None = None
    hottest: Mapping[str, float] = field(default_factory=dict)

    def pasts(self) -> dict[str, Past]:
        record, sign = self.record, self.sign
        ends, outdoor, sun, stretches = record[END], sign * record["outdoor"], record["sun"], record.stretches()
        in_mode = np.where(np.nan_to_num(record["cooling"]) == (sign < 0), 1.0, np.nan)
        location = Location(*self.place) if self.place else locate(ends - ROW / 2, sun)
        days, supply = self.days.at(ends - ROW / 2), record["supply"]
        temps = {name: sign * record[column(name, "temp")] for name in self.zones}
        found = {}
        for name, zone in self.zones.items():
            effort, water = self.opening_and_water(name, record[column(name, "position")], supply)
            heat = record[column(name, "heat")] * in_mode if zone.meter else None
            bound, theirs = bridged(record[column(name, "bound")] * in_mode), [temps[n] for n in zone.keys.neighbours]
            gap = bridged(np.mean(theirs, axis=0) - temps[name]) if theirs else np.zeros(len(ends))
            use = Use(*days, away(bound, bound), bound, gap)
            span = max(self.warmest(name) - _USUAL_ROOM[sign], _LEAST_SPAN) if zone.knows_water else 1.0
            found[name] = Past(
                ends, temps[name], outdoor, sun, effort * in_mode, heat, stretches, water, span, use, location, sign
            )
        return found

    def opening_and_water(self, name: str, position: Array, supply: Array) -> tuple[Array, Array | None]:
        zone = self.zones[name]
        if zone.sets == "supply":
            return 1 + 0 * position, self.sign * position
        return zone.efforts(position, position), self.sign * supply if zone.has_valve else None

    def warmest(self, name: str) -> float:
        """The end of the range of a zone's water."""
        zone = self.zones[name]
        return self.sign * (zone.supply if zone.supply and zone.has_valve else zone).ends(self.sign).full


def away(bound: Array, recorded: Array) -> Array:
    """How far a zone is set back, from 0 to 1."""
    return np.asarray((np.percentile(recorded, _IN_USE) - bound) / _SET_BACK).clip(0, 1) if len(recorded) else 0 * bound


class Advice:
    """Updates each zone's model from a `Situation`, and then describes the trusted ones to the optimiser."""

    def __init__(self, situation: Situation, most_error: float) -> None:
        self.situation, self.pasts, self.known = situation, situation.pasts(), dict(situation.known)
        fits, total = max(_FITS_AT_ONCE, len(self.known) // 8), situation.record.total
        for name in sorted(self.known, key=lambda name: self.known[name].fitted_at) if len(situation.record) else ():
            known = self.known[name] = learn(self.known[name], self.pasts[name], total, most_error, fits > 0)
            fits -= known.model is not situation.known[name].model
        self.estimates = {n: Estimate(k.model, self.pasts[n]) for n, k in self.known.items() if k.model and k.trusted}
        self._prospects: dict[str, Prospect] = {}

    def ready(self, utc: float) -> list[str]:
        """The zones that can be planned: those with a trusted model, a good temperature and a recent history."""
        return [
            name
            for name, past in self.pasts.items()
            if name in self.estimates
            and self.situation.temps[name] is not None
            and 0 <= utc - past.ends[-1] <= _LONGEST_BREAK
            and past.is_known[past.stretches[-1]][-round(_LONGEST_BREAK / ROW) :].sum() >= _LEAST_STRETCH
        ]

    def history_of_water(self) -> tuple[Array, Array]:
        """In each row: the warmest water that a trusted zone took heat from, or NaN, and their heat in W."""
        nothing = np.full(len(self.situation.record), np.nan)
        heats = {n: np.where(e.past.is_known, e.heat, np.nan) for n, e in self.estimates.items()}
        waters = [np.where(heats[name] > 0, each.water, np.nan) for name, each in self.estimates.items()]
        watts = [heat * self.situation.zones[name].watts for name, heat in heats.items()]
        return np.fmax.reduce([nothing, *waters]), np.sum(watts, axis=0) if watts else nothing

    def _twin(self, name: str) -> Twin:
        return Twin(self.estimates[name].model, self.pasts[name], self.situation.record[column(name, "planned")])

    def saving(self, heating: Heating = Heating()) -> Saving | None:  # noqa: B008
        situation = self.situation
        if not situation.shadow:
            return None
        twins = [(self._twin(n), situation.zones[n].watts, self.known[n].error or 0.0) for n in self.estimates]
        return estimate_saving(twins, situation.record["price"] / JOULES_PER_KWH, heating)

    def _lately(self, name: str) -> dict[str, float]:
        """A zone's means since the last row, by the names that `Estimate.state` takes."""
        situation, lately = self.situation, self.situation.lately
        position, supply = (np.array([lately.get(key, np.nan)]) for key in (column(name, "position"), "supply"))
        effort, water = situation.opening_and_water(name, position, supply)
        found = {key: lately.get(column(name, key), np.nan) for key in ("heat", "planned")}
        found |= {"outdoor": situation.sign * lately.get("outdoor", np.nan), "sun": lately.get("sun", np.nan)}
        found |= {"effort": effort[0], "water": np.nan if water is None else water[0]}
        return {key: float(value) for key, value in found.items() if np.isfinite(value)}

    def room(self, name: str, ahead: Ahead, band: tuple[Array, Array], margin: float | None) -> Room:
        """A zone's data for the optimiser. Where two slots meet, the higher of their comfort bands applies."""
        situation, estimate, sign = self.situation, self.estimates[name], self.situation.sign
        model, zone, past = estimate.model, situation.zones[name], estimate.past
        temp, twin = sign * (situation.temps[name] or 0.0), self._twin(name) if situation.shadow else None
        state = estimate.state(float(ahead.edges[0]), temp, self._lately(name), twin)
        bound, other = band if sign > 0 else (-band[1], -band[0])
        outdoor, nothing = sign * ahead.outdoor, np.zeros(len(bound))
        use = Use(*situation.days.at(ahead.middles), away(bound, past.use.bound if past.use else bound), bound, nothing)
        columns = inputs(ahead.middles, outdoor, ahead.irradiance, nothing, use, model.location)
        prospect = self._prospects[name] = Prospect(model, state, ahead.seconds, columns)
        low, high = (np.maximum(end, np.append(end[1:], end[-1])) for end in (bound, other))
        if margin is None:  # errors grow with the heat that is stored, so the far end of the band gets more
            margin = self.known[name].margin
            high = high - np.minimum(_FAR_MARGIN * margin, (high - low) / 4)
        gain, emitter = model.gains[HEAT], model.likely_emitter
        least, most, hottest = nothing, model.actuator.most(outdoor), np.inf
        if zone.knows_water:
            hottest = min(situation.warmest(name), situation.hottest.get(name, np.inf))
            most = np.full(len(low), emitter.conductance * emitter.intake * past.span)
        if zone.sets == "supply":
            least = (emitter.per_kelvin * (sign * zone.ends(sign).idle - emitter.offset - low)).clip(0, most)
        limit = zone.keys.surface_limit if sign > 0 and zone.keys.surface else None  # or else `hottest` keeps it
        limit = limit and limit - SURFACE_BAND / 2
        share = 0.0 if limit is None else estimate.surface_share(situation.record[column(name, "surface")])
        to_room = 1 / (gain * emitter.conductance)
        resistances = to_room, to_room / emitter.intake
        theirs = {n: situation.temps[n] for n in zone.keys.neighbours}
        return Room(
            rates=model.dynamics.rates,
            by_heat=model.by_heat / gain,
            unheated=prospect.temps(),
            low=low,
            high=high,
            margin=margin,
            least=gain * least,
            most=gain * most,
            present=gain * state.heat,
            watts=zone.watts / gain,
            emitting=Emitting(
                *resistances, emitter.lag, emitter.offset, state.emitter, nothing + hottest, share, limit
            ),
            neighbours={n: temp if other is None else sign * other for n, other in theirs.items()},
            by_neighbours=model.by_neighbours if model.by_neighbours.sum() > 0 else None,
        )

    def courses_of(
        self, rooms: Mapping[str, Room], found: Solution, bands: Mapping[str, tuple[Array, Array]], lowest: Array
    ) -> tuple[dict[str, Course], Array]:
        """Each zone's course under a solution, and the shared water, which is at least `lowest`.

        A course has the heat as `shares` of the `most`, and the `temps` at the slots' edges. If the zone's water is
        known, it also has its output as `efforts` from 0 to 1, and for a valve all that `ValvePlan` reads.
        """
        sign, courses, emitting = self.situation.sign, {}, {}
        for name, room in rooms.items():
            prospect, (low, high) = self._prospects[name], bands[name]
            model, heat = prospect.model, found.heats[name] / prospect.model.gains[HEAT]
            most = room.most / model.gains[HEAT] if model.emitter is None else np.full(len(heat), model.actuator.top)
            temps = np.append(prospect.state.modes.sum(), prospect.temps(heat, found.gaps.get(name, 0.0)))
            courses[name] = {"shares": heat / most, "most": most, "temps": sign * temps, "low": low, "high": high}
            if model.emitter:
                heat = heat * (heat > _NO_HEAT * most)
                inside = model.emitter.temps(heat, temps[1:], prospect.seconds, prospect.state.emitter)[0]
                emitting[name] = model.emitter, heat, inside, model.emitter.water(heat, inside)
        supply = np.max([lowest, *(np.where(heat > 0, need, lowest) for _, heat, _, need in emitting.values())], axis=0)
        for name, (emitter, heat, inside, need) in emitting.items():
            zone = self.situation.zones[name]
            if zone.has_valve:
                courses[name] |= {"water": sign * supply, "efforts": emitter.opening(heat, inside, supply)}
                slack = self._prospects[name].heat_for(_UNNOTICED) / courses[name]["most"]
                courses[name] |= {"emitter": sign * inside, "slack": slack}
            else:
                courses[name]["efforts"] = zone.ends(sign).share(sign * need).clip(0, 1) * (heat > 0)
        return {n: {key: each.round(4).tolist() for key, each in c.items()} for n, c in courses.items()}, supply

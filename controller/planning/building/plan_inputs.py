"""A building's slow work, done beside the scan: learn from the history, then plan for zones with a trusted model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.planning.building.fitting import Model, Past
from controller.planning.building.heating import Room, Source, plan_heat
from controller.planning.building.history import END, ROW, BuildingHistory
from controller.planning.building.learning import Knowledge, learn
from controller.planning.building.model import inputs
from controller.planning.building.shadow_savings import Saving, Twin, estimate_saving
from controller.planning.building.zone import HeatedZone
from controller.planning.predictive import Ahead
from plant_models.foundation.arrays import Array
from plant_models.foundation.units import JOULES_PER_KWH

_LEAST_STRETCH = 4  # rows needed after a gap, to estimate the mass's temperature
_LONGEST_BREAK = 13 * ROW


def column(zone: str, what: str) -> str:
    return f"{zone}.{what}"


@dataclass(frozen=True)
class Situation:
    """A frozen copy of the block's state. `lately` has the present row's means, and `temps` the latest readings."""

    zones: Mapping[str, HeatedZone]  # only their constant attributes may be read
    known: Mapping[str, Knowledge]
    record: BuildingHistory
    lately: Mapping[str, float]
    temps: Mapping[str, float | None]
    shadow: bool

    def pasts(self) -> dict[str, Past]:
        record = self.record
        ends, outdoor, sun, stretches = record[END], record["outdoor"], record["sun"], record.stretches()
        found = {}
        for name, zone in self.zones.items():
            temps, heat = record[column(name, "temp")], record[column(name, "heat")] if zone.meter else None
            efforts = zone.efforts(record[column(name, "position")], temps)
            found[name] = Past(ends, temps, outdoor, sun, efforts, heat, stretches)
        return found


class Advice:
    """Updates each zone's model from a `Situation`, and then plans with the trusted ones."""

    def __init__(self, situation: Situation, most_error: float) -> None:
        self._situation, self._pasts = situation, situation.pasts()
        self.known = {
            name: learn(situation.known[name], past, situation.record.total, most_error)
            if len(past.ends)
            else situation.known[name]
            for name, past in self._pasts.items()
        }
        self._models = {name: known.model for name, known in self.known.items() if known.model and known.trusted}

    def ready(self, utc: float) -> list[str]:
        """The zones that can be planned: those with a trusted model, a good temperature and a recent history."""
        return [
            name
            for name, past in self._pasts.items()
            if name in self._models
            and self._situation.temps[name] is not None
            and 0 <= utc - past.ends[-1] <= _LONGEST_BREAK
            and past.is_known[past.stretches[-1]][-round(_LONGEST_BREAK / ROW) :].sum() >= _LEAST_STRETCH
        ]

    def _twin(self, name: str) -> Twin:
        return Twin(self._models[name], self._pasts[name], self._situation.record[column(name, "planned")])

    def saving(self) -> Saving | None:
        if not self._situation.shadow:
            return None
        twins = [(self._twin(n), self._situation.zones[n].watts, self.known[n].error or 0.0) for n in self._models]
        return estimate_saving(twins, self._situation.record["weight"] / JOULES_PER_KWH)

    def _present(self, name: str, utc: float) -> tuple[Array, float]:
        """The zone's present state and its latest heat input. In shadow mode, those of its twin."""
        situation, model, past = self._situation, self._models[name], self._pasts[name]
        zone, lately, temp, dynamics = situation.zones[name], situation.lately, situation.temps[name], model.dynamics
        temps, columns = (each[past.stretches[-1]] for each in past.series(model.actuator))
        outdoor, heat, sun = (
            np.array([lately.get(key, last)])
            for key, last in zip(("outdoor", column(name, "heat"), "sun"), columns[-1], strict=False)
        )
        if not zone.meter and (position := lately.get(column(name, "position"))) is not None:
            heat = model.actuator.heat(zone.efforts(np.array([position]), temps[-1:]), outdoor)
        since = np.array([utc - past.ends[-1]])
        towards = model.towards(inputs(utc - since / 2, outdoor, sun, heat))
        state = dynamics.run(dynamics.state(temps, model.towards(columns)), towards, since)[0]
        state += dynamics.correction * (temp - state.sum())
        if situation.shadow:
            planned = lately.get(column(name, "planned"), heat[0])
            offset = np.append(self._twin(name).offsets()[-1], 0.0)
            return state + dynamics.run(offset, np.outer(planned - heat, model.by_heat), since)[0], planned
        return state, float(heat[0])

    def courses(
        self, ahead: Ahead, bands: Mapping[str, tuple[Array, Array]], source: Source, margin: float, travel: float
    ) -> dict[str, dict[str, list[float]]]:
        """Plan each zone in `bands`: its heat in each slot, and the temperature expected at the slots' edges."""
        rooms, starts = {}, {}
        for name, band in bands.items():
            starts[name], lately = self._present(name, float(ahead.edges[0]))
            rooms[name] = self._room(name, ahead, starts[name], lately, band, margin)
        courses, heats = {}, plan_heat(ahead.seconds, list(rooms.values()), source, travel)
        for (name, room), heat in zip(rooms.items(), heats, strict=True):
            model, (low, high) = self._models[name], bands[name]
            series = {
                "shares": heat / room.most,
                "most": room.most / model.gains[0],
                "temps": np.append(starts[name].sum(), _temps(model, starts[name], ahead, heat / model.gains[0])),
                "low": low,
                "high": high,
            }
            courses[name] = {key: values.round(4).tolist() for key, values in series.items()}
        return courses

    def _room(
        self, name: str, ahead: Ahead, state: Array, heat: float, band: tuple[Array, Array], margin: float
    ) -> Room:
        """A zone's data for the linear program. Where two slots meet, the higher of their comfort bands applies."""
        model, zone = self._models[name], self._situation.zones[name]
        low, high = (np.maximum(end, np.append(end[1:], end[-1])) for end in band)
        gain = model.gains[0]
        lowest = np.nan_to_num(zone.efforts(np.full(len(low), zone.bottom), low))
        return Room(
            rates=model.dynamics.rates,
            by_heat=model.by_heat / gain,
            unheated=_temps(model, state, ahead, np.zeros(len(low))),
            low=low,
            high=high,
            margin=margin,
            least=gain * model.actuator.heat(lowest, ahead.outdoor),
            most=gain * model.actuator.most(ahead.outdoor),
            present=gain * heat,
            watts=zone.watts / gain,
        )


def _temps(model: Model, state: Array, ahead: Ahead, heat: Array) -> Array:
    towards = model.towards(inputs(ahead.middles, ahead.outdoor, ahead.irradiance, heat))
    return np.asarray(model.dynamics.run(state, towards, ahead.seconds).sum(axis=1))

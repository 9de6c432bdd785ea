"""The `predictive_heating` block."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from controller.expressions.compiler import Expression
from controller.planning.building import fallback
from controller.planning.building.from_log import record_from
from controller.planning.building.heating import Source
from controller.planning.building.history import BuildingHistory, OpenRow
from controller.planning.building.keys import BuildingKeys, HeatedZoneKeys
from controller.planning.building.learning import Knowledge
from controller.planning.building.plan_inputs import Advice, Situation, column
from controller.planning.building.zone import USUAL_BAND, HeatedZone, Sensed
from controller.planning.linear_program import NoPlan
from controller.planning.predictive import Ahead, Plan, Predictive
from controller.planning.story import Story
from controller.scan.block import Drive, Tick, Why, Wire
from plant_models.foundation.arrays import Array
from plant_models.foundation.declarations import Mistake, a_few
from plant_models.foundation.units import (
    ELECTRICITY,
    FRACTION,
    IRRADIANCE,
    JOULES_PER_KWH,
    PLAIN,
    POWER,
    TEMPERATURE,
    TEMPERATURE_DIFFERENCE,
    ZERO_CELSIUS,
    Kind,
)

_FORMAT = 1  # of `memory`
_ONLY = "output"  # the name of the zone of a block with no `zones`
_PARTS = {"error": TEMPERATURE_DIFFERENCE, "saving": FRACTION, "saving_doubt": FRACTION}
_MOST_SHOWN = 4
_CONDENSING, _APPROACH, _SHARE_OF_CARNOT = 35.0, 8.0, 0.5


def _heat_pump_cop(outdoor: float) -> float:
    return _SHARE_OF_CARNOT * (_CONDENSING + ZERO_CELSIUS) / max(_CONDENSING - outdoor + _APPROACH, 20.0)


class PredictiveHeating(Predictive):
    """Learns a model of a building from its points, and heats it by the cheapest plan that keeps the comfort band.

    The block's value is `predictive` while plans are in charge, `learning` or `fallback` while an ordinary PI loop is,
    and `mixed` while that differs between zones. Its parts are `output` (or one for each zone, by name), `error` (the
    worst model's prediction error) and, in shadow mode, `saving` and `saving_doubt`. For one zone, write the zone's
    keys in the block itself. With `zones`, zone keys written in the block are the defaults for all zones. See
    [Predictive heating](../guides/predictive-heating.md).
    """

    type_name = "predictive_heating"
    saved = (*Predictive.saved, "memory")
    trouble_action = "An ordinary loop heats each zone that has a good reading but no plan."

    class Params(BuildingKeys):
        pass

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire, [params.carrier])
        self._params = params
        self.zones = self._wire_zones(params, wire)
        self.kind = Kind(form="text", choices=("learning", "predictive", "mixed", "fallback"))
        self.parts = {name: zone.kind for name, zone in self.zones.items()} | _PARTS
        self.set_own_drives([drive for zone in self.zones.values() for drive in zone.drives])
        self._outdoor = Sensed(self.outdoor, wire)
        self._sun = params.sun and Sensed(wire.expression(params.sun, IRRADIANCE, "sun"), wire)
        given = params.efficiency and wire.positive(params.efficiency, PLAIN, "efficiency")
        self._efficiency = given or Expression(params.outdoor.text, PLAIN, self._usual_efficiency)
        self._capacity = params.capacity and wire.positive(params.capacity, POWER, "capacity")
        unsized = [name for name, zone in self.zones.items() if not (zone.meter or zone.keys.output)]
        if unsized and (params.capacity or self._demand):
            where, what = (("zones", unsized[0]) if params.zones else ()), "capacity" if params.capacity else "tariff"
            raise Mistake(f"the {what} counts in watts; give this zone `heat`, `power` or `output`", *where)
        self._is_sized = not unsized
        self._read_log = wire.log(params.log, "log") if params.log else None
        self._record, self._row, self._imported = BuildingHistory(), OpenRow(), ""
        self._memory: dict[str, Any] | None = None
        self._planned: dict[str, float] = {}  # the share of each zone's full heat output that the plan wants now
        self._assumed, self._aims = dict[str, float](), dict[str, float]()
        self._is_shadow = params.shadow

    @staticmethod
    def _wire_zones(params: Params, wire: Wire) -> dict[str, HeatedZone]:
        if not params.zones:
            return {_ONLY: HeatedZone(_ONLY, params, wire, params.slot, ())}
        shared = {key: getattr(params, key) for key in params.model_fields_set & HeatedZoneKeys.model_fields.keys()}
        for key in sorted(shared.keys() & {"measured", "drives", "position", "heat", "power"}):
            wire.report("each zone has its own; move this under `zones`", key)
        zones = {}
        for name, keys in params.zones.items():
            with wire.at("zones", name):
                if name in _PARTS or not name.isidentifier():
                    raise Mistake(f"give it a name of letters, digits and _, other than {', '.join(_PARTS)}")
            with wire.at():
                own = keys.model_copy(update={k: v for k, v in shared.items() if k not in keys.model_fields_set})
                zones[name] = HeatedZone(name, own, wire, params.slot, ("zones", name))
        return zones

    def _usual_efficiency(self, values: list[Any]) -> float | None:
        if self._params.carrier != ELECTRICITY:
            return 1.0
        outdoor = self.outdoor.evaluate(values)
        return None if outdoor is None else _heat_pump_cop(outdoor)

    @property
    def memory(self) -> dict[str, Any]:
        """The models and the history, to be saved. They change only with a new row or plan, which spares the disk."""
        if self._memory is None:
            zones = {
                name: {"identity": zone.identity, "known": zone.known.plain(), "integral": zone.loop.integral}
                for name, zone in self.zones.items()
            }
            self._memory = {"format": _FORMAT, "zones": zones, "imported": self._imported, **vars(self._record)}
        return self._memory

    @memory.setter
    def memory(self, saved: dict[str, Any]) -> None:
        kept = [n for n, zone in self.zones.items() if saved["zones"].get(n, {}).get("identity") == zone.identity]
        for name in kept:
            self.zones[name].known = Knowledge.of(saved["zones"][name]["known"])
            self.zones[name].loop.integral = saved["zones"][name]["integral"]
        columns = {key: each for key, each in saved["columns"].items() if key.rpartition(".")[0] in ("", *kept)}
        self._record, self._memory = BuildingHistory(columns, saved["total"]), None
        self._imported = saved["imported"] if len(kept) == len(self.zones) else ""

    def step(self, tick: Tick) -> str | None:
        values, self._is_shadow = tick.values, self._params.shadow or tick.shadow
        outdoor, sun = self._outdoor.read(values), self._sun.read(values) if self._sun else None
        efficiency = self._efficiency.evaluate(values)
        readings = {name: zone.read(tick, efficiency) for name, zone in self.zones.items()}
        self._note(tick, outdoor, sun, readings)
        if outdoor is None:
            self.lose_sight(self._outdoor.lost(values) or ["the outdoor temperature"])
        else:
            self.look(tick, outdoor, sun)
        blind = {name: missing for name, zone in self.zones.items() if (missing := zone.blind_to(values))}
        self._planned = self._share_out(tick, [name for name in self.zones if name not in blind])
        self._assume()
        following = self._drive(tick, blind)
        self.trouble = self.trouble or self._complaint(blind)
        if len(blind) == len(self.zones):
            return None
        if following:
            return "predictive" if following == len(self.zones) else "mixed"
        return "fallback" if any(zone.known.has_been_trusted for zone in self.zones.values()) else "learning"

    def _note(self, tick: Tick, outdoor: float | None, sun: float | None, readings: dict[str, dict[str, Any]]) -> None:
        """Add the readings to the history, as means over the time since the last scan."""
        means = {column(name, what): value for name, each in readings.items() for what, value in each.items()}
        self._row.add(tick.dt, self._assumed | means | {"outdoor": outdoor} | ({} if sun is None else {"sun": sun}))
        if self._row.is_over(tick.utc):
            temps = {column(name, "temp"): zone.temp for name, zone in self.zones.items()}
            if row := self._row.close(tick.utc, temps):
                self._record, self._memory = self._record.then(row), None

    def _assume(self) -> None:
        """Keep the present slot's planned values for the history, since a new plan may arrive before the next scan."""
        self._assumed, self._aims, plan, slot = {}, {}, self.plan, self.slot
        if plan and slot is not None:
            self._assumed["sun"] = plan["sun"][slot]
            self._aims = {name: plan["zones"][name]["temps"][slot + 1] for name in self._planned}
            if self._is_shadow:
                self._assumed["weight"] = plan["weight"][slot]
                for name, share in self._planned.items():
                    self._assumed[column(name, "planned")] = share * plan["zones"][name]["most"][slot]

    def _share_out(self, tick: Tick, seeing: list[str]) -> dict[str, float]:
        if self.plan is None or (slot := self.slot) is None:
            return {}
        courses, (start, end) = self.plan["zones"], self.plan["edges"][slot : slot + 2]
        along, shadowy = (tick.utc - start) / (end - start), replace(tick, shadow=True) if self._is_shadow else tick
        shares = {
            name: zone.wanted(shadowy, courses[name], slot, along, self._params.margin)
            for name in seeing
            if name in courses and (zone := self.zones[name]).known.trusted and not zone.lost
        }
        if any(self.zones[name].is_off_course for name in shares):
            self.plan_again(tick.now, self._params.slot)
        capacity = self._capacity.evaluate(tick.values) if self._capacity else None
        watts = sum(share * courses[name]["most"][slot] * self.zones[name].watts for name, share in shares.items())
        scale = max(capacity, 0.0) / watts if capacity is not None and watts > max(capacity, 0.0) else 1.0
        return {name: share * scale for name, share in shares.items()}

    def _drive(self, tick: Tick, blind: dict[str, list[str]]) -> int:
        """Set each zone's output, and return how many zones follow a plan."""
        params, plan, slot, outdoor = self._params, self.plan, self.slot, self.outdoor.evaluate(tick.values)
        following = {} if params.shadow else self._planned
        warmest = plan["warmest"] if plan and slot is not None and plan["may_probe"][slot] and not tick.shadow else {}
        for name, zone in self.zones.items():
            if name in blind:
                zone.let_go()
            elif plan and slot is not None and name in following:
                zone.follow(tick, outdoor, plan["zones"][name], slot, following[name], params.margin)
            else:
                zone.fall_back(tick, outdoor, params.margin, params.probe, warmest.get(name, math.inf))
        return len(following)

    def _complaint(self, blind: dict[str, list[str]]) -> str | None:
        if lost := [each for name, zone in self.zones.items() for each in blind.get(name) or zone.lost]:
            return f"it follows no plan without a good reading of {a_few(list(dict.fromkeys(lost)))}"
        back = [zone for zone in self.zones.values() if zone.known.has_been_trusted and not zone.known.trusted]
        whom = f" {a_few([zone.name for zone in back])}" if self._params.zones else ""
        return f"it has handed{whom} back to the fallback loop: {back[0].known.why}" if back else None

    def rest(self) -> None:
        super().rest()
        self._planned, self._assumed = {}, {}
        for zone in self.zones.values():
            zone.let_go(False if zone.kind.form == "flag" else zone.bottom)

    def interrupt(self) -> None:
        for zone in self.zones.values():
            zone.let_go()

    def part(self, name: str, tick: Tick) -> Any:
        if name in self.zones:
            return self.zones[name].value
        if name == "error":
            return max((zone.known.error for zone in self.zones.values() if zone.known.error is not None), default=None)
        return self.plan[name] if self.plan else None

    def prepare(self) -> Callable[[Ahead], Plan]:
        zones = self.zones
        known, temps = {n: zone.known for n, zone in zones.items()}, {n: zone.temp for n, zone in zones.items()}
        situation = Situation(zones, known, self._record, self._row.means(), temps, self._is_shadow)
        return partial(self._advise, situation, self._params.log not in (None, self._imported))

    def _advise(self, situation: Situation, imports: bool, ahead: Ahead) -> Plan:
        params, learnt, trouble = self._params, dict[str, Any](), None
        if imports and self._read_log and not all(known.trusted for known in situation.known.values()):
            try:
                weather = {"outdoor": self.outdoor} | ({"sun": self._sun.expression} if self._sun else {})
                efficiency, log = self._efficiency.evaluate, self._read_log()
                learnt["earlier"] = record_from(log, self.zones, weather, efficiency, self.foresight, ahead.present)
                afresh = dict.fromkeys(self.zones, Knowledge())
                situation = replace(situation, record=learnt["earlier"].then(situation.record), known=afresh)
            except ValueError as error:
                trouble = f"it cannot learn from {params.log}: {error}"
        advice = Advice(situation, params.max_error)
        prices, nothing = ahead.weights[params.carrier], np.zeros(len(ahead.seconds))
        plan = {"zones": {}, "electricity": nothing, "weight": nothing, "trouble": trouble, "notes": []}
        try:
            plan |= self._plan(advice, ahead) if advice.ready(float(ahead.edges[0])) else {}
        except NoPlan as error:
            plan["trouble"] = f"it could not plan: {error}"
        saving = advice.saving()
        return plan | {
            "learnt": learnt | {"known": advice.known},
            "sun": ahead.irradiance.round(1),
            "may_probe": fallback.good_times(ahead.edges[:-1], prices, ahead.irradiance, situation.record["sun"]),
            "warmest": {name: fallback.warmest(situation.record[column(name, "temp")]) for name in self.zones},
            "saving": saving and saving.share,
            "saving_doubt": saving and saving.doubt,
            "estimate": saving and str(saving),
        }

    def _plan(self, advice: Advice, ahead: Ahead) -> Plan:
        params, ready = self._params, advice.ready(float(ahead.edges[0]))
        needs = {"efficiency": self._efficiency, "capacity": self._capacity}
        needs |= {column(name, end): getattr(self.zones[name], end) for name in ready for end in ("low", "high")}
        seen = self.foreseen(ahead, {key: need for key, need in needs.items() if need})
        taken = 1 / np.maximum(seen["efficiency"], 0.01)
        electricity = taken * (params.carrier == ELECTRICITY)
        source = Source(ahead.weights[params.carrier] * taken, electricity, seen.get("capacity"), ahead.demand)
        lows = {name: seen[column(name, "low")] for name in ready}
        usual = {name: np.full(len(low), low.max() + USUAL_BAND) for name, low in lows.items()}
        bands = {name: (low, seen.get(column(name, "high"), usual[name])) for name, low in lows.items()}
        courses = advice.courses(ahead, bands, source, params.margin, params.travel_cost)
        watts = self._watts(courses)
        return {"zones": courses, "electricity": watts * electricity, "weight": source.weights * JOULES_PER_KWH}

    def _watts(self, courses: dict[str, dict[str, list[float]]]) -> Array:
        heats = [np.multiply(each["shares"], each["most"]) * self.zones[name].watts for name, each in courses.items()]
        return np.asarray(np.sum(heats, axis=0))

    def accept(self, plan: Plan, asked_at: float) -> None:
        learnt = plan.pop("learnt")
        if "earlier" in learnt:
            self._record, self._imported = learnt["earlier"].then(self._record), self._params.log or ""
        for name, known in learnt["known"].items():
            self.zones[name].known = known
        self._memory = None
        super().accept(plan, asked_at)

    def chart(self) -> list[dict[str, Any]]:
        """Chart the plan. Of many zones, show those that come nearest to the bottom of their comfort band."""
        if not (self.plan and (courses := self.plan["zones"])):
            return []
        coldest = sorted(courses, key=lambda n: np.subtract(courses[n]["temps"][1:], courses[n]["low"]).min())
        shown = {name if self._params.zones else "expected": courses[name] for name in sorted(coldest[:_MOST_SHOWN])}
        band = {end: courses[coldest[0]][end] for end in ("low", "high")}
        shares = np.mean([course["shares"] for course in courses.values()], axis=0)
        unit, heat = ("kW", self._watts(courses) / 1000) if self._is_sized else ("%", 100 * shares)
        return [
            self.price_panel(self.plan),
            {"unit": "°C", "series": band | {name: course["temps"] for name, course in shown.items()}},
            {"unit": unit, "series": {"heat": heat.tolist()}},
        ]

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        zones = [zone for zone in self.zones.values() if drive is None or drive in zone.drives]
        waiting = [zone for zone in zones if zone.name not in self._planned]
        zone = (waiting or zones)[0]
        told = self._explain_zone(zone, why)
        if len(zones) > 1:
            told = f"{len(zones) - len(waiting)} of {len(zones)} zones have a plan; in {zone.name}, {told}"
        return f"{told}; {self.plan['estimate']}" if self.plan and self.plan["estimate"] else told

    def _explain_zone(self, zone: HeatedZone, why: Why) -> str:
        if missing := zone.blind_to(why.values):
            return f"it has let go, because {why.missing(missing)}"
        why.rests_on(self.outdoor, zone.low)
        state = why.state(zone.measured.expression)
        if zone.name in self._planned:
            course = self.plan and self.plan["zones"].get(zone.name)  # a new plan may have arrived since the scan
            story = "its plan has just ended"
            if self.plan and course:
                story = Story(self.plan, why, self.price_words).of_a_building(course["shares"])
            lead = "an ordinary loop is in charge; the plan, which is only on trial, " * self._params.shadow
            if not why.is_top:
                return f"{lead}{story}"
            aim = why.show(TEMPERATURE, self._aims[zone.name])
            return f"{lead}{story}; {state}, and is planned to reach {aim} next; {zone.known.why}"
        cause = zone.known.why
        if zone.lost:
            cause = why.missing(zone.lost)
        elif zone.known.trusted:
            cause = self.trouble or "it waits for a plan on fresh readings"
        return f"an ordinary loop is in charge{', and probes' * zone.is_probing}, because {cause}; {state}"

"""The `predictive_heating` block."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from controller.planning.building import memory, telling
from controller.planning.building.control import fallback
from controller.planning.building.control.equipment import Equipment, carriers
from controller.planning.building.control.keys import BuildingKeys
from controller.planning.building.control.sensed import Sensed, sensed
from controller.planning.building.control.supply import SHORTFALL, USUAL_TARGET, Supply, Throttled
from controller.planning.building.control.wiring import wire_zones
from controller.planning.building.from_log import record_from
from controller.planning.building.plan_inputs import Advice, Situation
from controller.planning.building.planning import Planning
from controller.planning.building.thermal.days import Days
from controller.planning.building.thermal.history import BuildingHistory, OpenRow, column
from controller.planning.building.thermal.learning import Knowledge
from controller.planning.linear_program import NoPlan
from controller.planning.predictive import Ahead, Plan, Predictive
from controller.scan.block import Drive, Say, Tick, Why, Wire
from controller.scan.reasons.labels import spaced
from controller.scan.reasons.say import all_of
from plant_models.foundation.declarations import a_few
from plant_models.foundation.units import EXPORT, FRACTION, IRRADIANCE, TEMPERATURE, TEMPERATURE_DIFFERENCE, Kind
from plant_models.series.log import Log

_PARTS = {"error": TEMPERATURE_DIFFERENCE, "saving": FRACTION, "saving_doubt": FRACTION}
_FALLBACK_MARGIN = 0.1  # K
_PROMPTLY = 300.0  # s


class PredictiveHeating(Predictive):
    """Learns a model of a building from its points, and heats it by the cheapest plan that keeps the comfort band.

    The block's value is `predictive` while plans are in charge, `learning` or `fallback` while an ordinary PI loop is,
    and `mixed` while that differs between zones. Its parts are `output` (or one for each zone, by name), `error` (the
    worst model's prediction error) and, in shadow mode, `saving` and `saving_doubt`. For one zone, write the zone's
    keys in the block itself. With `zones`, zone keys written in the block are the defaults for all zones. See
    [Predictive heating](../guides/predictive-heating.md), and for the parts that `sources`, `stores` and `grid` bring,
    [One plan for the whole plant](../guides/whole-plant-plan.md).
    """

    type_name = "predictive_heating"
    saved = (*Predictive.saved, "memory")
    trouble_action = "An ordinary loop heats each zone that has a good reading but no plan."

    class Params(BuildingKeys):
        pass

    def __init__(self, params: Params, wire: Wire) -> None:
        super().__init__(params, wire, carriers(params))
        if params.grid and params.minimise == "cost" and (export := wire.rate_if_any(EXPORT, "price")):
            self._rates[EXPORT] = export
        self._params, self._sign = params, 1
        self.supply = Supply(params.supply, wire) if params.supply else None
        self.parts = _PARTS | ({"supply": TEMPERATURE} if self.supply else {})
        self.zones = wire_zones(params, wire, self.supply, list(self.parts))
        self.kind = Kind(form="text", choices=("learning", "predictive", "mixed", "fallback"))
        self._equipment = Equipment(params, wire, self.zones, list(self.parts))
        self._source = self._equipment.first
        self.parts = {name: zone.kind for name, zone in self.zones.items()} | self.parts | self._equipment.parts
        self.set_own_drives([drive for each in (*self.zones.values(), self.supply) if each for drive in each.drives])
        self._outdoor, self._sun = Sensed(self.outdoor, wire), sensed(params.sun, IRRADIANCE, wire, "sun")
        self._cooling = wire.condition(params.cooling, "cooling")
        self._standby = wire.condition(params.standby, "standby")
        self._holidays = wire.calendars(params.holidays, "holidays")
        self._needs_efficiency = bool(self._source.stated) or any(z.keys.power for z in self.zones.values())
        self._read_log = wire.log(params.log, "log") if params.log else None
        self._record, self._row, self._imported = BuildingHistory(), OpenRow(), ""
        self._memory: dict[str, Any] | None = None
        self._planned: dict[str, float] = {}  # the share of each zone's full heat output that the plan wants now
        self._assumed, self._aims = dict[str, float](), dict[str, float]()
        self._is_shadow = params.shadow

    @property
    def memory(self) -> dict[str, Any]:
        """The models and the history, to be saved. They change only with a new row or plan, which spares the disk."""
        if self._memory is None:
            self._memory = memory.saved(self.zones, self.supply, self._record, self._imported)
        return self._memory

    @memory.setter
    def memory(self, saved: dict[str, Any]) -> None:
        self._record, self._imported = memory.restore(saved, self.zones, self.supply)
        if saved["format"] == 1:
            self._record = memory.with_prices(self._record, self._source)
        self._memory = None

    def step(self, tick: Tick) -> str | None:
        values, self._is_shadow = tick.values, self._params.shadow or tick.shadow
        if self._standby and self._standby.evaluate(values):
            tick = replace(tick, shadow=True)  # for the zones' loops; plans still start from the real building
        outdoor, sun = self._outdoor.read(values), self._sun.read(values) if self._sun else None
        is_cooling = self._cooling.evaluate(values) if self._cooling else False
        if is_cooling is not None:
            self._sign = -1 if is_cooling else 1
        self._note(tick, outdoor, sun, is_cooling)
        if self.plan and self.plan.get("sign", 1) != self._sign:
            self.drop_plan()
        if outdoor is None:
            self.lose_sight(self._outdoor.lost(values) or ["the outdoor temperature"])
        else:
            self.look(tick, outdoor, sun)
        blind = {name: missing for name, zone in self.zones.items() if (missing := zone.blind_to(values))}
        if self._cooling and is_cooling is None:
            blind = dict.fromkeys(self.zones, list(self._cooling.not_good(values)) or [self._cooling.text])
        self._planned = self._share_out(tick, [name for name in self.zones if name not in blind])
        self._assume()
        following = self._drive(tick, blind)
        self.trouble = self.trouble or self._complaint(blind)
        if len(blind) == len(self.zones):
            return None
        if following:
            return "predictive" if following == len(self.zones) else "mixed"
        return "fallback" if any(zone.known.has_been_trusted for zone in self.zones.values()) else "learning"

    def _note(self, tick: Tick, outdoor: float | None, sun: float | None, is_cooling: bool | None) -> None:
        """Read the plant, and add the readings to the history as means over the time since the last scan."""
        values, sign, source = tick.values, self._sign, self._source
        water = self.supply.read(tick, sign) if self.supply else None
        efficiency = (
            source.efficiency_now(values, self.outdoor.evaluate(values), water, sign)
            if self._needs_efficiency
            else None
        )
        means = {"outdoor": outdoor, "supply": water, "cooling": is_cooling if self._cooling else None}
        means |= {SHORTFALL: self.supply.shortfall} if self.supply else {}
        means |= self._equipment.read(tick, self.plan, self.slot)
        means |= {source.column("efficiency"): efficiency if source.stated else None}
        for name, zone in self.zones.items():
            means |= {column(name, what): value for what, value in zone.read(tick, efficiency, sign).items()}
        self._row.add(tick.dt, self._assumed | means | ({} if sun is None else {"sun": sun}))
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
                self._assumed["price"] = plan["price"][slot]
                for name, share in self._planned.items():
                    self._assumed[column(name, "planned")] = share * plan["zones"][name]["most"][slot]

    def _share_out(self, tick: Tick, seeing: list[str]) -> dict[str, float]:
        if self.plan is None or (slot := self.slot) is None:
            return {}
        courses, (start, end) = self.plan["zones"], self.plan["edges"][slot : slot + 2]
        along, shadowy = (tick.utc - start) / (end - start), replace(tick, shadow=True) if self._is_shadow else tick
        shares = {
            name: zone.wanted(shadowy, courses[name], slot, along, self._margin(name))
            for name in seeing
            if name in courses
            and (zone := self.zones[name]).known.trusted
            and not (zone.lost or zone.is_taken)
            and zone.knows_water == ("efforts" in courses[name])  # a saved plan may be for other keys
        }
        if any(self.zones[name].is_off_course for name in shares):
            self.plan_again(tick.now, self._params.slot)
        if self._equipment.has_changed(tick.values, self.plan):
            self.plan_again(tick.now, _PROMPTLY)
        capacity = self._equipment.capacity(tick.values)
        watts = sum(share * courses[name]["most"][slot] * self.zones[name].watts for name, share in shares.items())
        scale = max(capacity, 0.0) / watts if capacity is not None and watts > max(capacity, 0.0) else 1.0
        return {name: share * scale for name, share in shares.items()}

    def _margin(self, name: str) -> float:
        return self.zones[name].known.margin if self._params.margin is None else self._params.margin

    def _drive(self, tick: Tick, blind: dict[str, list[str]]) -> int:
        """Set each zone's output, and return how many zones follow a plan."""
        params, plan, slot, outdoor = self._params, self.plan, self.slot, self.outdoor.evaluate(tick.values)
        following = {} if params.shadow else self._planned
        warmest = plan["warmest"] if plan and slot is not None and plan["may_probe"][slot] and not tick.shadow else {}
        for name, zone in self.zones.items():
            if name in blind:
                zone.let_go()
            elif plan and slot is not None and name in following:
                zone.follow(tick, outdoor, plan["zones"][name], slot, following[name], self._margin(name))
            else:
                margin = _FALLBACK_MARGIN if params.margin is None else params.margin
                zone.fall_back(tick, outdoor, margin, params.probe, warmest.get(name, math.inf))
        if self.supply:
            self._drive_supply(self.supply, tick, outdoor, len(blind))
        return len(following)

    def _drive_supply(self, supply: Supply, tick: Tick, outdoor: float | None, blind: int) -> None:
        """A blind zone's valve is at its safe value, and gets the reset curve's water."""
        zones = self.zones.values()
        if blind == len(zones):
            supply.let_go()
            return
        throttled = [zone.throttled for zone in zones if zone.throttled]
        throttled += [Throttled(USUAL_TARGET, 0.0, 0.0)] if blind and self._sign > 0 else []
        asked = [zone.water for zone in zones if zone.water is not None]
        hottest = min((zone.hottest for zone in zones if not zone.has_mixer), default=math.inf)
        supply.step(tick, asked, throttled, outdoor, hottest)
        for zone in zones:
            zone.open_valve(tick, supply)

    def _complaint(self, blind: dict[str, list[str]]) -> str | None:
        if lost := [each for name, zone in self.zones.items() for each in blind.get(name) or zone.lost]:
            return f"it follows no plan without a good reading of {a_few(list(dict.fromkeys(lost)))}"
        back = [zone for zone in self.zones.values() if zone.known.has_been_trusted and not zone.known.trusted]
        whom = f" {a_few([zone.name for zone in back])}" if self._params.zones else ""
        if back:
            return f"it has handed{whom} back to the fallback loop: {back[0].known.why}"
        name, trouble = next(((n, z.loop.trouble) for n, z in self.zones.items() if z.loop.trouble), ("", None))
        return f"in {name}, {trouble}" if trouble and self._params.zones else trouble

    def rest(self) -> None:
        super().rest()
        self._planned, self._assumed, self._aims = {}, {}, {}
        is_known = self._cooling is None  # or else a set-point's idle end depends on the season
        for zone in self.zones.values():
            zone.let_go(False if zone.kind.form == "flag" else zone.bottom if is_known or not zone.sets else None)
        if self.supply:
            self.supply.let_go(self.supply.bottom if is_known else None)

    def interrupt(self) -> None:
        for zone in self.zones.values():
            zone.let_go()
        if self.supply:
            self.supply.let_go()

    def part(self, name: str, tick: Tick) -> Any:
        if name in self.zones:
            is_planned = name in self._planned and not self._params.shadow
            return self.zones[name].value if self._params.fall_back or is_planned else None
        if name in self._equipment.parts:
            return self._equipment.part(name, self.plan, self.slot)
        if name == "supply" and self.supply:
            return self.supply.value
        if name == "error":
            return max((zone.known.error for zone in self.zones.values() if zone.known.error is not None), default=None)
        return self.plan[name] if self.plan else None

    def prepare(self) -> Callable[[Ahead], Plan]:
        zones, days = self.zones, Days(self.zone, [calendar.edition for calendar in self._holidays])
        known, hottest, asked = (
            {name: getattr(zone, what) for name, zone in zones.items()} for what in ("known", "hottest", "water")
        )
        temps = {name: None if zone.is_taken else zone.temp for name, zone in zones.items()}
        lately = self._row.means()
        situation = Situation(
            zones, known, self._record, lately, temps, self._is_shadow, self._sign, days, None, hottest
        )
        return partial(self._advise, situation, self._params.log not in (None, self._imported), self.plan, asked)

    def _from_log(self, read: Callable[[], Log], present: list[Any]) -> BuildingHistory:
        others = {"outdoor": self.outdoor} | ({"sun": self._sun.expression} if self._sun else {})
        if (supply := self.supply) and (water := supply.measured.expression if supply.measured else supply.read_back):
            others["supply"] = water
        elif supply:
            raise ValueError("the water's temperature is needed; give `measured` under `supply`")

        def efficiency(values: list[Any]) -> float | None:
            water = others["supply"].evaluate(values) if "supply" in others else None
            return self._source.efficiency_now(values, self.outdoor.evaluate(values), water, 1)

        return record_from(read(), self.zones, others, efficiency, self.foresight, present)

    def _advise(
        self, situation: Situation, imports: bool, before: Plan | None, asked: dict[str, float | None], ahead: Ahead
    ) -> Plan:
        params, learnt, trouble, sign = self._params, dict[str, Any](), None, situation.sign
        if imports and self._read_log and sign > 0 and not all(known.trusted for known in situation.known.values()):
            try:
                learnt["earlier"] = self._from_log(self._read_log, ahead.present)
                afresh = dict.fromkeys(self.zones, Knowledge())
                situation = replace(situation, record=learnt["earlier"].then(situation.record), known=afresh)
            except ValueError as error:
                trouble = f"it cannot learn from {params.log}: {error}"
        advice = Advice(replace(situation, place=ahead.outlook.place if ahead.outlook else None), params.max_error)
        planning = Planning(self, params, self.supply, self._equipment, advice, ahead, before, asked)
        prices, nothing = ahead.weights[self._source.keys.carrier], np.zeros(len(ahead.seconds))
        plan = {"zones": {}, "starts": {}, "electricity": nothing, "sign": sign, "trouble": trouble, "notes": []}
        try:
            plan |= planning.plan(advice.ready(float(ahead.edges[0])))
        except NoPlan as error:
            plan["trouble"] = f"it could not plan: {error}"
        saving, record = planning.saving(), situation.record
        return plan | {
            "learnt": learnt | {"known": advice.known},
            "conditions": self._equipment.conditions(ahead.present),
            "sun": ahead.irradiance.round(1),
            "may_probe": fallback.good_times(ahead.edges[:-1], prices, ahead.irradiance, record["sun"]),
            "warmest": {name: fallback.warmest(sign * record[column(name, "temp")]) for name in self.zones},
            "saving": saving and saving.share,
            "saving_doubt": saving and saving.doubt,
            "estimate": saving and str(saving),
        }

    def accept(self, plan: Plan, asked_at: float) -> None:
        learnt = plan.pop("learnt")
        if "earlier" in learnt:
            self._record, self._imported = learnt["earlier"].then(self._record), self._params.log or ""
        for name, known in learnt["known"].items():
            self.zones[name].knowledge[plan["sign"]] = known
        self._memory = None
        super().accept(plan, asked_at)

    def chart(self) -> list[dict[str, Any]]:
        if not self.plan:
            return []
        panels = telling.panels(self.plan, self.zones, bool(self._params.zones))
        panels += telling.equipment_panels(self.plan, self._equipment.parts)
        return [self.price_panel(self.plan), *panels] if panels else []

    def give_rule(self, say: Say) -> str:
        params = self._params
        text = f"Learns how the building warms and cools. {self._aim_in_words(say)}"
        if equipment := [*params.sources, *params.stores]:
            text += f" The plan includes {all_of(map(spaced, equipment))}."
        if params.shadow:
            text += " It only watches: its plans are not carried out."
        elif params.fall_back:
            text += " Until it has learnt a room, and whenever it has no plan, an ordinary loop heats that room."
        if self._standby:
            text += f" It stands by, and goes on learning, while {say.when(self._standby)}."
        items = (
            f"It aims to keep {say.value(zone.measured.expression)} at or above {say.value(zone.low)}"
            + (f", and at or below {say.value(zone.high)}" if zone.high else "")
            for zone in self.zones.values()
        )
        return say.lines(text, items)

    def give_reason(self, why: Why, drive: Drive | None) -> str:
        named = (*self._params.sources, *self._params.stores)
        followed = [name for name in named if self.part(name, why.tick) is not None]
        return telling.Reasons(self, self._params, self.zones, self._aims, why, followed).of(drive)

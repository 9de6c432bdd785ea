"""A building's plan for people: its chart, and the reasons for its outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from controller.planning.building.control.keys import BuildingKeys
from controller.planning.building.control.zone import HeatedZone
from controller.planning.predictive import Plan, Predictive
from controller.planning.story import Story
from controller.scan.block import Drive, Why
from plant_models.foundation.declarations import a_few
from plant_models.foundation.units import FLAG, FRACTION, POWER, TEMPERATURE, Kind

_MOST_SHOWN = 4


def panels(plan: Plan, zones: Mapping[str, HeatedZone], by_name: bool) -> list[dict[str, Any]]:
    """Chart a plan. Of many zones, show those that come nearest to the end of their band that takes energy to keep."""
    courses, sign = {name: course for name, course in plan["zones"].items() if name in zones}, plan.get("sign", 1)
    if not courses:
        return []
    room = {n: (sign * np.subtract(c["temps"][1:], c["low" if sign > 0 else "high"])).min() for n, c in courses.items()}
    nearest = sorted(room, key=room.__getitem__)[:_MOST_SHOWN]
    temps = {end: courses[nearest[0]][end] for end in ("low", "high")}
    temps |= {name if by_name else "expected": courses[name]["temps"] for name in sorted(nearest)}
    unit, heat = "%", 100 * np.mean([course["shares"] for course in courses.values()], axis=0)
    if all(zone.meter or zone.keys.output for zone in zones.values()):
        watts = [np.multiply(each["shares"], each["most"]) * zones[name].watts for name, each in courses.items()]
        unit, heat = "kW", np.sum(watts, axis=0) / 1000
    return [
        {"unit": "°C", "series": temps},
        {"unit": unit, "series": {"heat" if sign > 0 else "cooling": heat.tolist()}},
        *([{"unit": "°C", "series": {"supply": plan["supply"]}}] if "supply" in plan else []),
    ]


def equipment_panels(plan: Plan, kinds: Mapping[str, Kind]) -> list[dict[str, Any]]:
    """Chart the stores, the sources and the grid. A tank's line has a gap where the plan adds no charge."""
    parts = {name: values for name, values in plan.get("parts", {}).items() if name in kinds}
    series = {
        "°C": {name: [temp or None for temp in temps] for name, temps in parts.items() if kinds[name] == TEMPERATURE},
        "%": {
            name: [100 * share for share in shares]
            for name, shares in parts.items()
            if kinds[name] == FRACTION or (kinds[name] == FLAG and any(shares))
        },
        "kW": {name: [watts / 1000 for watts in powers] for name, powers in parts.items() if kinds[name] == POWER},
    }
    return [{"unit": unit, "series": each} for unit, each in series.items() if each]


@dataclass(frozen=True)
class Reasons:
    """`aims` has the next planned temperature of each zone that has a plan. `followed` names the equipment that has."""

    block: Predictive
    keys: BuildingKeys
    zones: Mapping[str, HeatedZone]
    aims: Mapping[str, float]
    why: Why
    followed: Sequence[str] = ()

    def of(self, drive: Drive | None) -> str:
        zones = [zone for zone in self.zones.values() if drive is None or drive in zone.drives]
        if not zones:
            return self._of_supply()
        waiting = [zone for zone in zones if zone.name not in self.aims]
        zone, plan = (waiting or zones)[0], self.block.plan
        told = self._of_zone(zone) + f"; {zone.held_by} holds it back" * bool(zone.held_by)
        if len(zones) > 1:
            told = f"{len(zones) - len(waiting)} of {len(zones)} zones have a plan; in {zone.name}, {told}"
        if self.followed and drive is None:
            told = f"the equipment follows a plan ({a_few(list(self.followed))}); for the rooms, {told}"
        return f"{told}; {plan['estimate']}" if plan and plan["estimate"] else told

    def _of_supply(self) -> str:
        asking = {name: zone.water for name, zone in self.zones.items() if zone.water is not None}
        if zone := next((zone for zone in self.zones.values() if zone.limits_supply), None):
            return f"it is held back by {zone.held_by}" + f" in {zone.name}" * bool(self.keys.zones)
        if any(zone.throttled for zone in self.zones.values()):
            cause = "the plans are only on trial" if self.keys.shadow else "not every zone follows a plan"
            return f"it follows the reset curve, since {cause}"
        if not asking:
            return "no zone needs the water now"
        zone = self.zones[max(asking, key=asking.__getitem__)]
        return f"{zone.name} needs this water: " * bool(self.keys.zones) + self._of_zone(zone)

    def _of_zone(self, zone: HeatedZone) -> str:
        block, why, plan = self.block, self.why, self.block.plan
        if missing := zone.blind_to(why.values):
            return f"it has let go, because {why.missing(missing)}"
        why.rests_on(block.outdoor, zone.low)
        state = why.state(zone.measured.expression)
        if zone.name in self.aims:
            course = plan and plan["zones"].get(zone.name)  # a new plan may have arrived since the scan
            story = "its plan has just ended"
            if plan and course:
                story = Story(plan, why, block.price_words).of_a_building(course["shares"], zone.sign < 0)
            lead = "an ordinary loop is in charge; the plan, which is only on trial, " * self.keys.shadow
            if not why.is_top:
                return f"{lead}{story}"
            aim = why.show(TEMPERATURE, self.aims[zone.name])
            return f"{lead}{story}; {state}, and is planned to reach {aim} next; {zone.known.why}"
        cause = zone.known.why
        if zone.lost:
            cause = why.missing(zone.lost)
        elif zone.is_taken:
            cause = "something else holds its valve"
        elif zone.known.trusted:
            cause = block.trouble or "it waits for a plan on fresh readings"
        return f"an ordinary loop is in charge{', and probes' * zone.is_probing}, because {cause}; {state}"

"""Puts the quantities in the document's sentences into one system of units."""

from __future__ import annotations

import re

from controller.site.site import Site
from controller.site.unit_systems import System, UnitSystems
from plant_models.foundation.units import TEMPERATURE_DIFFERENCE, parse_unit

_POWER = "kWh?"
_UNITS = f"°C|°F|K|K/h|m³/h|kg/s|kPa|W/m²|kW/K|kJ/kg|{_POWER}"
_QUANTITY = re.compile(rf"(?<![\w.,])(-?\d+(?:\.\d+)?) ({_UNITS})(?![\w/])")
_WATTS = re.compile(rf"(?<=\d) (?={_POWER}(?![\w/]))")


def usual_system(site: Site) -> System:
    """US units if most of the site's temperatures are read in °F."""
    gains = [point.unit.gain for point in site.points.values() if point.kind.level]
    return "us" if 2 * sum(gain != 1 for gain in gains) > len(gains) else "metric"


def as_electric(text: str) -> str:
    """Keep a text's kW and kWh in every system. `in_system` passes over a quantity with a no-break space."""
    return _WATTS.sub("\xa0", text)


def in_system(text: str, system: System, systems: UnitSystems) -> str:
    def converted(found: re.Match[str]) -> str:
        own = parse_unit(found[2])
        kind = TEMPERATURE_DIFFERENCE if found[2] == "K" else own.kind
        if (unit := systems.unit(system, own, kind)).text == own.text:
            return found[0]
        if kind.level:
            return f"{round(unit.from_si(own.to_si(float(found[1]))), 1) + 0.0:g} {unit.text}"
        return f"{float(f'{float(found[1]) * own.gain / unit.gain:.3g}'):.12g} {unit.text}"

    return _QUANTITY.sub(converted, text)
